"""Masks, against the areas and lengths of what was drawn. All have a gap of 40 between an anchor and a shuttle."""

import ezdxf
import gdstk
import numpy as np
import pytest
import shapely
from shapely import affinity

from meshes.coarse import MeshError
from meshes.files.masks.write import mask_bytes
from meshes.files.read import read_shape

PADS = {2: ((-10, -10), (0, 10)), 3: ((40, -10), (50, 10))}


@pytest.fixture
def gds(tmp_path):
    def gds(*parts, cells=(), name="a.gds", unit=1e-6, layer=1, cell=None, **supports):
        library = gdstk.Library(unit=unit, precision=1e-9)
        pads = [gdstk.rectangle(*np.array(box) * 1e-6 / unit, layer=n) for k, box in PADS.items() for n in (1, k)]
        library.add(gdstk.Cell("TOP").add(*pads, *parts), *cells)
        (library.write_oas if name.endswith("oas") else library.write_gds)(tmp_path / name)
        return read_shape(tmp_path / name, {"fixed": ["2"], "driven": ["3"]} | supports, layer, cell)

    return gds


@pytest.fixture
def dxf(tmp_path):
    """`draw` is given the model space, and draws on layer 0."""

    def dxf(draw, units=13, fmt="asc"):
        document = ezdxf.new(units=units)
        for k, ((a, b), (c, d)) in PADS.items():
            document.modelspace().add_lwpolyline(
                [(a, b), (c, b), (c, d), (a, d)], close=True, dxfattribs={"layer": str(k)}
            )
        draw(document.modelspace())
        document.saveas(tmp_path / "a.dxf", fmt=fmt)
        return read_shape(tmp_path / "a.dxf", {"fixed": ["2"], "driven": ["3"]})

    return dxf


def beam(**keywords):
    return gdstk.rectangle((-1, -1), (41, 1), **{"layer": 1} | keywords)


def ring(space, *points):
    space.add_lwpolyline(points, format="xyb", close=True)


def plate(space):
    ring(space, (-1, -5), (41, -5), (41, 5), (-1, 5))


@pytest.mark.parametrize("name", ["a.gds", "a.oas"])
def test_hierarchy_arrays_mirrors_paths_and_overlaps(gds, measure, name):
    half = gdstk.Cell("HALF").add(gdstk.FlexPath([(-2, 0), (10.5, 0)], 1, simple_path=True, layer=1))
    pair = gdstk.Cell("PAIR").add(gdstk.Reference(half, magnification=2))
    pair.add(gdstk.Reference(half, (40, 0), np.pi, 2, x_reflection=True))
    shape = gds(gdstk.Reference(pair, (0, -6), columns=1, rows=3, spacing=(0, 6)), cells=(half, pair), name=name)
    assert measure(shape.draw({})) == pytest.approx((240, 6, 6))
    assert measure(shape.draw({"dW": -0.5})) == pytest.approx((180, 4.5, 4.5))


def test_lengths_become_micrometres(gds, measure):
    assert measure(gds(beam().scale(1e-3), unit=1e-3).draw({})) == pytest.approx((80, 2, 2))


def test_a_layer_has_all_its_datatypes_unless_one_is_named(gds, measure):
    parts = beam(), beam(datatype=7).translate(0, 5)
    assert measure(gds(*parts).draw({})) == pytest.approx((160, 4, 4))
    assert measure(gds(*parts, layer="1/7").draw({})) == pytest.approx((80, 2, 2))


def test_holes_in_the_shuttle_and_structure_without_load_cost_no_cells(gds):
    holes = [gdstk.ellipse((x, y), 0.4) for x in range(42, 50, 2) for y in range(12, 50, 2)]
    shuttle = [*gdstk.boolean(gdstk.rectangle((40, 10), (50, 50)), holes, "not", layer=1)]
    idle = gdstk.rectangle((50, 0), (70, 1), layer=1), *gdstk.text("A1", 10, (0, 30), layer=1)
    busy = gds(beam(), *shuttle, gdstk.rectangle((40, 10), (50, 50), layer=3), *idle)
    assert len(busy.draw({}).coarse.cells) == len(gds(beam()).draw({}).coarse.cells)
    assert busy.warnings[0].startswith("1 of the mask's pieces")
    assert "(60, 0.5)" in busy.warnings[0]


