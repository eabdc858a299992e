"""Statistics of a design, with their gradients by the design."""
