"""Sobol indices: the share of the variance of a response that each input causes."""
