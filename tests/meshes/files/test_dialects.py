"""What a format allows beyond its usual use is honoured, or refused by name. The bodies are made of unit squares."""

import gzip
import random
import re

import h5py
import meshio
import numpy as np
import pytest

from meshes.coarse import MeshError

# Two squares side by side:  4 5 6
#                            1 2 3
NODES = "*Node\n1,\n2, 1\n3, 2, 0\n4, , 1\n5, 1, 1\n6, 2., 1.D0\n"
BAR = NODES + "*Element, type=CPS4, elset=all\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n"
ENDS = "*Nset, nset=anchor\n1, 4\n*Nset, nset=shuttle\n3, 6\n"
ASSEMBLY = f"""*Part, name=P
{BAR}{ENDS}*Nset, nset=Set-1
1, 2, 4, 5
*End Part
*Assembly, name=A
*Instance, name=low, part=P
*End Instance
*Instance, name=high, part=P
0, 3, 0
*End Instance
*Node
1, 9, 9
*Nset, nset=RP
1
*Nset, nset=Set-1, instance=low
1, 4
*Nset, nset=Set-1, instance=high, gen
1, 4, 3
*Nset, nset=both
low.shuttle, high.3, A.high.6
*Surface, type=node, name=tip
both
*Coupling, constraint name=C, ref node=RP, surface=tip
*Kinematic
*End Assembly
"""
BULK = """SOL 101
CEND
BEGIN BULK
CORD2R,7,,5.,0.,0.,5.,0.,1.,+
+,5.,1.,0.
GRID    1       7       0.      0.
GRID*   2               7               .1+1            0.
*       0.
GRID,3,7,20.-1
GRID,4,7,,1.
grid\t5\t7\t1.\t1.  $ a comment
GRID,6,,4.,2.
CQUAD4,1,1,1,2,5,4
CQUAD4,2,1,2,3,6,5
CBAR,3,8,3,6
CONM2,4,3,,1.
SPC1,9,123,1,4
ENDDATA
"""
POINTS = "POINTS 6 float\n0 0 0 1 0 0 2 0 0 0 1 0 1 1 0 2 1 0\n"
FLAGS = """POINT_DATA 6
NORMALS n float
0 0 1 0 0 1 0 0 1 0 0 1 0 0 1 0 0 1
TEXTURE_COORDINATES t 1 float
0 .5 1 0 .5 1
SCALARS anchor int
LOOKUP_TABLE default
1 0 0 1 0 0
METADATA
INFORMATION 0

FIELD FieldData 1
shuttle 1 6 double
0 0 1 0 0 1
"""
GRIDS = {
    "pixel and polygon": f"UNSTRUCTURED_GRID\n{POINTS}CELLS 2 10\n4 0 1 3 4\n4 1 2 5 4\nCELL_TYPES 2\n8 7\n",
    "one polygon": f"POLYDATA\n{POINTS}POLYGONS 1 7\n6 0 3 4 5 2 1\n",
    "strip": f"POLYDATA\n{POINTS}TRIANGLE_STRIPS 2 6\nOFFSETS vtktypeint64\n0 6\nCONNECTIVITY vtktypeint64\n0 3 1 4 "
    "2 5\n",
    "Lagrange": f"UNSTRUCTURED_GRID\n{POINTS}CELLS 3 13\n4 0 1 4 3\n3 1 2 5\n3 1 5 4\nCELL_TYPES 3\n70 69 69\n",
    "structured": f"STRUCTURED_GRID\nDIMENSIONS 3 2 1\n{POINTS}",
    "image": "STRUCTURED_POINTS\nDIMENSIONS 3 2 1\nORIGIN 0 0 0\nSPACING 1 1 1\n",
}
UNV = """    -1
  2411
1 1 1 11
0 0 0
2 1 1 11
2.0D+00 0 0
3 1 1 11
2 1 0
4 1 1 11
0 1 0
    -1
    -1
  2412
1 44 1 1 7 4
1 2 3 4
2 11 1 1 7 2
0 1 1
2 3
    -1
    -1
  2467
1 0 0 0 0 0 0 2
anchor
7 1 0 0 7 4 0 0
2 0 0 0 0 0 0 1
shuttle
8 2 0 0
    -1
"""


