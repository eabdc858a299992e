"""Abaqus and CalculiX decks. meshio knows neither plane-strain elements nor assemblies, so they are read here."""