def test_curves_of_many_short_edges_are_few_cells_and_no_corners(gds, measure):
    waist = [gdstk.ellipse((x, y), 2, tolerance=1e-5) for x in (2, 38) for y in (-3, 3)]
    waist += [gdstk.rectangle((2, y), (38, y + 4)) for y in (-5, 1)]
    parts = gdstk.boolean(gdstk.rectangle((-1, -3), (41, 3)), waist, "not", layer=1)
    assert sum(part.size for part in parts) > 700
    drawing = gds(*parts).draw({})
    assert len(drawing.coarse.cells) < 160
    assert not drawing.sharp
    assert measure(drawing)[0] == pytest.approx(80 + 16 - 4 * np.pi, rel=1e-3)


def test_fillets_at_an_angle_keep_their_beam_one_cell_wide(tmp_path):
    pads = [shapely.box(-20, -10, 0, 10), shapely.box(60, -10, 80, 10)]
    rounded = (
        shapely.union_all([*pads, shapely.box(-1, -1, 61, 1)]).buffer(0.5, quad_segs=100).buffer(-0.5, quad_segs=100)
    )
    layers = {k: affinity.rotate(area, 13, (0, 0)) for k, area in enumerate([rounded, *pads], start=1)}
    (tmp_path / "a.gds").write_bytes(mask_bytes(layers, ".gds"))
    shape = read_shape(tmp_path / "a.gds", {"fixed": ["2"], "driven": ["3"]})
    assert len(shape.draw({"dW": -0.2}).coarse.cells) < 300
    assert not shape.warnings


def test_a_round_hole_shrinks_with_the_bias(gds, measure):
    hole = gdstk.regular_polygon((20, 0), 0.2, 64)
    shape = gds(*gdstk.boolean(gdstk.rectangle((-1, -5), (41, 5)), hole, "not", layer=1))
    radius = np.sqrt(hole.area() / np.pi)
    assert measure(shape.draw({"dW": 0.4}))[0] == pytest.approx(416 - np.pi * (radius - 0.2) ** 2, rel=2e-5)


