"""The files in format-1/ stand for what users have stored. Never regenerate them: every release must open them."""

import json
from pathlib import Path

import pytest

import mems
from mems.output import pictures
from reliability.errors import InputError

KEPT = Path(__file__).parent / "format-1"

# One number of each result, and its value by hand or, for the leg, from an independent solver.
ANSWERS = {
    "reliability": (lambda result: result.levels[0].beta, (15 - 3) / (9 + 16 - 2 * 0.375 * 12) ** 0.5),
    "design": (lambda result: result.design.rated, 35 + 3 * 5),
    "sweep": (lambda result: result.rows[3].responses.area, 2 * 4),
    "curve": (lambda result: result.responses.F_min, -6.18238),
    "convergence": (lambda result: result.rows[1].responses.F_min, -5.71811),
}


def keys(data, path=""):
    if isinstance(data, dict):
        return {path}.union(*(keys(value, f"{path}.{key}") for key, value in data.items()))
    return keys(data[0], path) if isinstance(data, list) and data else {path}


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_kept_result_opens_and_displays(kind):
    answer, exact = ANSWERS[kind]
    result = mems.load(KEPT / f"{kind}.json")
    assert answer(result) == pytest.approx(exact, rel=1e-4)
    assert result.title in repr(result) and "<table" in result._repr_html_()
    assert pictures(result)[0].png.startswith(b"\x89PNG")


@pytest.mark.parametrize("kind", ANSWERS)
def test_a_kept_study_runs_and_no_key_of_its_result_is_lost(kind):
    answer, exact = ANSWERS[kind]
    kept = mems.load(KEPT / f"{kind}.json")
    for study in (KEPT / f"{kind}.toml", kept.study):
        result = mems.run(study)
        assert answer(result) == pytest.approx(exact, rel=1e-4)
        assert keys(kept.data) - keys(result.data) == {".files"}  # which only a run into a folder has


@pytest.mark.parametrize(("text", "message"), [('{"format": 1', "not the result"), ("[]", "not the result")])
def test_what_is_no_result_is_refused(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=message):
        mems.load(tmp_path)


def test_a_result_from_a_later_version_is_refused(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps(mems.load(KEPT / "sweep.json").data | {"format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        mems.load(tmp_path)
