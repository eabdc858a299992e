"""What a deck defines, by its own labels: parts, their instances, and the assembly around them."""

import re
from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np

from meshes.cells import unit
from meshes.coarse import Array, MeshError
from meshes.files.formats.abaqus.cards import Card, number
from meshes.files.raw import MAX_CELLS, check_count, refusal, three_dimensional

Label = tuple[str, int]  # the instance, in lower case, or "" for the scope itself; and the number

_PLANE = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
# These make or move nodes that the file does not list, or add to the body what is not in its mesh.
_NOT_WRITTEN_OUT = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import", "imperfection", "adjust"}
_NOT_MODELLED = {"foundation", "modelchange", "embeddedelement", "rebarlayer", "nodalthickness"}
SECTIONS = {
    "solidsection",
    "shellsection",
    "membranesection",
    "shellgeneralsection",
    "beamsection",
    "beamgeneralsection",
}
CONSTRAINTS = {"tie", "equation", "mpc", "coupling", "kinematiccoupling", "distributingcoupling", "rigidbody"}
KEYWORDS = {
    *("node", "element", "nset", "elset", "surface", "system", "material", "elastic", "step"),
    *("part", "endpart", "instance", "endinstance", "assembly", "endassembly"),
    *_NOT_WRITTEN_OUT,
    *_NOT_MODELLED,
    *SECTIONS,
    *CONSTRAINTS,
}


@dataclass(frozen=True)
class DeckElement:
    kind: str  # as in a `RawMesh`
    nodes: list[Label]
    is_shell: bool


@dataclass
class Scope:
    """A part, an instance or the assembly. Each has labels and names of its own; names are kept in lower case."""

    name: str = ""
    nodes: dict[int, Array] = field(default_factory=dict)
    elements: dict[int, DeckElement] = field(default_factory=dict)
    sets: dict[str, dict[str, list[Label]]] = field(default_factory=lambda: {"nset": {}, "elset": {}})
    surfaces: dict[str, list[tuple[Label, str]]] = field(default_factory=dict)  # element, face
    unread: dict[str, str] = field(default_factory=dict)  # surfaces that are neither of nodes nor of elements
    spelling: dict[str, str] = field(default_factory=dict)
    sections: list[Card] = field(default_factory=list)
    constraints: list[Card] = field(default_factory=list)
    instances: dict[str, "Scope"] = field(default_factory=dict)
    axes: Array = field(default_factory=lambda: np.eye(4, 3, -1))  # of *System: its origin, then x, y and z

    def members(self, kind: str, word: str, instance: str | None = None) -> list[Label]:
        """What a label or the name of a set stands for. Either may have its instance in front."""
        word = word.lower()
        if not instance and (word.isdigit() or word in self.sets[kind]):
            return list(self.sets[kind][word]) if word in self.sets[kind] else [("", int(word))]
        prefix, _, rest = word.rpartition(".")
        owner = (instance or prefix.rpartition(".")[2]).lower()
        if owner in self.instances and (rest.isdigit() or rest in self.instances[owner].sets[kind]):
            return [(owner, label) for _, label in self.instances[owner].members(kind, rest)]
        if word not in self.sets[kind]:
            raise ValueError(f"'{word[:40]}' is not defined" + (f" in '{instance[:40]}'" if instance else ""))
        return list(self.sets[kind][word])

    def faces(self, word: str) -> list[tuple[Label, str]] | None:
        """Those of a surface of elements."""
        owner, _, rest = word.lower().rpartition(".")
        if word.lower() in self.surfaces or owner not in self.instances:
            return self.surfaces.get(word.lower())
        faces = self.instances[owner].surfaces.get(rest)
        return faces and [((owner, label), face) for (_, label), face in faces]

    def element(self, label: Label) -> DeckElement | None:
        if (found := self.instances.get(label[0], self).elements.get(label[1])) is None or not label[0]:
            return found
        return DeckElement(found.kind, [(label[0], node) for _, node in found.nodes], found.is_shell)

    def extend(self, kind: str, name: str | None, labels: list[Label]) -> None:
        if name:
            self.spelling.setdefault(name.lower(), name)
            self.sets[kind].setdefault(name.lower(), []).extend(labels)
            if len(self.sets[kind][name.lower()]) > 20 * MAX_CELLS:
                raise ValueError("the set has more members than a mesh may have")