def legacy(grid):
    return f"# vtk DataFile Version 3.0\n\nASCII\nDATASET {GRIDS[grid]}{FLAGS}"


def piece(x, **arrays):
    def array(name, numbers):
        return f'<DataArray type="Float64" Name="{name}" format="ascii">{numbers}</DataArray>'

    cells = array("connectivity", "0 1 2 3") + array("offsets", 4) + array("types", 9)
    return (
        f'<Piece NumberOfPoints="4" NumberOfCells="1"><Points>{array("", f"{x} 0 0 {x + 1} 0 0 {x + 1} 1 0 {x} 1 0")}'
        f"</Points><Cells>{cells}</Cells><PointData>{''.join(map(array, arrays, arrays.values()))}</PointData></Piece>"
    )


def vtu(*pieces):
    return f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid>{"".join(pieces)}</UnstructuredGrid></VTKFile>'


PIECES = piece(0, anchor="1 0 0 1", shuttle="0 0 0 0"), piece(1, anchor="0 0 0 0", shuttle="0 1 1 0")
SAMPLES = {
    "bar.inp": (BAR + ENDS, {}, (2, 1, 1)),
    "short.inp": (
        (BAR + ENDS).replace("*Element, type", "*ELEM, TY").replace("Nset, nset", "N set,\nns"),
        {},
        (2, 1, 1),
    ),
    "mass.inp": (BAR + ENDS + "*Element, type=MASS, elset=m\n3, 6\n*Equation\n2\n3, 1, 1., 6, 1, -1.\n", {}, (2, 1, 1)),
    "assembly.inp": (ASSEMBLY, {"fixed": "Set-1", "driven": "both"}, (4, 2, 2)),
    "qualified.inp": (ASSEMBLY, {"fixed": "low.anchor HIGH.Set-1", "driven": "tip"}, (4, 4, 2)),
    "abaqus-shell.inp": (BAR.replace("CPS4", "S4R") + ENDS + "*Surface, name=s\n2, E2\n", {"driven": "s"}, (2, 1, 1)),
    "calculix-shell.inp": (BAR.replace("CPS4", "S4") + ENDS + "*Surface, name=s\n2, S4\n", {"driven": "s"}, (2, 1, 1)),
    "bulk.bdf": (BULK, {"fixed": ["SPC 9"], "driven": "8"}, (2, 1, 1)),
    "groups.unv": (UNV, {}, (2, 1, 1)),
    "pieces.vtu": (vtu(*PIECES), {}, (2, 1, 1)),
    **{f"{grid}.vtk": (legacy(grid), {}, (2, 1, 1)) for grid in GRIDS},
}


@pytest.mark.parametrize("name", SAMPLES)
def test_the_body_and_its_supports(read, measure, name):
    text, supports, expected = SAMPLES[name]
    assert measure(read(name, text, **supports).draw({})) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("system", "corner"),
    [
        ("5, 1, 0", (7, 2)),
        ("5, 0, 0, 5, 1, 0", (5, 2)),
        ("5, 0, 0, 4, 0, 0\n5, 3, 0", (5, 1)),
        ("5, 5\n*System", (2, 1)),
    ],
)
def test_abaqus_local_axes(read, system, corner):
    drawing = read("a.inp", f"*System\n{system}\n{BAR}{ENDS}").draw({})
    assert drawing.points[:, :2].max(axis=0) == pytest.approx(corner)


def test_abaqus_cylindrical_nodes(read, measure):
    nodes = "*Node, system=C\n1, 1, 0\n2, 2, 0\n3, 2, 90\n4, 1, 90\n*Element, type=CPE4\n1, 1, 2, 3, 4\n"
    ends = "*Nset, nset=anchor\n1, 2\n*Nset, nset=shuttle\n3, 4\n"
    assert measure(read("a.inp", nodes + ends).draw({})) == pytest.approx((1.5, 1, 1))


SECTIONS = "*Elset, elset=a\n1\n*Elset, elset=b\n2\n*Solid Section, elset=a, material=Si\n1.\n*Solid Section, elset=b, "


