"""Abaqus input files. meshio knows neither plane-strain elements nor assemblies, so they are read here."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from meshes.coarse import Array, Index, MeshError
from meshes.files.raw import (
    CORNERS,
    MAX_CELLS,
    RawMesh,
    check_count,
    decode,
    edges_of,
    read_companion,
    refusal,
    three_dimensional,
)

_PLANE = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_GENERATORS = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy")  # make or move nodes that the file does not list
_DEEPEST_INCLUDE = 8


@dataclass
class _Card:
    """A keyword with its options, both in lower case, and the fields of the lines below it."""

    keyword: str
    options: dict[str, str]
    line: int
    rows: list[list[str]] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


@dataclass
class _Deck:
    """One part and the assembly around it, by the file's own labels."""

    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: dict[int, tuple[str, list[int]]] = field(default_factory=dict)
    sets: dict[str, dict[str, list[int]]] = field(default_factory=lambda: {"nset": {}, "elset": {}})
    surfaces: dict[str, list[tuple[int, str]]] = field(default_factory=dict)  # element, face
    placement: list[list[float]] = field(default_factory=list)

    def members(self, kind: str, word: str) -> list[int]:
        """What a label or the name of a set stands for; either may have its instance in front."""
        word = word.rpartition(".")[2]
        if word.isdigit():
            return [int(word)]
        return list(self.sets[kind][self.spelling(kind, word)])

    def spelling(self, kind: str, name: str) -> str:
        return next((known for known in self.sets[kind] if known.lower() == name.lower()), name)

    def extend(self, kind: str, name: str | None, labels: list[int]) -> None:
        if name:
            self.sets[kind].setdefault(self.spelling(kind, name), []).extend(labels)


def read_abaqus(data: bytes, folder: Path) -> RawMesh:
    deck = _Deck()
    for card in _in_use(_cards(_lines(data, folder))):
        try:
            _read_card(card, deck)
        except MeshError:
            raise
        except (ValueError, KeyError, IndexError) as error:
            cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
            raise refusal(f"cannot be read under *{card.keyword} on line {card.line}: {cause}.") from None
    if not deck.nodes:
        raise refusal("is not an Abaqus mesh: it has no *Node lines.")
    try:
        return _mesh(deck)
    except KeyError as error:
        raise refusal(f"refers to node or element {error}, which it does not define. Export it again.") from None


def _lines(data: bytes, folder: Path, depth: int = 0) -> Iterator[tuple[int, str]]:
    """Numbered lines, without comments, and with the files that they include in their place."""
    for number, line in enumerate(map(str.strip, decode(data).split("\n")), start=1):
        if not line or line.startswith("**"):
            continue
        yield number, line
        if included := re.match(r'\*\s*(?:include|node|element)\s*,.*?input\s*=\s*"?([^",]+)', line, re.IGNORECASE):
            if depth == _DEEPEST_INCLUDE:
                raise refusal(f"includes {included[1]} over and over. Remove the *Include that leads back to it.")
            yield from _lines(read_companion(folder / included[1].strip().replace("\\", "/")), folder, depth + 1)


def _cards(lines: Iterator[tuple[int, str]]) -> list[_Card]:
    cards, continued = [_Card("heading", {}, 0)], False
    for number, line in lines:
        fields = [word.strip().strip('"') for word in line.split(",")]
        if line.startswith("*") or (continued and "=" in line):
            keyword = " ".join(fields[0][1:].lower().split())
            if line.startswith("*") and keyword != "include":
                cards.append(_Card(keyword, {}, number))
            for key, _, value in (word.partition("=") for word in fields):
                cards[-1].options[key.strip().lower()] = value.strip().strip('"')
            continued = line.endswith(",")
        else:
            cards[-1].rows.append(fields)
            continued = False
    return cards


def _in_use(cards: list[_Card]) -> Iterator[_Card]:
    """Leave out parts without an instance, and the assembly's reference points, whose labels start again from 1."""
    instances = [card for card in cards if card.keyword == "instance"]
    if (pieces := len(instances) or sum(card.keyword == "part" for card in cards)) > 1:
        raise refusal(f"has {pieces} parts or instances, which are separate pieces. Merge them into one part.")
    skipping = in_assembly = False
    for card in cards:
        if card.keyword in ("part", "end part") and instances:
            used = instances[0].options.get("part", "").lower()
            skipping = card.keyword == "part" and card.options.get("name", "").lower() != used
        in_assembly = in_assembly or card.keyword == "end instance"
        if not skipping and not (in_assembly and card.keyword in ("node", "element")):
            yield card


