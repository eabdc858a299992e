"""Mesh formats. Each reader gives a `RawMesh`, and either honours or refuses by name what could change the body."""
