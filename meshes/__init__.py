"""Quadrilateral meshes with named boundaries: shapes, files, refinement and hanging-node constraints."""
