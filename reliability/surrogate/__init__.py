"""A Gaussian process in place of an expensive model, refined near the limit state."""
