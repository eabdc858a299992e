"""VTK files. meshio drops pieces and cells that it does not know, and has no polygon data, so they are read here."""
