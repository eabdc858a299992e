"""One device on finer and finer meshes: its errors, the rates at which they fall, and how well they were estimated."""
