"""The formula language: arithmetic that is parsed and never executed."""
