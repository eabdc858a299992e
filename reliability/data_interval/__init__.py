"""The range that a finite number of measurements leaves on a probability or a level, at almost no cost in runs."""
