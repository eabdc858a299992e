"""The baseline leg in 20-node bricks, as a deck for CalculiX, which is only ever run.

`python -m benchmarks.calculix FOLDER` writes the decks and forces that the tests compare with.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from meshes.coarse import Array
from meshes.leg import BASELINE, outline

E, NU, SR, THICKNESS, LEGS = 164_000.0, 0.23, -11.0, 4.75, 4
LAST_TRAVEL = 9.0


class Bricks(NamedTuple):
    """A mesh of the upper half of the leg's thickness, which the lower half mirrors."""

    columns: int  # in each of the four segments
    rows: int  # across the width
    layers: int
    steps: int  # of travel

    @property
    def travel(self) -> Array:
        return np.linspace(0, LAST_TRAVEL, self.steps + 1)


COARSE = Bricks(columns=16, rows=1, layers=1, steps=40)
FINE = Bricks(columns=24, rows=3, layers=3, steps=10)

# A brick's corners and then the middles of its edges, in CalculiX's order, in half cells.
_CORNERS = np.array([(0, 0, 0), (2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 0, 2), (2, 0, 2), (2, 2, 2), (0, 2, 2)])
_EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4), (0, 4), (1, 5), (2, 6), (3, 7)]
_NODES = np.concatenate([_CORNERS, _CORNERS[_EDGES].sum(axis=1) // 2])


def _crowded(cells: int) -> Array:
    """The edges of cells from 0 to 1, closer together at both ends."""
    return (1 - np.cos(np.linspace(0, np.pi, cells + 1))) / 2


def _with_middles(edges: Array) -> Array:
    return np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)


def deck(mesh: Bricks) -> str:
    """The input file. Its first step applies the residual stress, and its second the travel.

    The material is St Venant–Kirchhoff, whose forces here are within 0.3% of the neo-Hookean ones. The
    residual stress is that of a thermal strain, chosen so that the held film has σx = σy = Sr and σz = 0.
    """
    along = _with_middles(np.unique(np.arange(4)[:, None] + _crowded(mesh.columns)))
    across = _with_middles(_crowded(mesh.rows))
    heights = THICKNESS / 2 * _with_middles(np.sin(np.linspace(0, np.pi / 2, mesh.layers + 1)))
    x, lower, upper = (np.interp(along, np.arange(5), at_joints) for at_joints in outline(BASELINE))
    places = product(range(len(along)), range(len(across)), range(len(heights)))
    number = {place: n for n, place in enumerate((p for p in places if sum(i % 2 for i in p) <= 1), 1)}

    lines = ["*NODE, NSET=ALL"]
    for (i, j, k), n in number.items():
        lines.append(f"{n}, {x[i]:.9g}, {lower[i] + across[j] * (upper[i] - lower[i]):.9g}, {heights[k]:.9g}")
    lines.append("*ELEMENT, TYPE=C3D20, ELSET=LEG")
    for n, cell in enumerate(np.ndindex(4 * mesh.columns, mesh.rows, mesh.layers), 1):
        nodes = [str(number[tuple(place)]) for place in (2 * np.array(cell) + _NODES).tolist()]
        lines += [", ".join([str(n), *nodes[:15]]) + ",", ", ".join(nodes[15:])]  # a line holds 16 numbers
    for name, axis, at in ("ANCHOR", 0, 0), ("SHUTTLE", 0, len(along) - 1), ("MIDPLANE", 2, 0):
        lines += [f"*NSET, NSET={name}", *(f"{n}," for place, n in number.items() if place[axis] == at)]
    in_plane, through = -SR * (1 - NU) / E, 2 * NU * SR / E
    return "\n".join(lines) + (
        f"""
*MATERIAL, NAME=FILM
*ELASTIC
{E}, {NU}
*EXPANSION, TYPE=ORTHO
{in_plane:.9e}, {in_plane:.9e}, {through:.9e}
*SOLID SECTION, ELSET=LEG, MATERIAL=FILM
*INITIAL CONDITIONS, TYPE=TEMPERATURE
ALL, 0
*BOUNDARY
ANCHOR, 1, 3
SHUTTLE, 1, 3
MIDPLANE, 3, 3
*STEP, NLGEOM
*STATIC
*TEMPERATURE
ALL, 1
*NODE PRINT, NSET=SHUTTLE, TOTALS=ONLY
RF
*END STEP
*STEP, NLGEOM, INC=1000
*STATIC, DIRECT
{1 / mesh.steps}, 1
*BOUNDARY
SHUTTLE, 2, 2, {-LAST_TRAVEL}
*END STEP
"""
    )


def forces(mesh: Bricks) -> Array:
    """The force of the whole device at each of `mesh.travel`."""
    if not shutil.which("ccx"):
        raise FileNotFoundError("CalculiX is not installed. On Debian or Ubuntu: apt-get install calculix-ccx")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "leg.inp").write_text(deck(mesh))
        subprocess.run(["ccx", "-i", "leg"], cwd=folder, check=True, capture_output=True)
        totals = re.findall(r"total force .*\n\s*\S+\s+(\S+)", Path(folder, "leg.dat").read_text())
    if len(totals) != mesh.steps + 1:
        raise RuntimeError(f"CalculiX finished {len(totals)} of {mesh.steps + 1} increments.")
    return -2 * LEGS * np.array(totals, float)


if __name__ == "__main__":
    for name, mesh in ("coarse", COARSE), ("fine", FINE):
        Path(sys.argv[1], f"{name}.inp").write_text(deck(mesh))
        table = np.column_stack([mesh.travel, forces(mesh)])
        np.savetxt(Path(sys.argv[1], f"{name}.csv"), table, "%.7g", ",", header="travel,force", comments="")
