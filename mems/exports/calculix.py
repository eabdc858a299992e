"""A device as a deck that CalculiX runs as it stands."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from fem.body import Body
from fem.materials import MATERIALS
from mems.device.device import Device
from mems.exports.elements import TRAVEL, Elements, solved
from meshes.coarse import Array
from reliability.errors import InputError

_MOST_RESIDUAL_STRAIN = 0.01  # a thermal strain stands for the residual stress, to within about this share of it
_INCREMENTS = 40  # over the whole range of travel, at least
_VOIGT = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def deck(device: Device, inputs: Mapping[str, float], travel: Sequence[float] | None) -> tuple[str, str]:
    """The deck with a step for each travel, by default those of the device's own curve, and how to use it."""
    if device.material not in MATERIALS:
        raise InputError("material", f"a deck cannot say your own material, {device.material}. Export a .msh file.")
    body = device.body(**inputs)
    elements, material = Elements(body, device.theory == "3d"), list(_material(device, body))
    supports, drive = list(_supports(elements, body)), _drive(body)
    if travel is None:
        travel = device.curve(None, gradients=False, fields=False, responses=False, **inputs).travel.tolist()
    dx, dy = body.supports.direction
    copies = f", times {body.copies:g} legs" if elements.dimension == 3 and body.copies != 1 else ""
    force = f"the total force on the set DRIVEN along ({dx:.6g}, {dy:.6g}){copies}"

    lines = [
        "*HEADING",
        f"A device exported by mems: {device.theory}, {device.material}, drive {body.supports.drive}",
        f"** Each step ends at one travel. The device's force there is {force}.",
        "*NODE, NSET=NALL",
        *(_row([n, *point]) for n, point in enumerate(elements.points.tolist(), 1)),
        f"*ELEMENT, TYPE={'C3D20R' if elements.dimension == 3 else 'CPE8R'}, ELSET=BODY",
        *(",\n".join(_rows([n, *nodes], 16)) for n, nodes in enumerate((elements.cells + 1).tolist(), 1)),
    ]
    for name in body.drawing.coarse.boundaries:
        nodes = [node + 1 for node in elements.nodes_on(name)]
        lines += [f"*NSET, NSET={re.sub('[^A-Z0-9]', '_', name.upper())[:80]}", *_rows(nodes, 10)]
    lines += [*material, f"*SOLID SECTION, ELSET=BODY, MATERIAL={material[0].partition('=')[2]}"]
    lines += [_row([body.thickness * body.copies])] * (elements.dimension == 2)
    lines += [*supports, "*INITIAL CONDITIONS, TYPE=TEMPERATURE", "NALL, 0"]

    stops = [0.0, *(travel[1:] if travel[0] == 0 else travel)]
    longest = (max(stops) - min(stops)) / _INCREMENTS or 1.0
    for last, stop in zip([0.0, *stops], stops, strict=False):
        increment = 1 / max(math.ceil(abs(stop - last) / longest - 1e-6), 1)
        lines += [f"** Travel {stop:.9g}", "*STEP, NLGEOM, INC=1000", "*STATIC", _row([increment, 1, 1e-6, increment])]
        lines += ["*TEMPERATURE", "NALL, 1", "*BOUNDARY"]
        lines += [f"{name}, {_row([k, k, rate * stop + 0.0])}" for name, k, rate in drive]
        lines += ["*NODE PRINT, NSET=DRIVEN, TOTALS=ONLY, FREQUENCY=1000", "RF", "*NODE FILE, FREQUENCY=1000", "U"]
        lines += ["*EL FILE, FREQUENCY=1000", "S", "*END STEP"]
    note = f"Run it with `ccx -i NAME`, without the suffix. NAME.dat then has the force at each travel: {force}."
    return "\n".join([*lines, ""]), note


def _drive(body: Body) -> list[tuple[str, int, float]]:
    """What each step prescribes: a set, a degree of freedom, and its displacement for a unit of travel."""
    if body.supports.drive == "guided":
        return [("DRIVEN", k, rate) for k, rate in enumerate(body.supports.direction, 1)]
    return [("TRAVEL", 1, 1.0)]


