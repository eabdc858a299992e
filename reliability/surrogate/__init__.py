"""A Gaussian process in place of a dear model, refined near the limit state."""
