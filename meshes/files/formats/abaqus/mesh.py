"""From a deck's assembly to one mesh with named sets."""

from collections import Counter, defaultdict
from itertools import combinations, pairwise
from pathlib import Path

import numpy as np

from meshes.coarse import Index, MeshError
from meshes.files.formats.abaqus.cards import Card, read_cards
from meshes.files.formats.abaqus.deck import KEYWORDS, DeckElement, Label, Scope, read_deck, thickness, unreadable
from meshes.files.raw import CORNERS, Block, RawMesh, refusal


def read_abaqus(data: bytes, folder: Path) -> RawMesh:
    assembly, materials = read_deck(read_cards(data, folder, KEYWORDS))
    if not any(scope.nodes for scope in (assembly, *assembly.instances.values())):
        raise refusal("is not an Abaqus mesh: it has no *Node lines.")
    return _Builder(assembly, materials).raw


class _Builder:
    def __init__(self, assembly: Scope, materials: dict[str, str]) -> None:
        self._assembly, scopes = assembly, {"": assembly, **assembly.instances}
        nodes = {(owner, label): point for owner, scope in scopes.items() for label, point in scope.nodes.items()}
        self._row = {label: row for row, label in enumerate(nodes)}
        self.raw = RawMesh(np.array(list(nodes.values())), [])
        elements = self._elements([(owner, label) for owner, scope in scopes.items() for label in scope.elements])
        self.raw.blocks = self._blocks(elements)
        self._uses = Counter(frozenset(edge) for element in elements for edge in _edges(element))
        self._corners = {self._row[node] for element in elements for node, _ in _edges(element)}
        self._in_body = {self._row[node] for element in elements if element.kind in CORNERS for node in element.nodes}

        # A bare name is the assembly's, as under *Boundary. An instance's own may go without the instance in front if
        # it means one thing.
        owners = defaultdict(list)
        for owner, scope in scopes.items():
            for name in scope.spelling:
                owners[name].append(owner)
        for name, its in owners.items():
            bare = scopes[its[0]].spelling[name]
            if bare.startswith("_") and name not in scopes[its[0]].surfaces and name not in scopes[its[0]].sets["nset"]:
                continue  # Abaqus/CAE's own, of which a surface is made
            qualified = {owner: f"{scopes[owner].name}.{scopes[owner].spelling[name]}" for owner in its if owner}
            if its[0] and len(its) > 1:
                self.raw.unusable[bare] = (
                    f"is in several instances. Name {' or '.join(qualified.values())}, or list them"
                )
            else:
                self._name(bare, its[0], scopes[its[0]], name)
            for owner, spelt in qualified.items():
                self._name(spelt, owner, scopes[owner], name)

        sections: dict[object, list[DeckElement]] = defaultdict(list)
        for owner, scope in scopes.items():
            for card in (*scope.constraints, *scope.sections):
                try:
                    if card in scope.constraints:
                        tied = self._rows(_owned(owner, _constrained(card, scope)))
                        self.raw.extras[f"a *{card.keyword} on line {card.line}"] = tied
                    else:
                        material = (card.get("material") or "").lower()
                        labels = _owned(owner, scope.members("elset", card.need("elset")))
                        sections[materials.get(material, material), thickness(card)] += self._elements(labels)
                except MeshError:
                    raise
                except (ValueError, IndexError) as error:
                    raise unreadable(card, error) from None
        self.raw.note_sections([self._blocks(its) for its in sections.values()])

    def _elements(self, labels: list[Label]) -> list[DeckElement]:
        """A set may have labels that nothing has, as a range does."""
        return [element for element in map(self._assembly.element, labels) if element]

    def _rows(self, labels: list[Label]) -> Index:
        return np.array([self._row[label] for label in labels if label in self._row], np.int64)

    def _blocks(self, elements: list[DeckElement]) -> list[Block]:
        by_kind = defaultdict(list)
        for element in elements:
            if missing := [node for node in element.nodes if node not in self._row]:
                raise refusal(f"refers to node or element {missing[0][1]}, which it does not define. Export it again.")
            rows = [self._row[node] for node in element.nodes]
            if element.kind == "line":  # programs differ on where its middle node goes
                rows = list(
                    max(combinations(rows, 2), key=lambda ends: np.ptp(self.raw.points[list(ends)], axis=0).sum())
                )
            by_kind[element.kind].append(rows)
        return [(kind, np.array(rows)) for kind, rows in by_kind.items()]

    def _name(self, spelt: str, owner: str, scope: Scope, name: str) -> None:
        """Give the mesh what a name stands for in one scope."""
        raw, nodes = self.raw, None
        if name in scope.sets["nset"]:
            nodes = self._rows(_owned(owner, scope.sets["nset"][name]))
        if name in scope.unread:
            raw.unusable[spelt] = scope.unread[name]
        elif name in scope.surfaces:
            faces = [((label[0] or owner, label[1]), face) for label, face in scope.surfaces[name]]
            of_nodes = self._rows([label for label, face in faces if face == "node"])
            edges = [edge for label, face in faces if face != "node" for edge in self._face(label, face)]
            raw.name_edges(spelt, np.array([[self._row[node] for node in edge] for edge in edges], np.int64))
            on_surface = np.append(of_nodes, raw.edge_sets.get(spelt, of_nodes))
            if nodes is not None and not self._corners.isdisjoint(np.setxor1d(nodes, on_surface).tolist()):
                raw.unusable[spelt] = "is both a node set and a surface, which differ. Rename one of them"
            nodes = of_nodes if of_nodes.size else None
        elif nodes is None:
            # Abaqus/CAE writes a set twice: as its nodes, and as the elements that touch them. The nodes are meant.
            raw.name_cells(spelt, self._blocks(self._elements(_owned(owner, scope.sets["elset"][name]))))
        if nodes is not None:
            raw.node_sets[spelt] = nodes
            if self._in_body.isdisjoint(nodes.tolist()):
                raw.unusable[spelt] = "is a reference point, and no part of the mesh. Name the edge that it is tied to"

    def _face(self, label: Label, face: str) -> list[tuple[Label, Label]]:
        """The edges that a face of an element stands for. The flat of it stands for them all."""
        if (element := self._assembly.element(label)) is None:
            return []
        if element.kind == "line":
            return [(element.nodes[0], element.nodes[-1])]
        edges = _edges(element)
        if face in ("SPOS", "SNEG", "SP", "SN") or (element.is_shell and face in ("", "S1", "S2")):
            return edges
        if face in ("", "EDGE"):
            return [edge for edge in edges if self._uses[frozenset(edge)] == 1]
        # Abaqus numbers a shell's edges from E1. CalculiX numbers them from S3, after its two flats.
        numbered = {f"E{k}": edge for k, edge in enumerate(edges, 1)}
        numbered |= {f"S{k}": edge for k, edge in enumerate(edges, 3 if element.is_shell else 1)}
        if face not in numbered:
            raise refusal(f"has a *Surface on the face '{face[:40]}' of element {label[1]}, which has no such face.")
        return [numbered[face]]


