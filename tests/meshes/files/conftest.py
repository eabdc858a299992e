import gmsh
import numpy as np
import pytest

from meshes.files.read import read_shape

# A 6 by 4 plate, less a 2 by 2 corner and a round hole of radius 0.5.
BRACKET = """
DefineConstant[ length = 6, radius = 0.5 ];
Point(1) = {0, 0, 0, 0.6}; Point(2) = {length, 0, 0, 0.6}; Point(3) = {length, 2, 0, 0.6};
Point(4) = {4, 2, 0, 0.6}; Point(5) = {4, 4, 0, 0.6}; Point(6) = {0, 4, 0, 0.6};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Point(10) = {2, 2, 0};
For i In {0:3}
  Point(11 + i) = {2 + radius * Cos(i * Pi / 2), 2 + radius * Sin(i * Pi / 2), 0, 0.2};
EndFor
For i In {0:3}
  Circle(11 + i) = {11 + i, 10, 11 + (i + 1) % 4};
EndFor
Curve Loop(1) = {1:6}; Curve Loop(2) = {11:14};
Plane Surface(1) = {1, 2};
Physical Curve("anchor") = {6}; Physical Curve("shuttle") = {2}; Physical Surface("film") = {1};
"""


@pytest.fixture
def bracket():
    return BRACKET


@pytest.fixture
def read(tmp_path):
    """The shape of a file, which is written first if its contents are given."""

    def read(name, contents=None, fixed="anchor", driven="shuttle", **others):
        path = tmp_path / name
        if contents is not None:
            path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        supports = {"fixed": fixed, "driven": driven, **others}
        return read_shape(
            path,
            {kind: its.split() if isinstance(its, str) else its for kind, its in supports.items() if its is not None},
        )

    return read


@pytest.fixture
def export(tmp_path):
    """Have gmsh mesh a geometry and save it, with any of its Mesh options."""

    def export(name, geometry=BRACKET, dimension=2, **options):
        (tmp_path / "source.geo").write_text(geometry + "\n")  # gmsh skips a last line that has no end
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            gmsh.open(str(tmp_path / "source.geo"))
            for option, value in options.items():
                gmsh.option.setNumber(f"Mesh.{option}", value)
            gmsh.model.mesh.generate(dimension)
            gmsh.write(str(tmp_path / name))
        finally:
            gmsh.finalize()
        return tmp_path / name

    return export


@pytest.fixture(scope="session")
def measure():
    """A drawing's area, by Green's theorem around each cell, and the lengths of its straight boundaries."""

    def measure(drawing):
        points = drawing.points[:, :2]
        sides = points[drawing.coarse.cells[:, [[0, 1, 2], [2, 5, 8], [8, 7, 6], [6, 3, 0]]]]
        (xa, xm, xb), (ya, ym, yb) = sides.T
        # Under a parabola lies the chord's trapezium, and 4/3 of the triangle on it (Archimedes).
        areas = ((xa * yb - xb * ya) / 2 + 2 / 3 * ((xm - xa) * (yb - ya) - (xb - xa) * (ym - ya))).sum(axis=0)
        assert areas.min() > 0
        lengths = np.linalg.norm(sides[:, :, 2] - sides[:, :, 0], axis=-1)
        return areas.sum(), *(lengths[tuple(drawing.coarse.boundaries[key].T)].sum() for key in ("fixed", "driven"))

    return measure


@pytest.fixture(scope="session")
def deck():
    """An Abaqus file of unit squares, one for each # in a picture. Its ends are the sets ANCHOR and SHUTTLE."""

    def deck(*picture, across=1, turn=0.0, scale=1.0):
        filled = np.kron([[mark == "#" for mark in row] for row in picture[::-1]], np.ones((across, across)))
        label = {}
        cells = [
            [label.setdefault((i + di, j + dj), len(label) + 1) for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))]
            for j, i in np.argwhere(filled).tolist()
        ]
        placed = {n: complex(*at) * scale / across * np.exp(1j * turn) for at, n in label.items()}
        lines = ["*Node", *(f"{n}, {z.real:.17g}, {z.imag:.17g}" for n, z in placed.items())]
        lines += ["*Element, type=CPE4", *(", ".join(map(str, [k + 1, *cell])) for k, cell in enumerate(cells))]
        for name, x in (("ANCHOR", 0), ("SHUTTLE", filled.shape[1])):
            lines += [f"*Nset, nset={name}", ", ".join(str(n) for (i, _), n in label.items() if i == x)]
        return "\n".join(lines) + "\n"

    return deck
