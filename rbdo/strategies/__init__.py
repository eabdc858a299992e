"""Ways to search the design space."""