def _supports(elements: Elements, body: Body) -> Iterator[str]:
    """All that holds for the whole run. Equations take the travel from a node of its own."""
    equations, travel_node = solved(elements.conditions()), len(elements.points)
    if body.supports.drive == "guided":
        for node, k in product(elements.nodes_on("driven"), (0, 1)):
            del equations[node, k]
    else:
        yield from ("*NODE, NSET=TRAVEL", _row([travel_node + 1, 0, 0, 0]))
    if held := [dof for dof, row in equations.items() if not row]:
        yield from ("*BOUNDARY", *(_row([node + 1, k + 1, k + 1]) for node, k in held))
    # A guided shuttle has no such node, and any of its own nodes moves with the travel.
    axis = int(np.argmax(np.abs(body.supports.direction)))
    name, _, rate = _drive(body)[axis if body.supports.drive == "guided" else 0]
    carrier = (elements.nodes_on("driven")[0], axis) if name == "DRIVEN" else (travel_node, 0)
    for dof, row in equations.items():
        if row:
            terms = [
                (dof, 1.0),
                *((carrier, -x / rate) if other == TRAVEL else (other, -x) for other, x in row.items()),
            ]
            yield from ("*EQUATION", str(len(terms)))
            yield from _rows([number for (node, k), x in terms for number in (node + 1, k + 1, x)], 9)


def _material(device: Device, body: Body) -> Iterator[str]:
    *constants, Sr = body.parameters
    # CalculiX makes a plane-stress element one brick as thick as the film, which is then not in plane stress. So that
    # is given as plane strain of a material with the same stiffness in the plane.
    is_thin = device.theory == "plane-stress"
    if device.material == "cubic":
        stiffness = _cubic(*constants)
        if is_thin:
            through = stiffness[2].copy()
            stiffness -= np.outer(through, through) / through[2]
            stiffness[2, 2] = through[2]
        yield from ("*MATERIAL, NAME=CRYSTAL", "*ELASTIC, TYPE=ANISO")
        yield from _rows([stiffness[i, j] for j in range(6) for i in range(j + 1)] + [0], 8)
    else:
        E, nu = constants
        E, nu = (E * (1 + 2 * nu) / (1 + nu) ** 2, nu / (1 + nu)) if is_thin else (E, nu)
        mu, lam = E / (2 * (1 + nu)), E * nu / ((1 + nu) * (1 - 2 * nu))
        stiffness = _cubic(lam + 2 * mu, lam, mu, 0.0)
        yield "*MATERIAL, NAME=CIARLET_EL"
        yield "** Neo-Hookean, with E and nu. Its energy differs from that of mems by the cube of the change in volume."
        yield from ("*USER MATERIAL, CONSTANTS=2", _row([E, nu]))
    if is_thin:
        yield "** These constants give elements of plane strain the film's stiffness in plane stress. Ignore SZZ."
    strain = -np.linalg.solve(stiffness, [Sr, Sr, 0, 0, 0, 0])[:3]
    if abs(strain[0]) > _MOST_RESIDUAL_STRAIN:
        raise InputError(
            "Sr", f"a deck cannot say a residual strain of {-strain[0]:.1%}. The limit is {_MOST_RESIDUAL_STRAIN:.0%}."
        )
    yield f"** The residual stress of {Sr:.9g}, as the strain of heating by one degree."
    yield from ("*EXPANSION, TYPE=ORTHO", _row(strain + 0.0))


def _cubic(C11: float, C12: float, C44: float, orientation: float) -> Array:
    """The (6, 6) stiffness of a crystal whose [100] lies at so many degrees from x."""
    c, s, delta = np.cos(np.radians(orientation)), np.sin(np.radians(orientation)), np.eye(3)
    axes = np.array([[c, s, 0], [-s, c, 0], [0, 0, 1]])
    C = C12 * np.einsum("ij,kl->ijkl", delta, delta) + C44 * (
        np.einsum("ik,jl->ijkl", delta, delta) + np.einsum("il,jk->ijkl", delta, delta)
    )
    C += (C11 - C12 - 2 * C44) * np.einsum("ai,aj,ak,al->ijkl", axes, axes, axes, axes)
    return np.array([[C[*row, *column] for column in _VOIGT] for row in _VOIGT])


def _row(numbers: Iterable[float]) -> str:
    return ", ".join(f"{number:.12g}" for number in numbers)  # CalculiX reads 20 characters of each


def _rows(numbers: Sequence[float], most: int) -> list[str]:
    return [_row(numbers[start : start + most]) for start in range(0, len(numbers), most)]