@pytest.mark.parametrize(
    ("name", "text", "supports", "cause"),
    [
        ("a.inp", ASSEMBLY, {"fixed": "Set-1", "driven": "RP"}, "'RP' is a reference point"),
        ("a.inp", ASSEMBLY, {"driven": "both"}, "several instances. Name low.anchor or high.anchor"),
        ("a.inp", ASSEMBLY, {"fixed": "Set-1", "driven": "low.shuttle"}, r"\*coupling on line 37, at \(2, 3\)"),
        ("a.inp", BAR + ENDS + "*Equation\n2\n2, 1, 1., 5, 1, -1.\n", {}, r"\*equation"),
        ("a.inp", BAR + ENDS + "*Element, type=SPRING1\n3, 5\n", {}, "SPRING1 elements"),
        ("a.inp", BAR + ENDS + SECTIONS + "material=Si\n2.\n", {}, "second material or thickness"),
        ("a.inp", BAR + ENDS + SECTIONS + "material=Au\n1.\n", {}, "second material or thickness"),
        ("a.inp", BAR + ENDS + "*Surface, name=anchor\n1, S1\n", {}, "both a node set and a surface"),
        ("a.inp", BAR + ENDS + "*Surface, name=s\n1, S5\n", {}, "no such face"),
        ("a.inp", BAR.replace("*Node", "*Node, offset=3") + ENDS, {}, "'offset' is not known"),
        ("a.bdf", BULK.replace("CONM2", "CELAS2"), {}, "CELAS2 cards"),
        ("a.bdf", BULK.replace("CORD2R", "CORD2S"), {}, "CORD2S system 7"),
        ("a.vtk", legacy("Lagrange").replace("70 69", "77 69"), {}, "type 77"),
        ("a.vtu", vtu(piece(0, a="1 2 2 1", b="1 1 2 2")), {"fixed": "1"}, "may mean 'a=1' or 'b=1'"),
    ],
)
def test_what_would_change_the_body_is_refused_by_name(read, name, text, supports, cause):
    with pytest.raises(MeshError, match=cause):
        read(name, text, **supports)


def test_a_tag_named_through_its_array(read, measure):
    shape = read("a.vtu", vtu(piece(0, a="1 2 2 1", b="1 1 2 2")), fixed="a=1", driven="a=2")
    assert measure(shape.draw({"dW": 0.5})) == pytest.approx((1.5, 1.5, 1.5))


def test_pieces_in_files_of_their_own_and_a_compressed_file(read, measure, tmp_path):
    for k, its in enumerate(PIECES):
        (tmp_path / f"{k}.vtu").write_text(vtu(its))
    listing = vtu('<Piece Source="0.vtu"/><Piece Source="1.vtu"/>').replace("Unstruct", "PUnstruct")
    assert measure(read("a.pvtu", listing).draw({})) == pytest.approx((2, 1, 1))
    assert measure(read("a.inp.gz", gzip.compress((BAR + ENDS).encode())).draw({})) == pytest.approx((2, 1, 1))


def test_med_groups_of_nodes(read, measure, tmp_path):
    mesh = meshio.Mesh([(0, 0), (2, 0), (2, 1), (0, 1)], [("quad", [(0, 1, 2, 3)])], {"point_tags": [1, 2, 2, 1]})
    mesh.point_tags = {1: ["anchor", "ends"], 2: ["shuttle", "ends"]}
    mesh.write(tmp_path / "a.med")
    assert measure(read("a.med").draw({})) == pytest.approx((2, 1, 1))
    with h5py.File(tmp_path / "a.med", "a") as file:
        file.copy("ENS_MAA/mesh", "ENS_MAA/other")
    with pytest.raises(MeshError, match="2 meshes"):
        read("a.med")


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_clear_error_or_a_sound_mesh(read, measure, name):
    text, supports, _ = SAMPLES[name]
    rng, words = random.Random(name), re.findall(r"[\w.+-]+|.|\n", text)
    for _ in range(40):
        damaged, k = list(words), rng.randrange(len(words))
        junk = rng.choice(["", "-1", "0", "9" * 30, "1e999", "nan", "*", ",", "\n", "\0", "é", rng.choice(words)])
        damaged[k : rng.choice([k, k + 1, k + 1, k + 8, len(words)])] = [junk]
        try:
            shape = read(name, "".join(damaged), **supports)
        except MeshError as error:
            assert len(error.problem) < 600
        else:
            assert np.isfinite(measure(shape.draw({}))).all()
