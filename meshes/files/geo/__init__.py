"""gmsh's .geo scripts: geometries with parameters."""
