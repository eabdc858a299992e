"""Nastran bulk data, in small, large or free fields.

The format has no names. Line elements go by their property's number, and the grids of a set by `SPC n` or `SET n`.
gmsh and meshio pass over coordinate systems, includes and cards that they do not know, so it is read here.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from meshes.coarse import Array, MeshError
from meshes.files.raw import MAX_CELLS, Block, RawMesh, decode, read_companion, refusal, three_dimensional

_PLANE = {"CTRIA3": 3, "CTRIAR": 3, "CQUAD4": 4, "CQUADR": 4, "CTRIA6": 6, "CQUAD8": 8, "CQUAD": 9, "CQUAD9": 9}
_PLANE |= {f"CPLST{theory}{count}": count for theory in "NS" for count in (3, 4, 6, 8)}
_KINDS = {2: "line", 3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_FEWER = {6: (3,), 8: (4,), 9: (4, 8)}  # a card may leave out all its middle grids, or its centre
_ELEMENTS = {"CBAR": 2, "CBEAM": 2, "CROD": 2, "CTUBE": 2, **_PLANE}
_SOLIDS = ("CTETRA", "CHEXA", "CPENTA", "CPYRA")
_HARMLESS = ("CORD", "CONM", "CMASS")  # other cards that start with C are elements with a stiffness
_CONSTRAINTS = ("RBE", "RBAR", "RROD", "RSPLINE", "RTRPLT", "MPC")
_DEEPEST_INCLUDE = 8


def read_nastran(data: bytes, folder: Path) -> RawMesh:
    cards, card = list(_cards(data, folder)), ["bulk data", ""]
    try:
        systems = {card[1]: card for card in cards if card[0].startswith("CORD")}
        usual = next((card[2] for card in cards if card[0] == "GRDSET"), "")
        grids = {}
        for card in (card for card in cards if card[0] == "GRID"):
            grids[int(card[1])] = _basic(np.array([_real(word) for word in card[3:6]]), card[2] or usual, systems)
        if not grids:
            raise refusal("is not Nastran bulk data: it has no GRID cards.")
        raw, row_of = RawMesh(np.array(list(grids.values())), []), {label: row for row, label in enumerate(grids)}
        by_property: dict[str, dict[str, list[list[int]]]] = defaultdict(lambda: defaultdict(list))
        for card in cards:
            if count := _ELEMENTS.get(card[0]):
                given = [word for word in card[3 : 3 + count] if word not in ("", "0")]
                if len(given) not in (count, *_FEWER.get(count, ())) or given != card[3 : 3 + len(given)]:
                    raise ValueError("it leaves out some of its grids")
                by_property[card[2] or card[1]][_KINDS[len(given)]].append([row_of[int(word)] for word in given])
            elif card[0] in ("SPC", "SPC1", "SET1"):
                words = {"SPC": card[2:6:3], "SPC1": card[3:], "SET1": card[2:]}[card[0]]
                rows = [row_of[label] for label in _listed(words) if label in row_of]
                raw.name_cells(f"{card[0][:3]} {card[1]}", [("vertex", np.array(rows, np.int64))])
            elif card[0] == "RBE2":
                tied = [
                    row_of[label]
                    for label in _listed([word for word in card[4:] if "." not in word])
                    if label in row_of
                ]
                raw.extras[f"the RBE2 {card[1]}"] = np.array(tied, np.int64)
            elif card[0].startswith(_SOLIDS):
                raise three_dimensional(f"it has {card[0]} elements")
            elif card[0].startswith(("C", "=", "GENEL", *_CONSTRAINTS)) and not card[0].startswith(_HARMLESS):
                raise refusal(f"has {card[0]} cards, which the model does not have. Keep plane elements and grids.")
    except MeshError:
        raise
    except (ValueError, KeyError, IndexError, RecursionError) as error:
        cause = f"{error} is not defined" if isinstance(error, KeyError) else str(error)[:100]
        raise refusal(f"cannot be read at {card[0]} {card[1][:20]}: {cause}.") from None

    properties = {
        card[1]: card for card in cards if card[0].startswith("P") and not card[0].startswith(("PARAM", "PLO"))
    }
    materials = {card[1]: card[2:5] for card in cards if card[0] == "MAT1"}
    sections: dict[str, list[Block]] = defaultdict(list)
    for label, kinds in by_property.items():
        raw.blocks += (blocks := [(kind, np.array(rows)) for kind, rows in kinds.items()])
        raw.name_cells(label, [block for block in blocks if block[0] == "line"] or blocks)
        if label in properties:
            _, _, material, depth, *_ = properties[label]
            sections[repr([_plain(word) for word in (*materials.get(material, [material]), depth)])] += blocks
    raw.note_sections(list(sections.values()))
    return raw


def _cards(data: bytes, folder: Path) -> Iterator[list[str]]:
    """The fields of each card of the bulk data, with its continuations. A card has nine fields or more."""
    lines = list(_lines(data, folder, 0))
    start = next((k + 1 for k, line in enumerate(lines) if re.match(r"\s*BEGIN\s+BULK", line)), 0)
    card: list[str] = []
    for line in [*lines[start:], "ENDDATA"]:
        is_free = "," in line
        first = (line.partition(",")[0] if is_free else line[:8]).strip()
        count = 4 if "*" in first else 8
        fields = line.split(",")[1:] if is_free else re.findall(f".{{{64 // count}}}", line.ljust(72)[8:72])
        if is_free and len(fields) == count + 1:  # the last only marks a continuation
            fields.pop()
        if first[:1] not in ("", "+", "*"):
            if card:
                yield card + [""] * 8
            if first.startswith("ENDDATA"):
                return
            card = [first.rstrip("*").strip()]
        if card:
            card += [word.strip() for word in fields] + [""] * (count - len(fields))


def _lines(data: bytes, folder: Path, depth: int) -> Iterator[str]:
    for line in decode(data).split("\n"):
        if included := re.match(r"""\s*INCLUDE\s+['"]?([^'"]+)""", line, re.IGNORECASE):
            if depth == _DEEPEST_INCLUDE:
                raise refusal(f"includes {included[1]} over and over. Remove the INCLUDE that leads back to it.")
            yield from _lines(read_companion(folder / included[1].strip().replace("\\", "/")), folder, depth + 1)
        elif (code := line.partition("$")[0].rstrip()) and not code.startswith(("#", "//")):
            yield code.expandtabs(8).upper()


