import runpy
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from scipy.stats import norm

import mems
from mems.output import pictures
from mems.plots import mesh, style
from meshes.leg import outline
from reliability.errors import InputError

LEG = {"kind": "leg", "theory": "plane-strain", "elements": 200, "order": 1, "verification": "uncorrected"}
RANDOM = {
    "R": {"distribution": "normal", "mean": 5, "std": 0.8},
    "S": {"distribution": "normal", "mean": 2, "std": 0.6},
}


def margin(**analysis):
    """R - S is normal, with mean 3 and standard deviation 1."""
    model = {"kind": "formula", "responses": {"g": "R - S"}}
    return mems.run({"model": model, "random": RANDOM, "analysis": {"kind": "reliability", **analysis}})


def named(ax):
    return {name: artist for artist, name in zip(*ax.get_legend_handles_labels(), strict=True)}


@pytest.fixture
def ax(pyplot):
    return pyplot.subplots()[1]


def test_plots_share_a_callers_axes_and_leave_the_callers_settings_alone(ax, pyplot):
    before = dict(matplotlib.rcParams)
    for method in ("form", "mv"):
        assert margin(method=method, levels=[4, 1, 2]).plot("cdf", ax, name=method) is ax
    first, second = named(ax).values()
    assert first.get_xydata() == pytest.approx(np.transpose([[1, 2, 4], norm.cdf([-2, -1, 1])]), abs=1e-6)
    assert first.get_linestyle() != second.get_linestyle()
    assert len(pyplot.get_fignums()) == 1
    assert dict(matplotlib.rcParams) == before


def test_series_can_be_told_apart_without_colour(ax):
    lines = [style.series(ax, [0], [0]) for _ in range(13)]
    assert len({(line.get_linestyle(), line.get_marker()) for line in lines}) == 13


def test_the_band_of_a_sample_holds_the_true_cdf(ax):
    margin(method="monte-carlo", samples=4000, levels=[3]).plot("cdf", ax)
    (band,) = named(ax)["95% band"].get_paths()
    levels = np.linspace(1.5, 4.5, 31)
    assert band.contains_points(np.transpose([levels, norm.cdf(levels - 3)])).mean() > 0.8
    assert not band.contains_points(np.transpose([levels, norm.cdf(levels - 3.2)])).any()


def test_a_far_tail_gets_a_logarithmic_axis(ax):
    assert margin(method="form", levels=[-2, 0]).plot(ax=ax).get_yscale() == "log"


def test_importance_factors_are_the_shares_of_the_variance(ax):
    margin(method="form", levels=[0]).plot("importance", ax)
    bars = {name.get_text(): bar.get_width() for name, bar in zip(ax.get_yticklabels(), ax.patches, strict=True)}
    assert bars == pytest.approx({"R": 0.64, "S": 0.36})


def test_the_limit_state_parts_the_samples_and_passes_through_the_most_probable_point(ax):
    margin(method="importance", levels=[1]).plot("limit-state", ax)
    drawn = named(ax)
    assert drawn["most probable points"].get_xydata() == pytest.approx(np.array([[5 - 1.28, 2 + 0.72]]), abs=0.01)
    assert (drawn["g ≤ 1"].get_xydata() @ [1, -1] <= 1).all()
    assert (drawn["other runs"].get_xydata() @ [1, -1] > 1).all()
    (contour,) = ax.collections[0].get_paths()
    assert contour.vertices @ [1, -1] == pytest.approx(1, abs=0.05)