def _owned(owner: str, labels: list[Label]) -> list[Label]:
    return [(its or owner, label) for its, label in labels]


def _edges(element: DeckElement) -> list[tuple[Label, Label]]:
    corners = element.nodes[: CORNERS.get(element.kind, 0)]
    return list(pairwise([*corners, *corners[:1]]))


def _constrained(card: Card, scope: Scope) -> list[Label]:
    """The nodes that a constraint ties together."""

    def of_elements(labels: list[Label]) -> list[Label]:
        return [node for element in map(scope.element, labels) if element for node in element.nodes]

    def of_surface(name: str) -> list[Label]:
        if (faces := scope.faces(name)) is None:
            return []  # an analytical one
        nodes = [label for label, face in faces if face == "node"]
        for label, face in faces:
            if face != "node" and (element := scope.element(label)):
                k = int(face[1]) - (3 if element.is_shell and face[0] == "S" else 1) if face[1:].isdigit() else -1
                nodes += _edges(element)[k] if 0 <= k < len(_edges(element)) else element.nodes
        return nodes

    if card.keyword == "tie":
        return [node for name in card.words for node in of_surface(name)]
    if card.keyword == "coupling":
        return of_surface(card.need("surface"))
    if card.keyword == "rigidbody":
        words = [name for key in ("nset", "tienset", "pinnset") if (name := card.get(key))]
        elements = scope.members("elset", name) if (name := card.get("elset")) else []
        return of_elements(elements) + [node for word in words for node in scope.members("nset", word)]
    if card.keyword == "equation":  # a count, then triples of node, direction and factor
        words = [word for row in card.rows if any(row[1:]) for word in row[::3]]
    else:
        words = [word for row in card.rows for word in (row[1:] if card.keyword == "mpc" else row[:1])]
    return [node for word in words if word for node in scope.members("nset", word)]