def read_deck(cards: list[Card]) -> tuple[Scope, dict[str, str]]:
    """The assembly, and each material's elastic constants as text."""
    scope = assembly = Scope()
    parts, materials, material, placement = dict[str, Scope](), dict[str, str](), "", list[list[float]]()
    has_sections = any(card.keyword in SECTIONS for card in cards)
    for card in cards:
        try:
            if card.keyword == "part":
                scope = parts[card.need("name").lower()] = Scope(card.need("name"))
            elif card.keyword == "instance":
                if (part := card.need("part").lower()) not in parts:
                    raise ValueError(f"the part '{part[:40]}' is not defined")
                scope = assembly.instances[card.need("name").lower()] = deepcopy(parts[part])
                scope.name, placement = card.need("name"), [[number(word) for word in row] for row in card.rows]
                check_count(sum(len(each.elements) for each in assembly.instances.values()))
            elif card.keyword == "endinstance":
                scope.nodes = dict(
                    zip(scope.nodes, _placed(np.reshape(list(scope.nodes.values()), (-1, 3)), placement), strict=True)
                )
                scope, placement = assembly, []
            elif card.keyword == "endpart":
                scope = assembly
            elif card.keyword == "material":
                material = card.need("name").lower()
            elif card.keyword == "elastic":
                materials[material] = str([_plain(word) for word in card.words])
            else:
                _read_card(card, scope, has_sections)
        except MeshError:
            raise
        except (ValueError, IndexError, OverflowError) as error:
            raise unreadable(card, error) from None
    if placement:
        raise refusal("is cut short: an *Instance has no *End Instance. Export it again.")
    if not assembly.instances:  # as when only parts were exported
        assembly.instances = parts
    return assembly, materials


def unreadable(card: Card, error: Exception) -> MeshError:
    cause = "a line has too few fields" if isinstance(error, IndexError) else str(error)[:200]
    return refusal(f"cannot be read under *{card.keyword} on line {card.line}: {cause}.")


def _plain(word: str) -> float | str:
    """A number however it is written, or else the word."""
    try:
        return number(word)
    except ValueError:
        return word.lower()


def thickness(section: Card) -> float | str:
    return _plain([*section.words, "1"][0])


def _read_card(card: Card, scope: Scope, has_sections: bool) -> None:
    if card.keyword in _NOT_WRITTEN_OUT:
        raise refusal(f"uses *{card.keyword} on line {card.line}. Export it with every node and element written out.")
    if card.keyword in _NOT_MODELLED:
        raise refusal(f"uses *{card.keyword} on line {card.line}, which the model does not have. Remove it.")
    if card.keyword == "system":
        scope.axes = _axes([number(word) for row in card.rows for word in (row + [""] * 6)[:6]], card.rows)
    elif card.keyword == "node":
        _read_nodes(card, scope)
    elif card.keyword == "element":
        _read_elements(card, scope, has_sections)
    elif card.keyword in scope.sets:
        scope.extend(card.keyword, card.need(card.keyword), _set_members(card, scope))
    elif card.keyword == "surface":
        _read_surface(card, scope)
    elif card.keyword in SECTIONS:
        scope.sections.append(card)
    elif card.keyword in CONSTRAINTS:
        scope.constraints.append(card)


def _axes(numbers: list[float], rows: list[list[str]]) -> Array:
    """From an origin, a point on the x axis and one in the x-y plane. Without the last, z stays as it is."""
    origin, on_x, in_plane = np.reshape([*numbers, *[0.0] * 9][:9], (3, 3))
    if not rows or not any(rows[0][3:]):
        return np.array([origin, *np.eye(3)])
    x = on_x - origin if len(rows) > 1 else np.append(unit((on_x - origin)[:2]), 0)
    z = np.cross(x, in_plane - origin) if len(rows) > 1 else np.array([0.0, 0.0, 1.0])
    axes = np.array([x, np.cross(z, x), z])
    if not (lengths := np.linalg.norm(axes, axis=1, keepdims=True)).all():
        raise ValueError("its points lie in a line")
    return np.array([origin, *axes / lengths])


def _read_nodes(card: Card, scope: Scope) -> None:
    card.allow("nset", "system", "input")
    if bad := next((row for row in card.rows if not row[0].isdigit()), None):
        raise ValueError(f"'{','.join(bad)[:40]}' is not a label, x and y, separated by commas")
    points = np.reshape([[number(word) for word in [*row[1:], "", "", ""][:3]] for row in card.rows], (-1, 3))
    if (system := (card.get("system") or "R").upper()) in ("C", "S"):  # radius, degrees, and z or degrees of elevation
        radius, azimuth, elevation = points[:, 0], np.radians(points[:, 1]), np.radians(points[:, 2]) * (system == "S")
        height = radius * np.sin(elevation) if system == "S" else points[:, 2]
        points = np.column_stack([*(radius * np.cos(elevation) * [np.cos(azimuth), np.sin(azimuth)]), height])
    elif system != "R":
        raise ValueError(f"system={system[:40]} is not R, C or S")
    labels = [int(row[0]) for row in card.rows]
    scope.nodes |= zip(labels, scope.axes[0] + points @ scope.axes[1:], strict=True)
    scope.extend("nset", card.get("nset"), [("", label) for label in labels])


