"""What is exported reads back as the same device, and CalculiX finds the same forces in it."""

import re
import shutil
import subprocess

import numpy as np
import pytest

import mems
from mems.cli import main
from mems.exports import calculix, elements
from reliability.errors import InputError

FILM = {"E": 164_000, "nu": 0.23, "thickness": 4.75}
BEAM = """DefineConstant[ rise = 3 ];
Point(1) = {0, 0, 0}; Point(2) = {40, rise, 0}; Point(3) = {40, rise + 1.5, 0}; Point(4) = {0, 1.5, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Physical Curve("anchor") = {4}; Physical Curve("shuttle") = {2};
"""
STUDY = """[model]
kind = "mesh"
file = "beam.geo"
fixed = "anchor"
driven = "shuttle"
theory = "plane-strain"
[constants]
E = 164000
nu = 0.23
thickness = 4.75
dW = -0.2
Sr = -50
[analysis]
kind = "curve"
travel = [0.5, 1.0]
"""
MASK = {"layer": 1, "fixed": "2", "driven": "3", "theory": "plane-strain"}


@pytest.fixture
def study(tmp_path):
    (tmp_path / "beam.geo").write_text(BEAM)
    (tmp_path / "beam.toml").write_text(STUDY)
    return tmp_path / "beam.toml"


@pytest.mark.parametrize(("suffix", "fillet"), [(".gds", 0), (".oas", 0), (".dxf", 1)])
def test_a_leg_becomes_its_whole_switch_with_the_same_forces(tmp_path, suffix, fillet):
    leg, travel = mems.Leg(theory="plane-strain"), [1.8, 7.2]
    assert "dW = -0.2" in mems.export(leg, tmp_path / f"a{suffix}", fillet=fillet)[1]
    forces = (
        mems.Imported(tmp_path / f"a{suffix}", **MASK).curve(travel, responses=False, dW=-0.2, Sr=-11, **FILM).force
    )
    # A mask is biased along the normal and the leg along y, and nanometre steps change a width by 0.04%.
    assert forces == pytest.approx(leg.curve(travel, responses=False, fillet=fillet).force, abs=0.15)


@pytest.mark.parametrize(("name", "keys"), [("a.msh", {"fixed": "fixed", "driven": "driven"}), ("a.gds", MASK)])
def test_a_stored_design_is_found_from_any_folder(study, tmp_path, name, keys):
    result = mems.run(study, out=tmp_path / "out", plots=False)
    stored = tmp_path / "out/result.json"
    stored.write_text(stored.read_text().replace('"status"', '"design": {"rise": 5.0}, "status"', 1))
    assert main(["export", str(stored), str(tmp_path / name), "--biased"]) == 0
    points = mems.Imported(tmp_path / name, **keys).draw(**FILM).points
    assert np.ptp(points[:, :2], axis=0) == pytest.approx((40, 6.5 - 0.2 * np.hypot(1, 5 / 40)), abs=1e-3)
    assert result.inputs["rise"] == 3


def test_a_mask_is_written_with_its_release_holes_and_shown_on_the_page(tmp_path):
    result = mems.run(
        "mask",
        set={
            "analysis": {"kind": "curve", "travel": [1.0]},
            "model.estimator": "none",
            "model.verification": "uncorrected",
        },
    )
    assert [text.get_text() for text in result.plot("layout").get_legend().get_texts()] == [
        "anchors",
        "shuttle",
        "elastic body",
    ]
    mems.export(result, tmp_path / "a.gds")
    structure = mems.Imported(tmp_path / "a.gds", **MASK).shape.layout.structure
    assert sum(part.area for part in structure) == pytest.approx(2 * 30 * 30 + 20 * 48 - 40 * np.pi + 480, rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model.theory": "plane-stress", "constants.legs": 2, "model.drive": "probe"},
        {"model.fixed": None, "model.pinned": "anchor", "model.drive": "sliding", "model.direction": [1, -2]},
        {"model.theory": "3d", "model.material": "cubic", "constants.E": None, "constants.nu": None},
    ],
)
def test_calculix_runs_the_deck_to_the_same_forces(study, tmp_path, monkeypatch, changes):
    assert shutil.which("ccx"), "This test runs CalculiX. On Debian or Ubuntu: apt-get install calculix-ccx"
    monkeypatch.setattr(calculix, "_INCREMENTS", 1)
    monkeypatch.setattr(elements, "_PLANE_CELLS", 300)
    monkeypatch.setattr(elements, "_SOLID_CELLS", 20)
    changes |= {"analysis.travel": [0.5], "constants.dW": 0}
    mems.export(study, tmp_path / "job.inp", set=changes)
    subprocess.run(["ccx", "-i", "job"], cwd=tmp_path, check=True, capture_output=True)
    total = np.array(re.findall(r"total force .*\n\s*(\S+)\s+(\S+)", (tmp_path / "job.dat").read_text())[-1], float)
    setup = mems.setup.set_up(mems.runner.load_study(study, changes))
    (ours,) = setup.base.curve([0.5], responses=False, **setup.base_inputs()).force
    assert total @ setup.base.supports.direction == pytest.approx(ours, rel=5e-3)


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("a.stl", {}, ".gds, .oas, .dxf"),
        ("a.gds", {"model.drive": "probe"}, "cannot say 'probe'"),
        ("a.gds", {"model.fixed": None, "model.pinned": "anchor"}, "where a pin is"),
        ("a.gds", {"model.units": {"length": "in"}}, "known unit"),
        ("a.inp", {"constants.Sr": -5000}, "residual strain"),
    ],
)
def test_what_a_format_cannot_say_is_refused(study, tmp_path, name, changes, message):
    with pytest.raises(InputError, match=message):
        mems.export(study, tmp_path / name, set=changes)
    assert not (tmp_path / name).exists()
