"""Probabilities of levels of one response, or levels at given probabilities."""