def test_slanted_shapes_that_were_drawn_to_abut_are_one(gds, measure):
    first = gdstk.Polygon([(-1, -1), (19, -1), (21, 2), (-1, 2)], layer=1)
    second = gdstk.Polygon([(19 + 2 / 3, 0), (41, 0), (41, 1), (19 + 4 / 3, 1)], layer=1)
    assert measure(gds(first, second).draw({})) == pytest.approx((80, 3, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("parts", "keys", "message"),
    [
        ([beam()], {"layer": 5}, "^layer: .*no layer '5'.*1/0, 2/0, 3/0"),
        ([beam()], {"cell": "top"}, "^cell: .*no cell 'top'.*TOP"),
        ([beam()], {"cells": [gdstk.Cell("OTHER")]}, "^cell: .*several top cells: OTHER, TOP"),
        ([beam(), gdstk.Reference("LOST")], {}, "places the cell 'LOST'"),
        ([beam(), beam(layer=9)], {"layer": None}, "^layer: name the structural layer"),
        ([beam(), beam(layer=3)], {}, "^driven: the shuttle meets an anchor"),
        ([beam()], {"pinned": ["2"]}, "^pinned: "),
        ([gdstk.rectangle((x, 0), (x + 20.99, 1), layer=1) for x in (-1, 20)], {}, "Look for a gap"),
        (
            [gdstk.Reference(a := gdstk.Cell("A").add(beam()), columns=9999, rows=9999, spacing=(1, 1))],
            {"cells": [a]},
            "limit",
        ),
    ],
)
def test_refusals(gds, parts, keys, message):
    with pytest.raises(MeshError, match=message):
        gds(*parts, **keys)


@pytest.mark.parametrize("name", ["a.gds", "a.oas"])
def test_a_mask_that_is_cut_short(gds, tmp_path, name):
    gds(beam(), name=name)
    whole = (tmp_path / name).read_bytes()
    for length in (0.3, 0.9):
        (tmp_path / name).write_bytes(whole[: int(length * len(whole))])
        with pytest.raises(MeshError, match="cut short"):
            read_shape(tmp_path / name, {"fixed": ["2"], "driven": ["3"]}, 1)


def loose_pieces(space):
    for start, end in ((-1, 5), (41, 5)), ((41, -5), (41, 5.001)), ((-1, -5), (-1, 5)), ((-1, 5), (41, 5)):
        space.add_line(start, end)
    space.add_line((18, -5), (-1, -5))
    space.add_line((22, -5), (41, -5))
    space.add_arc((20, -5), 2, 0, 180)


def inserted_holes(space):
    plate(space)
    space.doc.blocks.new("HOLE").add_circle((-1, 0), 1)
    space.add_blockref("HOLE", (8, 0), dxfattribs={"xscale": -2}).grid(size=(1, 2), spacing=(0, 20))


def hatched(space):
    hatch = space.add_hatch()
    hatch.paths.add_polyline_path([(-1, -5), (41, -5), (41, 5), (-1, 5)])
    hatch.paths.add_polyline_path([(10, -1), (30, -1), (30, 1), (10, 1)])


def shared_side(space):
    for start, end in ((-1, -5), (41, -5)), ((41, -5), (41, 5)), ((41, 5), (-1, 5)), ((-1, 5), (-1, -5)):
        space.add_line(start, end)
    space.add_line((20, -5), (20, 5))


@pytest.mark.parametrize(
    ("draw", "area"),
    [
        (loose_pieces, 400 - 2 * np.pi),
        (inserted_holes, 400 - 4 * np.pi),
        (hatched, 360),
        (shared_side, 400),
        (lambda space: ring(space, (-1, -5), (18, -5, -1), (22, -5), (41, -5), (41, 5), (-1, 5)), 400 - 2 * np.pi),
        (lambda space: space.add_lwpolyline([(-1, 0), (41, 0)], dxfattribs={"const_width": 10}), 400),
        (lambda space: (plate(space), plate(space), ring(space, (9, 0), (11, 0), (11, 8), (9, 8))), 406),
    ],
)
def test_dxf_entities(dxf, measure, draw, area):
    assert measure(dxf(draw).draw({})) == pytest.approx((area, 10, 10), rel=1e-4)


def test_binary_dxf_in_millimetres(dxf, measure):
    assert measure(dxf(plate, units=4, fmt="bin").draw({})) == pytest.approx((4e8, 1e4, 1e4))


@pytest.mark.parametrize(
    ("more", "units", "message"),
    [
        (lambda space: space.add_line((5, 0), (9, 0)), 13, r"closes no outline, from \(5, 0\)"),
        (lambda space: [space.add_circle((x, 0), 2) for x in (19, 21)], 13, "may be a shape or a hole"),
        (lambda space: space.add_polyface().append_face([(0, 0), (1, 0), (1, 1)]), 13, "a mesh entity"),
        (lambda space: space.add_blockref("LOST", (0, 0)), 13, "block 'LOST'"),
        (lambda space: None, 6, r"\$INSUNITS"),
    ],
)
def test_dxf_refusals(dxf, more, units, message):
    with pytest.raises(MeshError, match=message):
        dxf(lambda space: (plate(space), more(space)), units)


def test_a_dxf_file_as_an_editor_saves_it(dxf, measure, tmp_path):
    dxf(plate)
    path = tmp_path / "a.dxf"
    path.write_bytes(path.read_text().replace("\n", " \r\n").encode("utf-16"))
    assert measure(read_shape(path, {"fixed": ["2"], "driven": ["3"]}).draw({})) == pytest.approx((400, 10, 10))
