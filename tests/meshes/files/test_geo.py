"""Geometries with parameters."""

import builtins
import pickle

import numpy as np
import pytest

from meshes.coarse import MeshError

PLATE = """SetFactory("OpenCASCADE");
length = DefineNumber[4, Name "Parameters/Length [µm]", Min 1];
size = DefineNumber[0.5];
If (!Exists(radius))
  radius = 0.3;
EndIf
DefineConstant[ width = {length / 2, Name "Width", ReadOnly 1}, label = "plate" ];  // DefineConstant[ ghost = 1 ];
Rectangle(1) = {0, 0, 0, length, width};
Disk(2) = {1, 1, 0, radius};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
Include "parts/names.geo";
Mesh.MeshSizeMax = size;
Mesh 2;
Save "plate.msh";
Exit;
"""
NAMES = """Physical Curve("anchor") = Curve In BoundingBox{-0.01, -1, -1, 0.01, 99, 1};
Physical Curve("shuttle") = Curve In BoundingBox{length - 0.01, -1, -1, length + 0.01, 99, 1};"""


@pytest.fixture
def plate(read, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/names.geo").write_text(NAMES)
    return read("plate.geo", PLATE)


def test_parameters_are_the_declared_numbers_that_follow_from_no_other(plate, measure, tmp_path):
    assert plate.defaults == {"length": 4, "radius": 0.3, "size": 0.5, "dW": 0}
    (tmp_path / "parts/names.geo").unlink()
    drawing = pickle.loads(pickle.dumps(plate)).draw({"length": 6, "radius": 0.5})
    assert measure(drawing) == pytest.approx((18 - np.pi / 4, 3, 3), rel=1e-5)
    assert not list(tmp_path.glob("*.msh"))


def test_small_changes_move_the_mesh_and_large_ones_make_another(plate, measure):
    first = plate.draw({})
    near = plate.draw({"length": 4.2, "radius": 0.33}, first.meshed_at)
    assert near.coarse is first.coarse
    assert near.meshed_at == first.meshed_at
    assert measure(near) == pytest.approx((4.2 * 2.1 - np.pi * 0.33**2, 2.1, 2.1), rel=1e-5)

    far = plate.draw({"radius": 0.9}, first.meshed_at)
    assert far.meshed_at["radius"] == 0.9
    assert measure(far) == pytest.approx((8 - np.pi * 0.81, 2, 2), rel=1e-5)
    finer = plate.draw({"size": 0.1}, first.meshed_at)
    assert len(finer.coarse.cells) > len(first.coarse.cells)


def test_derivatives_give_those_of_the_area(read, bracket, measure):
    shape = read("a.geo", bracket)
    drawing = shape.draw({"length": 6.2, "radius": 0.52, "dW": -0.2}, shape.draw({}).meshed_at)
    rim = 2 * np.pi * 0.62
    exact = {"length": 1.8, "radius": -rim, "dW": 6.2 + 1 + rim / 2, "E": 0}
    for derivative, rate in zip(drawing.derivatives(list(exact)), exact.values(), strict=True):
        up, down = (
            measure(type(drawing)(**vars(drawing) | {"points": drawing.points + h * derivative})) for h in (1e-4, -1e-4)
        )
        assert (up[0] - down[0]) / 2e-4 == pytest.approx(rate, rel=1e-4)


def test_a_count_has_no_derivative(read, bracket):
    counted = "DefineConstant[ n = 2 ];" + bracket + "For i In {1:n}\n Line(50 + i) = {10, 10 + i};\n EndFor"
    by_count, by_length = read("a.geo", counted).draw({}).derivatives(["n", "length"])
    assert np.isnan(by_count[:, :2]).all()
    assert by_length.max() == pytest.approx(1)


def test_faults_name_their_line_or_their_parameters(read, bracket):
    with pytest.raises(MeshError, match=r"a.geo fails in gmsh: line 4.*Unknown variable 'lenght'"):
        read("a.geo", "/* two\nlines */" + bracket.replace("{length, 0", "{lenght, 0"))
    with pytest.raises(MeshError, match=r"radius = 2.1, a.geo is tangled"):
        read("a.geo", bracket).draw({"radius": 2.1})
    with pytest.raises(MeshError, match="applies that edge bias itself"):
        read("a.geo", "DefineConstant[ dW = 0 ];" + bracket)


@pytest.mark.parametrize(
    ("error", "fix"), [(ImportError("gmsh"), "pip install gmsh"), (OSError("libGLU.so.1"), "install .*libglu1-mesa")]
)
def test_without_gmsh_meshes_are_still_read(read, export, measure, monkeypatch, error, fix):
    export("a.msh")
    real_import = builtins.__import__

    def without_gmsh(name, globals=None, locals=None, fromlist=(), level=0):
        if name == "gmsh" and not level:
            raise error
        return real_import(name, globals, locals, fromlist, level)

    monkeypatch.setattr(builtins, "__import__", without_gmsh)
    with pytest.raises(MeshError, match=fix):
        read("source.geo")
    assert measure(read("a.msh").draw({}))[1:] == pytest.approx((4, 2))


BOX = """
Point(1) = {0, 0, 0}; Point(2) = {a, 0, 0}; Point(3) = {a, b, 0}; Point(4) = {0, b, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("anchor") = {4}; Physical Curve("shuttle") = {2};
"""


@pytest.mark.parametrize(
    ("head", "area"),
    [
        ("DefineConstant[ a = 4 ]; a = a / 2; b = 1;", 4),
        ("If (!Exists(a))\n a = 4;\n EndIf\n a *= 2; DefineConstant[ b = a / 8 ];", 32),
        ("DefineConstant[ a = 4, b = Ceil(a / 5) ];", 16),
        ("b = 1; DefineConstant[ b = 3, a = 4 ];", 8),
        ("DefineConstant[ a = 4 ]; b = 1; Mesh.ScalingFactor = 1e-3;", 8e-6),
        ("DefineConstant[ a = 4 ]; b = 1; Mesh.ScalingFactor = 1e-3; Mesh.Algorithm = 5;", 8e-6),
    ],
)
def test_a_script_sees_its_input_as_gmsh_would_set_it(read, measure, head, area):
    shape = read("a.geo", head + BOX)
    assert shape.defaults == {"a": 4, "dW": 0}
    assert measure(shape.draw({"a": 8}))[0] == pytest.approx(area)


@pytest.mark.parametrize(
    ("asked", "cells"),
    [("", 20), ("MeshSize{1:4} = 0.5;", 80), ("Transfinite Curve{:} = 4; Transfinite Surface{1};", 9)],
)
def test_the_cells_that_a_script_asks_for(read, asked, cells):
    assert len(read("a.geo", "a = 20; b = 1;" + BOX + asked).draw({}).coarse.cells) == cells


def test_a_support_that_is_partly_loose_in_the_body_is_refused(read):
    loose = 'Point(5) = {1, 0.4, 0}; Point(6) = {3, 0.4, 0}; Line(5) = {5, 6}; Physical Curve("anchor") += {5};'
    with pytest.raises(MeshError, match="Curve In Surface"):
        read("a.geo", "a = 20; b = 1;" + BOX + loose).draw({})
