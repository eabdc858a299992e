"""Plane-strain neo-Hookean solids under a prescribed travel: assembly, Newton, path following, sensitivities."""
