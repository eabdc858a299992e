"""Studies that read measurements: fits, calibration and sensitivity, from the file to the page."""

import tomllib

import numpy as np
import pytest

import mems
from reliability import InputError

STRENGTHS = np.random.default_rng(0).normal(300, 20, 30).round(1)


def study(tmp_path, text, **files):
    for name, content in files.items():
        (tmp_path / f"{name}.csv").write_text(content, encoding="utf-8")
    (tmp_path / "study.toml").write_text(text, encoding="utf-8")
    return tmp_path / "study.toml"


def measured(tmp_path, values=STRENGTHS, analysis='kind = "reliability"\nlevels = [0]\nmethod = "form"'):
    text = f"""
    model = {{ kind = "formula", responses = {{ g = "R*A - 250" }} }}
    random.R = {{ distribution = "normal", data = "lot.csv" }}
    design.A = {{ start = 1, lower = 0.5, upper = 3 }}
    [analysis]\n{analysis}"""
    return study(tmp_path, text, lot="<b>R</b>\n" + "\n".join(map(str, values)))


def test_a_result_follows_the_contents_of_its_data_file(tmp_path):
    first = mems.run(measured(tmp_path), out=tmp_path / "out")
    assert first.levels[0].beta == pytest.approx((STRENGTHS.mean() - 250) / STRENGTHS.std())
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "probability plot" in page and "is that of the data" in page and "<b>R" not in page
    stored = mems.load(tmp_path / "out")
    second = mems.run(measured(tmp_path, STRENGTHS + 10), out=tmp_path / "out", plots=False)
    assert second.fits.R.mean == pytest.approx(first.fits.R.mean + 10) and second.fits.R.sha256 != first.fits.R.sha256
    assert list(stored.plot("fit").lines[-1].get_ydata()) == sorted(STRENGTHS)


def test_the_remedy_for_the_error_of_the_default_method_shrinks_it(tmp_path):
    path = measured(tmp_path, analysis='kind = "reliability"\nlevels = [0]')
    default = mems.run(path)
    assert 'method = "importance" with many samples' in str(default)
    advised = mems.run(path, set={"analysis.method": "importance", "analysis.samples": 2_000_000})
    assert np.ptp(advised.levels[0].interval) < np.ptp(default.levels[0].interval)


def test_a_run_never_overwrites_its_own_measurements(tmp_path):
    path, table = measured(tmp_path), tmp_path / "fits.csv"
    content = (tmp_path / "lot.csv").rename(table).read_bytes()
    result = mems.run(path, set={"random.R.data": "fits.csv"}, out=tmp_path, plots=False)
    assert table.read_bytes() == content and "result-fits.csv" in result.files


def test_a_design_carries_its_fits_and_their_doubts(tmp_path):
    lots = np.r_[STRENGTHS, STRENGTHS + 200]
    result = mems.run(measured(tmp_path, lots, 'kind = "design"\nminimize = "A"\nconstraints = ["beta(g < 0) >= 2"]'))
    assert pytest.approx(250 / (lots.mean() - 2 * lots.std()), rel=1e-2) == result.design.A
    assert result.status == "doubtful" and result.fits.R.p_value < 0.01 and "poor fit" in " ".join(result.warnings)


@pytest.mark.parametrize(
    ("changes", "key", "words"),
    [
        ({"random.R.mean": 3}, "random.R.mean", "cannot be given with `data`"),
        ({"random.R.colum": "x"}, "random.R.colum", "Did you mean 'column'"),
        ({"random.R.data": "lots.csv"}, "random.R.data", "Did you mean 'lot.csv'"),
        ({"random.R.data": None, "random.R.distribution": "best"}, "random.R.data", "is missing"),
        ({"random.R": {"distribution": "normal", "mean": 1, "std": "A - 2"}}, "random.R.std", "negative"),
        ({"random.R": {"distribution": "normal", "mean": "B + 1", "std": 1}}, "random.R.mean", "'B' is not"),
        ({"correlations": "data"}, "correlations", "same file"),
    ],
)
def test_slips_are_named(tmp_path, changes, key, words):
    with pytest.raises(InputError, match=words) as caught:
        mems.run(measured(tmp_path), set=changes)
    assert caught.value.key == key


def test_an_open_end_survives_the_stored_study():
    cut = {"distribution": "gumbel", "location": "2*c", "scale": 1, "truncate": [1, float("inf")]}
    text = {"model": {"kind": "formula", "responses": {"g": "x"}}, "constants": {"c": 1}, "random": {"x": cut}}
    result = mems.run(text | {"analysis": {"kind": "reliability", "levels": [3], "method": "form"}})
    below, cut_off = np.exp(-np.exp([-1, 1]))
    assert mems.run(result.study).levels[0].probability == pytest.approx((below - cut_off) / (1 - cut_off), rel=1e-3)


def test_a_force_curve_gives_back_the_inputs_that_made_it(tmp_path):
    travel, settings = [0.5, 1.5, 3, 5, 7], {"theory": "plane-strain", "elements": 50, "verification": "uncorrected"}
    forces = mems.Leg(**settings).curve(travel, responses=False, dW=-0.25, Sr=-18).force
    text = """
    model = { kind = "leg", theory = "plane-strain", elements = 50, verification = "uncorrected" }
    constants.Sr = "-0.1 * dT"
    design.dW = { start = -0.2, lower = -0.5, upper = 0.1 }
    design.dT = { start = 100, lower = 0, upper = 400 }
    analysis = { kind = "calibrate", data = "probe.csv", noise = 0.01 }"""
    table = "Travel [nm],Force (mN)\n" + "\n".join(
        f"{1000 * x},{f / 1000}" for x, f in zip(travel, forces, strict=True)
    )
    path = study(tmp_path, text, probe=table)
    result = mems.run(path, out=tmp_path / "out")
    assert result.status == "ok" and result.evaluations <= 6
    pasted = tomllib.loads((tmp_path / "out" / "calibrated.toml").read_text())["constants"]
    assert pasted == pytest.approx({"dW": -0.25, "dT": 180}, rel=1e-4)
    assert mems.run(path, out=tmp_path / "out", plots=False).reused == result.evaluations
    study(tmp_path, text, probe=table.replace("\n500.0,", "\n600.0,"))
    moved = mems.run(path, out=tmp_path / "out", plots=False, set={"analysis.budget": 1})
    assert moved.reused == 0


def test_a_sensitivity_study_sees_through_a_formula(tmp_path):
    text = """
    model = { kind = "formula", responses = { g = "a + s" } }
    constants.s = "2*b"
    random.a = { distribution = "normal", mean = 0, std = 1 }
    random.b = { distribution = "normal", mean = 0, std = 1 }
    analysis.kind = "sensitivity"
    """
    mems.run(study(tmp_path, text), out=tmp_path / "out")
    stored = mems.load(tmp_path / "out")
    assert stored.total == pytest.approx({"a": 0.2, "b": 0.8}, abs=0.004)
    assert "b 80%" in repr(stored) and "sobol.png" in stored.files
