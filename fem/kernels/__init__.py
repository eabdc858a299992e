"""The loops that Numba compiles. They know no material, theory or support."""
