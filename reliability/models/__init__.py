"""Models that users describe: formulas, Python functions and outside solvers."""
