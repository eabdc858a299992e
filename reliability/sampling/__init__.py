"""Estimators that sample: Monte Carlo, Latin hypercubes, subset simulation and importance sampling."""
