"""A cubic single crystal on a (100) wafer, as a St Venant–Kirchhoff solid. The defaults are silicon's, in MPa."""

from typing import Any

import numpy as np


def energy(F: Any, C11: Any = 165_700.0, C12: Any = 63_900.0, C44: Any = 79_600.0, orientation: Any = 45.0) -> Any:
    """W = ½ E : C : E for Green's strain E. `orientation` is the angle from x to [100], in degrees anticlockwise."""
    c, s = np.cos(orientation * np.pi / 180), np.sin(orientation * np.pi / 180)
    along_axes = F @ np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])
    E = (along_axes.T @ along_axes - np.eye(3)) / 2
    stretching = E[0, 0] ** 2 + E[1, 1] ** 2 + E[2, 2] ** 2
    shearing = E[0, 1] ** 2 + E[1, 2] ** 2 + E[0, 2] ** 2
    return C12 / 2 * np.trace(E) ** 2 + (C11 - C12) / 2 * stretching + 2 * C44 * shearing
