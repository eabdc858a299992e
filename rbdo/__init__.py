"""Reliability-based design optimisation of any model."""
