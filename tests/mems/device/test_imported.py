"""Users' own devices, against FElupe, beam theory and the leg."""

import pickle
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import felupe
import gmsh
import meshio
import numpy as np
import pytest

import mems
from mems.fields import write_fields
from reliability.errors import InputError
from reliability.model import Request

SILICON = {"E": 164000.0, "nu": 0.23, "thickness": 4.75}
PLAIN = {"verification": "uncorrected", "estimator": "none"}
ENDS = {"fixed": "anchor", "driven": "shuttle"}
NAMES = 'Physical Curve("anchor") = {4}; Physical Curve("shuttle") = {2}; Physical Surface("film") = {1};\n'


def beam(folder, unit=1.0, turn=0.0):
    """A clamped and guided strip that tapers, from a geometry drawn in any unit and direction."""
    path = folder / f"beam-{unit}-{turn}.geo"
    path.write_text(f"""
        DefineConstant[ span = {60 * unit}, rise = {5 * unit}, root = {1.2 * unit}, tip = {unit} ];
        Point(1) = {{0, -root / 2, 0}}; Point(2) = {{span, rise - tip / 2, 0}};
        Point(3) = {{span, rise + tip / 2, 0}}; Point(4) = {{0, root / 2, 0}};
        Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, {turn}}} {{ Point{{1:4}}; }}
        Line(1) = {{1, 2}}; Line(2) = {{2, 3}}; Line(3) = {{3, 4}}; Line(4) = {{4, 1}};
        Curve Loop(1) = {{1:4}}; Plane Surface(1) = {{1}};
        {NAMES}""")
    return path


@pytest.mark.parametrize("order", [1, 2])
def test_an_unstructured_mesh_gives_felupes_forces(tmp_path, order):
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.parser.setNumber("span", [20.0])
        gmsh.parser.setNumber("rise", [2.0])
        gmsh.merge(str(beam(tmp_path)))
        for option, value in {"MeshSizeMax": 0.95, "SubdivisionAlgorithm": 1, "ElementOrder": order}.items():
            gmsh.option.setNumber(f"Mesh.{option}", value)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "beam.msh"))
    finally:
        gmsh.finalize()
    travel = np.linspace(0.5, 3, 6)
    ours = mems.Imported(tmp_path / "beam.msh", **ENDS, order=order, **PLAIN).curve(travel, **SILICON)

    source, kind = meshio.gmsh.read(tmp_path / "beam.msh"), ("quad", "quad9")[order - 1]
    mesh = felupe.Mesh(source.points[:, :2], source.cells_dict[kind], kind)
    assert {3, 6} <= set(np.bincount(mesh.cells[:, :4].ravel())), "the mesh should be unstructured"
    region = (felupe.RegionQuad, felupe.RegionBiQuadraticQuad)[order - 1](mesh)
    field = felupe.FieldContainer([felupe.FieldPlaneStrain(region, dim=2)])
    supports = {
        "anchor": felupe.Boundary(field[0], fx=0),
        "guide": felupe.Boundary(field[0], fx=20, skip=(0, 1)),
        "drive": felupe.Boundary(field[0], fx=20, skip=(1, 0)),
    }
    solid = felupe.SolidBody(felupe.NeoHookeCompressible(mu=164000 / 2.46, lmbda=164000 * 0.23 / 1.23 / 0.54), field)
    step = felupe.Step([solid], ramp={supports["drive"]: -travel}, boundaries=supports)
    job = felupe.CharacteristicCurve([step], boundary=supports["drive"])
    job.evaluate(verbose=False, tol=1e-9)
    assert ours.force == pytest.approx(-4.75 * np.array(job.y)[:, 1], rel=1e-6)


