"""A device as a mask, a mesh or a CalculiX deck."""
