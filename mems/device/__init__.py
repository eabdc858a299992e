"""Devices: finite-element models with the responses of a bistable switch."""