def test_a_flexure_has_the_stiffness_of_beam_theory_after_its_etch(tmp_path):
    flexure = mems.Imported(beam(tmp_path), **ENDS, direction=(0, 1), tolerance=1e-7)
    curve = flexure.curve([1e-3], responses=False, rise=0, root=1.2, tip=1.2, dW=-0.2, E=1e5, nu=0, thickness=1)
    bending, shear = 60**3 / 1e5, 1.2 * 60 / 0.5e5  # compliances L³/12EI and L/κGA, at unit width
    assert curve.force[0] == pytest.approx(1e-3 / (bending + shear), rel=2e-4)


def test_units_and_direction_change_nothing(tmp_path):
    plain = mems.Imported(beam(tmp_path), **ENDS).curve([], dW=-0.1, Sr=-11, **SILICON)
    turned = mems.Imported(beam(tmp_path, 1e-6, 2.0), **ENDS, direction=(3 * np.sin(2), -3 * np.cos(2)))
    si = turned.curve([], dW=-0.1e-6, Sr=-11e6, E=164e9, nu=0.23, thickness=4.75e-6)
    assert plain.bistable
    for name in ("F_max", "F_min", "E2", "E3"):
        assert 1e6 * si.responses[name] == pytest.approx(plain.responses[name], rel=1e-3)


def test_gradients_by_parameters_and_bias_match_differences_on_the_moving_mesh(tmp_path):
    path = beam(tmp_path)
    device = mems.Imported(path, **ENDS, **PLAIN)
    path.unlink()
    device, names = pickle.loads(pickle.dumps(device)), ("rise", "root", "dW")
    at = {name: np.array([value]) for name, value in (SILICON | {"rise": 5, "root": 1.2, "dW": -0.1}).items()}
    centre = device.evaluate(at, Request(("F_min",), names))
    near = Request(("F_min",), start=centre.start)
    for name, gradient in zip(names, centre.gradients["F_min"][0], strict=True):
        up, down = (device.evaluate(at | {name: at[name] + h}, near).values["F_min"][0] for h in (1e-3, -1e-3))
        assert gradient == pytest.approx((up - down) / 2e-3, rel=1e-3)


def test_a_bias_that_removes_the_beam_is_refused_alone_and_fails_among_samples(tmp_path):
    device = mems.Imported(beam(tmp_path), **ENDS, **PLAIN)
    with pytest.raises(InputError, match=r"^dW: .*removes a feature"):
        device.check(SILICON | {"dW": -1.1})
    samples = {name: np.full(2, value) for name, value in SILICON.items()} | {"dW": np.array([-1.1, 0.0])}
    answer = device.evaluate(samples, Request(("F_max",)))
    assert list(answer.failures) == [0]
    assert np.isnan(answer.values["F_max"]).tolist() == [True, False]


def test_a_plain_assignment_is_refused_as_an_input_with_the_mend(tmp_path):
    path = beam(tmp_path)
    path.write_text("gap = 3;" + path.read_text())
    study = {"model": {"kind": "mesh", "file": str(path), **ENDS}, "constants": SILICON}
    with pytest.raises(InputError, match=r"^constants\.gap: .*DefineConstant"):
        mems.run(study, set={"constants.gap": 4, "analysis.kind": "curve"})
    with pytest.raises(InputError, match=r"^analysis\.over\.gap: .*DefineConstant"):
        mems.run(study, set={"analysis": {"kind": "sweep", "over": {"gap": [3, 4]}}})
    with pytest.raises(InputError, match=r"^gap: .*DefineConstant"):
        mems.Imported(path, **ENDS).curve(gap=4, **SILICON)


def test_a_parameter_may_not_take_the_name_of_the_films_thickness(tmp_path):
    path = beam(tmp_path)
    path.write_text(path.read_text().replace("tip", "thickness"))
    with pytest.raises(InputError, match="parameter 'thickness'"):
        mems.Imported(path, **ENDS)


