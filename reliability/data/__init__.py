"""Measurements: the tables that hold them, the distributions fitted to them, and what their number leaves open."""
