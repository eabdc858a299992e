"""The Sobol indices of one response."""
