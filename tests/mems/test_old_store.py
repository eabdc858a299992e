"""An output folder of release 0.1.0, which ran the three studies beside its store. It must never be made anew."""

import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import pytest

import mems

OLD = Path(__file__).with_name("format-1-store")


def rows(store):
    with contextlib.closing(sqlite3.connect(store)) as db:
        return db.execute("SELECT * FROM evaluations JOIN models ON model = id").fetchall()


@pytest.fixture
def folder(tmp_path):
    folder = shutil.copytree(OLD, tmp_path / "old")
    (folder / "sum.sh").chmod(0o755)
    before = rows(folder / "evaluations.sqlite")
    assert len(before) == 8
    yield folder
    assert set(rows(folder / "evaluations.sqlite")) >= set(before)


def run(folder, study):
    mems.run(folder / study, out=folder, plots=False)
    return json.loads((folder / "result.json").read_text())


@pytest.mark.parametrize(("study", "values"), [("python.toml", [4, 8, 12]), ("command.toml", [5, 6, 7])])
def test_a_users_own_model_reuses_its_evaluations(folder, study, values):
    result = run(folder, study)
    assert (result["reused"], result["warnings"]) == (3, [])
    assert [row["responses"]["g"] for row in result["rows"]] == values


def test_a_device_gets_neither_the_values_nor_the_starts_of_another_solver(folder):
    """A start is stored with its answer, so only a reused answer could bring one."""
    assert any(start for *_, start, _, _, _ in rows(folder / "evaluations.sqlite"))
    assert [run(folder, "leg.toml")["reused"] for _ in range(2)] == [0, 2]
