"""Shapes from users' files: meshes in several formats, and gmsh geometries with parameters."""