def _real(word: str) -> float:
    """Nastran may leave out the E of an exponent, and a blank field is zero."""
    return float(re.sub(r"(?<=[\d.])D?(?=[+-])|D", "E", word.replace(" ", "")) or 0)


def _plain(word: str) -> float | str:
    return (
        _real(word)
        if re.fullmatch(r"[+-]?\d*\.\d+(?:[ED]?[+-]?\d+)?|[+-]?\d+\.(?:[ED]?[+-]\d+|[ED]\d+)?", word)
        else word
    )


def _listed(words: list[str]) -> list[int]:
    labels, words = list[int](), [word for word in words if word]
    for k, word in enumerate(words):
        if word != "THRU":
            labels.append(int(word))
        elif len(through := range(labels[-1], int(words[k + 1]))) > 10 * MAX_CELLS:
            raise ValueError("it lists more grids than a mesh may have")
        else:
            labels += through
    return labels


def _basic(point: Array, system: str, systems: dict[str, list[str]]) -> Array:
    """A point of a rectangular or cylindrical system, in the basic one."""
    if not int(system or 0):
        return point
    kind, _, parent, *numbers = systems[system]
    if kind not in ("CORD2R", "CORD2C"):
        raise refusal(f"places grids in the {kind} system {system}. Use CORD2R, CORD2C or the basic system.")
    if kind == "CORD2C":
        point = np.array([point[0] * np.cos(np.radians(point[1])), point[0] * np.sin(np.radians(point[1])), point[2]])
    # Its origin, a point on its z axis, and one in its x-z plane.
    origin, on_z, in_plane = np.reshape([_real(word) for word in numbers[:9]], (3, 3))
    y = np.cross(z := on_z - origin, in_plane - origin)
    axes = np.array([np.cross(y, z), y, z])
    if not (lengths := np.linalg.norm(axes, axis=1, keepdims=True)).all():
        raise ValueError(f"the points of the system {system} lie in a line")
    return _basic(origin + point @ (axes / lengths), parent, systems)
