"""Formulas that are recorded as they run, so that they can be differentiated and compiled."""
