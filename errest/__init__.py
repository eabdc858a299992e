"""Estimates of the discretisation error in the force, and the adaptive loop that controls it."""
