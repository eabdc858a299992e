"""Design variables fitted to a measured force curve, or to a table of responses."""
