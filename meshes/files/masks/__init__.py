"""Mask layouts: GDSII, OASIS and DXF. Lengths are in micrometres."""
