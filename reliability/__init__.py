"""Reliability analysis of any model."""
