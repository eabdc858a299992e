"""The first mesh of an outline: few, well-shaped quadratic cells, from which the solver refines.

Slender beams become one row of cells. What is left is triangulated, and the triangles are paired and split into
quadrilaterals. gmsh fills a beam with square cells, puts a node on every vertex of a polygon, and needs system
libraries that a fresh machine lacks, so it meshes only the geometries that say how they want to be meshed.
"""
