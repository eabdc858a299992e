"""Inputs of a model fitted to measured responses, by least squares."""
