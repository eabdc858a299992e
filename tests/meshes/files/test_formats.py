"""Every format, as its own program writes it, gives the body that was drawn."""

import pickle

import meshio
import numpy as np
import pytest

AREA = 20 - np.pi / 4
CELLS = {
    "triangles": {},
    "mixed": {"RecombineAll": 1, "RecombinationAlgorithm": 0},
    "quadrilaterals": {"SubdivisionAlgorithm": 1},
    "serendipity": {"SubdivisionAlgorithm": 1, "SecondOrderIncomplete": 1},
}
FORMATS = {
    "4.1": ("a.msh", {}),
    "4.1 binary": ("a.msh", {"Binary": 1}),
    "4.1 with all elements": ("a.msh", {"SaveAll": 1}),
    "2.2": ("a.msh", {"MshFileVersion": 2.2}),
    "2.2 binary": ("a.msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "4.0": ("a.msh", {"MshFileVersion": 4.0}),
    "4.1 parametric": ("a.msh", {"SaveParametric": 1}),
    "2.2 parametric": ("a.msh", {"MshFileVersion": 2.2, "SaveParametric": 1}),
    "MED": ("a.med", {}),
    "universal": ("a.unv", {"SaveGroupsOfElements": 1}),
    "Abaqus lines": ("a.inp", {}),
    "Abaqus nodes": ("a.inp", {"SaveGroupsOfNodes": 1}),
}


@pytest.mark.parametrize("cells", CELLS)
@pytest.mark.parametrize("form", FORMATS)
def test_second_order_meshes_keep_the_round_hole(export, read, measure, form, cells):
    name, options = FORMATS[form]
    if (form, cells) in (("universal", "mixed"), ("universal", "quadrilaterals")):
        options = options | {"SecondOrderIncomplete": 1}  # gmsh writes no nine-node cells there
    export(name, ElementOrder=2, **options, **CELLS[cells])
    assert measure(read(name).draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


@pytest.mark.parametrize("reverse", ["", "ReverseMesh Surface{1};"])
@pytest.mark.parametrize("cells", ["triangles", "mixed"])
def test_first_order_meshes_in_either_orientation(export, read, measure, bracket, cells, reverse):
    export("a.msh", bracket + "Transfinite Curve{11:14} = 5;" + reverse, **CELLS[cells])
    hole = 16 * 0.5**2 * np.sin(2 * np.pi / 16) / 2
    assert measure(read("a.msh").draw({})) == pytest.approx((20 - hole, 4, 2), rel=1e-8)


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_groups_that_overlap_share_tags_or_have_no_name(export, read, measure, bracket, version):
    groups = bracket.split("Physical")[0] + (
        'Physical Curve("ends", 1) = {2, 6}; Physical Curve("anchor", 2) = {6}; Physical Curve(7) = {-2};'
        'Physical Surface("film", 2) = {1}; Physical Surface("all", 7) = {1};'
    )
    export("a.msh", groups, MshFileVersion=version, ElementOrder=2)
    assert measure(read("a.msh", driven="7").draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


@pytest.mark.parametrize("style", ["flags", "point sets", "cell sets", "tags"])
def test_vtu_boundaries(export, read, measure, tmp_path, style):
    source = meshio.gmsh.read(export("a.msh", ElementOrder=2))
    x, names = source.points[:, 0], {}
    ends = {"anchor": x == 0, "shuttle": x == 6}
    mesh = meshio.Mesh(source.points, source.cells)
    if style == "flags":
        mesh.point_data = {name: mask.astype(float) for name, mask in ends.items()}
    elif style == "point sets":
        mesh.point_sets = {name: np.flatnonzero(mask) for name, mask in (ends | {"third": x == 4}).items()}
    elif style == "cell sets":
        mesh.cell_sets = {name: source.cell_sets[name] for name in ("anchor", "shuttle", "film")}
    else:
        mesh.cell_data, names = source.cell_data, {"fixed": "1", "driven": "2"}
    mesh.write(tmp_path / "a.vtu")
    assert measure(read("a.vtu", **names).draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


@pytest.mark.parametrize("encoding", ["binary", "utf-8", "utf-8-sig", "utf-16"])
def test_legacy_vtk_from_gmsh(export, read, measure, encoding):
    path = export("a.vtk", ElementOrder=2, Binary=int(encoding == "binary"))
    if encoding != "binary":
        path.write_text(path.read_text(), encoding, newline="\r\n")
    assert measure(read("a.vtk", fixed="1", driven="2").draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


CAE = """*Heading
** Job name: Job-1, in µm
*Part, name=Unused
*Node
1, 9., 9.
*End Part
*Part, name=Beam
*Include, input=nodes.inp
*Element, type=CPE4R,
 elset=Body
1, 10, 20,
 50, 40
*ELEMENT, TYPE=CPS4
2, 20, 30, 60, 60
*Element, type=CPE3
3, 20, 50, 60
*Nset, nset=Low
10,
*Nset, nset="Anchor"
Low, 40
*Elset, elset=Anchor
1,
*End Part
*Assembly, name=Assembly
*Instance, name=Beam-1, part=Beam
5., 0., 0.
5., 0., 0., 5., 0., 1., 90.
*End Instance
*Node
10, 7., 7., 0.
*Elset, elset=_Shuttle_S2, internal, instance=Beam-1, generate
2, 2
*Surface, type=ELEMENT, name=Shuttle
_Shuttle_S2, S2
*End Assembly
*Step
*Node Output
U,
"""


def test_an_abaqus_assembly(read, measure, tmp_path):
    (tmp_path / "nodes.inp").write_text("*Node\n10, 0., 0.\n20, 2.D0, 0\n30, 4,0\n40, , 1\n50, 2, 1\n60, 4, 1.\n")
    drawing = read("job.inp", CAE.encode("cp1252")).draw({})
    assert measure(drawing) == pytest.approx((4, 1, 1))
    assert drawing.points[:, :2].min(axis=0) == pytest.approx((4, 0))
    assert drawing.points[:, :2].max(axis=0) == pytest.approx((5, 4))


def test_a_node_set_along_both_faces_does_not_hold_what_lies_between(read, measure, deck):
    text = deck("###").replace("nset=ANCHOR", "nset=ANCHOR\n2, 3")
    assert measure(read("a.inp", text).draw({})) == pytest.approx((3, 3, 1))


def test_a_line_through_the_body_can_be_driven(read, measure, deck):
    text = deck("##", "##") + "*Nset, nset=MIDDLE\n2, 3, 7\n"
    assert measure(read("a.inp", text, fixed="anchor shuttle", driven="middle").draw({})) == pytest.approx((4, 4, 2))


def test_a_quadrilateral_with_a_straight_corner_is_cut(read, measure, deck):
    text = deck("##", "##").replace("\n3, 1, 1\n", "\n3, 0.5, 0.5\n")
    drawing = read("a.inp", text).draw({})
    assert len(drawing.coarse.cells) == 2 * 3 + 3 * 4
    assert measure(drawing) == pytest.approx((4, 2, 2))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["a.msh", "a.inp", "source.geo"])
def test_text_as_windows_saves_it(export, read, tmp_path, name, encoding):
    export(name.replace("source.geo", "a.msh"))
    saved = (tmp_path / name).read_text().replace("\n", " \r\n").encode(encoding)
    assert np.array_equal(read("SAVED" + name.upper(), saved).draw({}).points, read(name).draw({}).points)


def test_a_shape_outlives_its_file_and_is_known_by_its_contents(read, deck, tmp_path):
    shape = read("a.inp", deck("###", across=2))
    (tmp_path / "a.inp").unlink()
    copy = pickle.loads(pickle.dumps(shape))
    assert np.array_equal(copy.draw({"dW": 0.1}).points, shape.draw({"dW": 0.1}).points)
    assert shape.fingerprint() == read("b.inp", "** moved\n" + deck("###", across=2)).fingerprint()
    assert shape.fingerprint() != read("a.inp", deck("###", across=2, scale=1.001)).fingerprint()
    assert shape.fingerprint() != read("b.inp", fixed="shuttle", driven="anchor").fingerprint()


@pytest.mark.parametrize("field_format", [0, 1, 2])
def test_nastran_from_gmsh_in_free_small_and_large_fields(export, read, measure, field_format):
    export("a.bdf", ElementOrder=2, SecondOrderIncomplete=1, BdfFieldFormat=field_format, **CELLS["mixed"])
    assert measure(read("a.bdf", fixed="6", driven="2").draw({})) == pytest.approx((AREA, 4, 2), rel=2e-5)


@pytest.mark.parametrize("cells", ["triangles", "quadrilaterals"])
def test_cubic_cells(export, read, measure, cells):
    export("a.msh", ElementOrder=3, **CELLS[cells])
    assert measure(read("a.msh").draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


def test_a_partitioned_mesh(export, read, measure):
    export("a.msh", ElementOrder=2, NbPartitions=3)
    assert measure(read("a.msh").draw({})) == pytest.approx((AREA, 4, 2), rel=1e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_a_deck_as_meshio_writes_it(export, read, measure, tmp_path, order):
    source = meshio.gmsh.read(export("a.msh", ElementOrder=order, **CELLS["mixed"]))
    sets = {name: source.cell_sets[name] for name in ("anchor", "shuttle")}
    meshio.Mesh(source.points, source.cells, cell_sets=sets).write(tmp_path / "a.inp")
    assert measure(read("a.inp").draw({})) == pytest.approx(measure(read("a.msh").draw({})))
