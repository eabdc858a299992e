"""A Gaussian process in place of a expensive model, refined near the limit state."""