def test_a_force_curve_has_units_and_marks_its_extremes(ax):
    mems.run({"model": LEG, "analysis": {"kind": "curve"}}).plot(ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("travel (µm)", "force (µN)")
    marks = [text.get_text() for text in ax.texts]
    assert marks == ["F_max = 71", "F_min = -3.5", "E2 = 6.3", "E3 = 7.8"]  # an independent solver: 71.46, -3.455, ...


def test_the_drawn_cells_and_outline_cover_the_leg(pyplot):
    leg = mems.Leg(theory="plane-strain", order=1, verification="controlled", tolerance=1.0)
    x, lower, upper = outline(leg.defaults)
    area = np.trapezoid(upper - lower, x)

    def enclosed(paths):
        corners = [path.vertices for path in paths]
        return sum(abs(np.trapezoid(each[:, 1], each[:, 0])) for each in corners)

    cells = mesh.mesh(leg.curve([0]).at_minimum).collections[0].get_paths()
    assert len(cells) > 200
    assert enclosed(cells) == pytest.approx(area)
    assert enclosed(mesh.outline(leg.draw()).collections[0].get_paths()) == pytest.approx(area)


def sweep(counts, layout="grid"):
    over = {name: {"start": 1, "stop": 2, "count": count} for name, count in zip("abc", counts, strict=False)}
    model = {"kind": "formula", "responses": {"f": "a + 10*b + 100*c"}}
    analysis = {"kind": "sweep", "over": over, "layout": layout}
    return mems.run({"model": model, "constants": dict.fromkeys("abc", 0), "analysis": analysis})


def test_a_sweep_is_drawn_as_lines_or_as_a_map(pyplot):
    assert named(sweep([2, 3]).plot())["a = 2"].get_xydata().tolist() == [[1, 12], [1.5, 17], [2, 22]]
    assert named(sweep([2, 3], "one-at-a-time").plot())["b: 1 to 2"].get_xydata().tolist() == [
        [0, 10],
        [0.5, 15],
        [1, 20],
    ]
    a, b = np.meshgrid(np.linspace(1, 2, 9), np.linspace(1, 2, 8))
    assert sweep([9, 8]).plot().collections[0].get_array().data == pytest.approx(a + 10 * b)


@pytest.mark.parametrize(("counts", "layout"), [([1], "grid"), ([3, 3, 3], "grid"), ([3, 3, 3], "one-at-a-time")])
def test_every_point_of_a_sweep_is_drawn(counts, layout, ax):
    result = sweep(counts, layout)
    drawn = np.concatenate([line.get_ydata() for line in result.plot(ax=ax).lines])
    assert sorted(drawn) == sorted(row.responses.f for row in result.rows)


def test_convergence_is_drawn_at_second_order(ax):
    mems.run({"model": LEG, "analysis": {"kind": "convergence", "elements": [200, 800, 3200]}}).plot(ax=ax)
    nodes, errors = named(ax)["F_max: estimate before correction"].get_data()
    assert list(nodes) == [303, 1005, 3609]
    assert errors[1] / errors[2] == pytest.approx(4, rel=0.25)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")


def test_a_design_shows_both_distributions(ax):
    study = {
        "model": {"kind": "formula", "responses": {"g": "R - S"}},
        "random": RANDOM | {"R": {"distribution": "normal", "mean": "m", "std": 0.8}},
        "design": {"m": {"start": 8, "lower": 0, "upper": 10}},
        "analysis": {"kind": "design", "minimize": "m", "constraints": ["beta(g <= 0) >= 2"], "method": "form"},
    }
    result = mems.run(study)
    drawn = named(result.plot("distribution", ax))
    for name, mean in [("start", 6), ("optimum", 2)]:
        levels, probabilities = drawn[name].get_data()
        assert probabilities == pytest.approx(norm.cdf(levels - mean), abs=0.015)
    assert result.plot("history").lines[0].get_ydata()[[0, -1]] == pytest.approx([8, 4], abs=1e-3)

    nearly = mems.run(study, set={"design.m.start": 3.995})  # β = 1.995
    assert named(nearly.plot("history"))["breaks a constraint"].get_xydata()[0] == pytest.approx([0, 3.995])


def test_a_users_own_model_is_never_run_for_a_picture(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own.py").write_text("def g(R, S, m):\n    open('runs', 'a').write('.')\n    return R - S + m\n")
    study = {
        "model": {"kind": "python", "function": "own.py:g", "responses": ["g"]},
        "random": RANDOM,
        "design": {"m": {"start": 1, "lower": -5, "upper": 5}},
        "analysis": {"kind": "design", "minimize": "m", "constraints": ["beta(g <= 0) >= 2"], "method": "form"},
    }
    result, runs = mems.run(study), Path("runs").read_text()
    assert [each.name for each in pictures(result)] == ["history"]
    assert Path("runs").read_text() == runs


def test_a_design_of_the_leg_shows_both_shapes_and_curves(pyplot):
    design = {"L1": {"start": 28, "lower": 25, "upper": 30}}
    result = mems.run({"model": LEG, "design": design, "analysis": {"kind": "design", "minimize": "F_max"}})
    start, optimum = (np.ptp(each.get_segments()[0][:, 0]) for each in result.plot("shapes").collections)
    assert optimum - start == pytest.approx((result.design.L1 - 28) * np.cos(np.radians(4.2003)), abs=1e-4)
    forces = named(result.plot("curves"))["optimum"].get_ydata()
    assert forces[: len(forces) // 2].max() == pytest.approx(result.objective, rel=0.01)


def test_a_design_finds_its_mesh_file_from_another_folder(tmp_path, ax):
    x, y = np.meshgrid(np.linspace(0, 75, 21), [-1, 1])
    y = y + 4 * (1 - np.cos(np.pi * x / 75))
    nodes = [f"{i}, {a}, {b}" for i, (a, b) in enumerate(zip(x.flat, y.flat, strict=True), 1)]
    cells = [f"{i}, {i}, {i + 1}, {i + 22}, {i + 21}" for i in range(1, 21)]
    lines = ["*NODE", *nodes, "*ELEMENT, TYPE=CPE4", *cells, "*NSET, NSET=LEFT", "1, 22", "*NSET, NSET=RIGHT", "21, 42"]
    (tmp_path / "arch.inp").write_text("\n".join(lines) + "\n")
    (tmp_path / "study.toml").write_text("""
        model = { kind = "mesh", file = "arch.inp", fixed = "LEFT", driven = "RIGHT", verification = "uncorrected" }
        constants = { nu = 0.23 }
        random.E = { distribution = "normal", mean = 164000, std = 8000 }
        design.thickness = { start = 6, lower = 1, upper = 10 }
        analysis = { kind = "design", minimize = "thickness", constraints = ["beta(F_max<300) >= 2"], method = "form" }
    """)
    optimum = named(mems.run(tmp_path / "study.toml").plot("distribution", ax))["optimum"]
    assert np.interp(300, *optimum.get_data()) == pytest.approx(norm.cdf(-2), abs=0.004)


def test_a_stored_result_still_draws_and_a_wrong_name_is_refused(tmp_path):
    mems.run({"model": LEG, "analysis": {"kind": "curve"}}, out=tmp_path, plots=False)
    stored = mems.load(tmp_path)
    assert [each.name for each in pictures(stored)] == ["curve", "curve-error"]
    with pytest.raises(InputError, match="Did you mean 'curve'"):
        stored.plot("curv")


@pytest.mark.parametrize(
    ("script", "printed"),
    [("plot_curve", "F_min = -6.178 µN"), ("plot_cdf", "below -4.8"), ("mesh_convergence", "order 2.0")],
)
def test_the_scripts_run(script, printed, tmp_path, monkeypatch, capsys, pyplot):
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path / "plot.png")])
    runpy.run_path(Path(__file__).parents[3] / "scripts" / f"{script}.py")
    assert printed in capsys.readouterr().out
    assert pyplot.imread(tmp_path / "plot.png").std() > 0