def _read_card(card: _Card, deck: _Deck) -> None:
    if card.keyword in _GENERATORS or (card.keyword == "system" and card.rows):
        raise refusal(f"uses *{card.keyword} on line {card.line}. Export it with every node and element written out.")
    if card.keyword == "node":
        if card.options.get("system", "R").upper() != "R":
            raise ValueError("coordinates must be rectangular")
        if short := next((row for row in card.rows if len(row) < 3), None):
            raise ValueError(f"'{','.join(short)[:40]}' is not a label, x and y, separated by commas")
        nodes = {int(row[0]): [_number(word) for word in [*row[1:], ""][:3]] for row in card.rows}
        deck.nodes |= nodes
        deck.extend("nset", card.options.get("nset"), list(nodes))
    elif card.keyword == "element":
        _read_elements(card, deck)
    elif card.keyword in deck.sets:
        deck.extend(card.keyword, card.options[card.keyword], _set_members(card, deck))
    elif card.keyword == "surface" and card.options.get("type", "element").lower() == "node":
        deck.extend("nset", card.options["name"], [n for row in card.rows for n in deck.members("nset", row[0])])
    elif card.keyword == "surface" and card.options.get("type", "element").lower() == "element":
        faces = [(label, row[1].upper()) for row in card.rows if row[1:] for label in deck.members("elset", row[0])]
        deck.surfaces[card.options["name"]] = faces
    elif card.keyword == "instance":
        deck.placement = [[_number(word) for word in row] for row in card.rows]


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e") or 0)  # Fortran writes 1.0D-6, and a blank field is zero


def _read_elements(card: _Card, deck: _Deck) -> None:
    name = card.options["type"].upper()
    if plane := re.match(r"(?:CPEG?|CPS|M3D|STRI|S)([34689])", name):
        count = int(plane[1])
        kind = _PLANE[count]
    elif line := re.match(r"T[23]D([23])", name):
        count, kind = int(line[1]), "line"
    elif "C3D" in name or name.startswith("SC"):
        raise three_dimensional(f"it has {name} elements")
    else:
        raise refusal(f"has {name} elements. Use plane ones: CPE or CPS, with 3, 4, 6 or 8 nodes.")
    numbers = [int(word) for word in card.words]
    if len(numbers) % (count + 1):
        raise ValueError(f"each {name} element needs a label and {count} nodes")
    check_count(len(numbers) // (count + 1))
    rows = np.reshape(numbers, (-1, count + 1)).tolist()
    deck.elements |= {row[0]: (kind, [row[1], row[-1]] if kind == "line" else row[1:]) for row in rows}
    deck.extend("elset", card.options.get("elset"), [row[0] for row in rows])


def _set_members(card: _Card, deck: _Deck) -> list[int]:
    if card.keyword == "nset" and "elset" in card.options:
        elements = [
            label for name in [card.options["elset"], *card.words] if name for label in deck.members("elset", name)
        ]
        return [node for label in elements for node in deck.elements[label][1]]
    if "generate" not in card.options:
        return [label for word in card.words for label in deck.members(card.keyword, word)]
    ranges = [range(int(row[0]), int(row[1]) + 1, int([*row, ""][2] or 1)) for row in card.rows]
    if sum(map(len, ranges)) > 10 * MAX_CELLS:
        raise ValueError("it generates more labels than a mesh may have")
    return [label for labels in ranges for label in labels]


def _mesh(deck: _Deck) -> RawMesh:
    row_of = {label: row for row, label in enumerate(deck.nodes)}

    def blocks(labels: list[int]) -> list[tuple[str, Index]]:
        by_kind = defaultdict(list)
        for kind, nodes in (deck.elements[label] for label in labels if label in deck.elements):
            by_kind[kind].append([row_of[node] for node in nodes])
        return [(kind, np.array(rows)) for kind, rows in by_kind.items()]

    raw = RawMesh(_placed(np.array(list(deck.nodes.values())), deck.placement), blocks(list(deck.elements)))
    for name, labels in deck.sets["nset"].items():
        raw.node_sets[name] = np.array([row_of[label] for label in labels if label in row_of], int)
    # Abaqus/CAE writes each set twice: as its nodes, and as the elements that touch them. The nodes are what is meant.
    for name, labels in deck.sets["elset"].items():
        if deck.spelling("nset", name) not in raw.node_sets and not name.startswith("_"):
            raw.name_cells(name, blocks(labels))
    for name, faces in deck.surfaces.items():
        for face in {face for _, face in faces} & {"S1", "S2", "S3", "S4"}:
            for kind, rows in blocks([label for label, its in faces if its == face]):
                if (k := int(face[1])) <= CORNERS.get(kind, 0):
                    raw.name_edges(name, edges_of(rows[:, : CORNERS[kind]])[:, k - 1])
    return raw


def _placed(points: Array, placement: list[list[float]]) -> Array:
    """An instance is shifted, and then turned about the axis through two points."""
    from scipy.spatial.transform import Rotation

    for row in placement:
        if len(row) < 7:
            points = points + np.array([*row, 0, 0])[:3]
        elif length := np.linalg.norm(axis := np.subtract(row[3:6], row[:3])):
            points = Rotation.from_rotvec(axis / length * row[6], degrees=True).apply(points - row[:3]) + row[:3]
    return points