def _read_elements(card: Card, scope: Scope, has_sections: bool) -> None:
    card.allow("type", "elset", "input")
    name = card.need("type").upper()
    # meshio calls every quadrilateral CAX4P. With no section, the type can mean nothing.
    plane = re.match(
        r"(CPEG?|CPS|DC2D|M3D|R3D|STRI|S)([34689])", "CPE4" if name == "CAX4P" and not has_sections else name
    )
    if plane:
        kind, count = _PLANE[int(plane[2])], int(plane[2])
    elif re.match(r"[TR][23]D[23]|B[23][123]", name):
        kind, count = "line", 0
    elif name in ("MASS", "ROTARYI", "HEATCAP") or name.startswith("DCOUP"):
        kind, count = "vertex", 1
    elif "C3D" in name or name.startswith("SC"):
        raise three_dimensional(f"it has {name} elements")
    else:
        raise refusal(f"has {name[:40]} elements. Use plane ones: CPE or CPS, with 3, 4, 6 or 8 nodes.")
    rows: list[list[str]] = []
    for row in card.rows:  # a line that ends in a comma goes on in the next
        if rows and len(rows[-1]) <= count:
            rows[-1] += filter(None, row)
        else:
            rows.append(list(filter(None, row)))
    if any(len(row) - 1 not in ((count,) if count else (2, 3, 4)) for row in rows):
        raise ValueError(f"each {name} element needs a label and {count or 2} nodes")
    check_count(len(rows))
    is_shell = bool(plane and plane[1] in ("S", "STRI", "M3D", "R3D"))
    for label, *nodes in rows:
        # The last node of a beam may only give its orientation.
        nodes = nodes[: 2 if re.match(r"B[23]1", name) else 3] if kind == "line" else nodes
        scope.elements[int(label)] = DeckElement(kind, [scope.members("nset", node)[0] for node in nodes], is_shell)
    scope.extend("elset", card.get("elset"), [("", int(row[0])) for row in rows])


def _set_members(card: Card, scope: Scope) -> list[Label]:
    card.allow(*{card.keyword, "elset"}, "generate", "instance", "internal", "unsorted", "input")
    instance = next((value for key, value in card.parameters.items() if key.startswith("ins")), None)
    if card.keyword == "nset" and (elset := card.get("elset")) is not None:
        labels = [label for name in [elset, *card.words] if name for label in scope.members("elset", name, instance)]
        return [node for element in map(scope.element, labels) if element for node in element.nodes]
    if card.get("generate") is None:
        return [label for word in card.words for label in scope.members(card.keyword, word, instance)]
    ranges = [range(int(row[0]), int(row[1]) + 1, int([*row, ""][2] or 1)) for row in card.rows]
    if sum(map(len, ranges)) > 10 * MAX_CELLS:
        raise ValueError("it generates more labels than a mesh may have")
    owner = scope.members(card.keyword, "1", instance)[0][0]
    return [(owner, label) for labels in ranges for label in labels]


def _read_surface(card: Card, scope: Scope) -> None:
    name, kind = card.need("name"), (card.get("type") or "element").lower()
    scope.spelling.setdefault(name.lower(), name)
    if (
        card.get("combine")
        or card.get("crop") is not None
        or not ("node".startswith(kind) or "element".startswith(kind))
    ):
        scope.unread[name.lower()] = "is a surface that does not list its nodes or elements. Name a node set instead"
    elif "node".startswith(kind):
        scope.surfaces[name.lower()] = [(label, "node") for row in card.rows for label in scope.members("nset", row[0])]
    else:
        faces = [(label, [*row, ""][1].upper()) for row in card.rows for label in scope.members("elset", row[0])]
        scope.surfaces[name.lower()] = faces


def _placed(points: Array, placement: list[list[float]]) -> Array:
    """An instance is shifted, and then turned about the axis through two points."""
    from scipy.spatial.transform import Rotation

    for row in placement:
        if len(row) < 7:
            points = points + np.array([*row, 0, 0])[:3]
        elif length := np.linalg.norm(axis := np.subtract(row[3:6], row[:3])):
            points = Rotation.from_rotvec(axis / length * row[6], degrees=True).apply(points - row[:3]) + row[:3]
    return points
