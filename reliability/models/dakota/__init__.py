"""Dakota's parameters and results files."""