@pytest.mark.parametrize("radius", [0.5, 2.0])
def test_fillets_drawn_in_gmsh_agree_with_the_legs_own(tmp_path, radius):
    """The two meshes share no code, and the drawn fillets run on into a cusp at the wall."""
    (tmp_path / "rounded.geo").write_text(f"""
        r = {radius}; h = 0.75; L = 60;
        For k In {{0:1}}
          s = 2 * k - 1; p = 10 * k;
          Point(p + 1) = {{0, s * (h + r), 0}}; Point(p + 2) = {{r, s * (h + r), 0}}; Point(p + 3) = {{r, s * h, 0}};
          Point(p + 6) = {{L, s * (h + r), 0}}; Point(p + 5) = {{L - r, s * (h + r), 0}};
          Point(p + 4) = {{L - r, s * h, 0}};
          Circle(p + 5) = {{p + 1, p + 2, p + 3}}; Line(p + 6) = {{p + 3, p + 4}};
          Circle(p + 7) = {{p + 4, p + 5, p + 6}};
        EndFor
        Line(2) = {{6, 16}}; Line(4) = {{11, 1}};
        Curve Loop(1) = {{5, 6, 7, 2, -17, -16, -15, 4}}; Plane Surface(1) = {{1}};
        {NAMES}""")
    device = mems.Imported(tmp_path / "rounded.geo", **ENDS)
    drawn = device.curve([2.0], responses=False, fields=True, **SILICON)
    straight = {"W0": 1.5} | {
        f"{stem}{k}": x for k in (1, 2, 3, 4) for stem, x in (("L", 15), ("theta", 0), ("W", 1.5))
    }
    built = mems.Leg().curve([2.0], responses=False, fields=True, fillet=radius, dW=0, Sr=0, legs=1, **straight)
    assert drawn.force == pytest.approx(built.force, rel=2e-4)
    assert drawn.frames[0].von_mises.max() == pytest.approx(built.frames[0].von_mises.max(), rel=0.03)
    assert not device.draw(dW=-0.2, **SILICON).sharp


@pytest.mark.parametrize("radius", [0.1, 0.5])
def test_the_stress_of_the_rounded_leg_converges(radius):
    coarse, fine = (mems.Leg(elements=n, **PLAIN).curve([], fillet=radius) for n in (200, 800))
    assert coarse.S_max == pytest.approx(fine.S_max, rel=0.005)
    assert not fine.warnings


@pytest.mark.parametrize("order", [1, 2])
def test_fields_open_again_with_their_values_and_cells_in_vtks_order(tmp_path, order):
    device = mems.Imported(beam(tmp_path), **ENDS, order=order, verification="corrected")
    write_fields(device.curve([0, 1, 2], responses=False, fields=True, **SILICON).frames, tmp_path)
    curve = device.curve([0.5, 1.5], responses=False, fields=True, **SILICON)
    index, *steps = write_fields(curve.frames, tmp_path)
    listed = [
        (float(each.get("timestep")), tmp_path / each.get("file")) for each in ElementTree.parse(index).iter("DataSet")
    ]
    assert listed == list(zip([0.5, 1.5], sorted(Path(tmp_path, "fields").iterdir()), strict=True))

    mesh = meshio.vtu.read(steps[1])
    driven = np.isclose(mesh.points[:, 0], 60)
    assert np.allclose(mesh.point_data["displacement"][driven], [0, -1.5, 0])
    assert np.allclose(mesh.point_data["adjoint"][driven], [0, -1, 0])
    assert np.array_equal(mesh.point_data["von_mises"], curve.frames[1].von_mises)
    assert np.array_equal(mesh.cell_data["error_indicator"][0], curve.frames[1].indicators)
    x, y, _ = mesh.points[mesh.cells[0].data[:, [0, 4, 1, 5, 2, 6, 3, 7] if order == 2 else [0, 1, 2, 3]]].T
    assert (x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)).sum() / 2 == pytest.approx(60 * 1.1)


def test_a_large_geometry_does_not_spoil_a_small_one_read_after_it(tmp_path):
    mems.Imported(beam(tmp_path, 1e3), **ENDS)
    small = mems.Imported(beam(tmp_path, 1e-6, 2.0), **ENDS)
    assert small.defaults["tip"] == 1e-6
