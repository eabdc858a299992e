"""One module for each kind of `[analysis]`: its keys, and how it gets its part of the result from the libraries."""
