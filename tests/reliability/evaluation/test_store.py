import contextlib
import errno
import fcntl
import os
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest

from reliability.errors import InputError
from reliability.evaluation import filesystem
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.store import Store
from reliability.models import sources
from reliability.models.formula import FormulaModel
from reliability.models.python import PythonModel

X = np.linspace(1, 2, 200)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out" / "evaluations.sqlite"


@pytest.fixture
def run(tmp_path, path):
    def run(factor=2, version="1", response="g", **options):
        (tmp_path / "model.py").write_text(f"def respond(x):\n    return dict(g={factor}*x, h={factor}*x)\n")
        with Store(path, version, **options) as store:
            evaluator = Evaluator(PythonModel("model.py:respond", ["g", "h"], folder=tmp_path), store=store)
            assert evaluator.evaluate({"x": X}, [response]).values[response].tolist() == (factor * X).tolist()
        return evaluator

    return run


def test_only_the_same_model_reuses_answers_in_any_version(run):
    runs = [run(), run(), run(response="h"), run(factor=3), run(version="2"), run(fresh=True), run()]
    assert [evaluator.reused for evaluator in runs] == [0, 200, 200, 0, 200, 0, 200]
    assert {evaluator.evaluations for evaluator in runs} == {200}


def test_a_formula_leaves_no_store(path):
    with Store(path, "1") as store:
        Evaluator(FormulaModel({"g": "x"}), store=store).evaluate({"x": X}, ["g"])
    assert not path.parent.exists()


@pytest.mark.parametrize("broken_at", [1, 9, 150, 203])
def test_a_broken_run_goes_on_to_the_same_result(remembering, path, broken_at):
    def study(model, store):
        evaluator = Evaluator(model, store=store)
        first = evaluator.evaluate({"x": X, "y": X[::-1] ** 2}, ["g"])
        second = evaluator.evaluate({"x": np.array([1.3, 1.7]), "y": 2}, ["g"], gradients=["x", "y"])
        return [*first.values["g"], *first.errors["g"], *second.gradients["g"].ravel()], evaluator.reused

    class Interrupted(type(remembering)):
        def evaluate(self, inputs, request):
            if request.number > broken_at:
                raise KeyboardInterrupt
            return super().evaluate(inputs, request)

    with Store(path, "1") as store, pytest.raises(KeyboardInterrupt):
        study(Interrupted(), store)
    with Store(path, "1") as store:
        assert study(remembering, store) == (study(remembering, None)[0], broken_at)


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: content[: len(content) // 2],
        lambda content: content[:-700],
        lambda content: content[:50],
        lambda content: b"not a database" * 100,
        lambda content: content.replace(b'"g": 2.0,', b'"g": 5.0,'),
    ],
    ids=["halved", "clipped", "header only", "overwritten", "one digit"],
)
def test_a_damaged_store_is_set_aside(run, path, damage):
    for n in (1, 2):
        run(fresh=True)
        path.write_bytes(damaged := damage(path.read_bytes()))
        (warning,) = run().warnings
        aside = Path(f"{path}.damaged-{n}")
        assert str(aside) in warning
        assert aside.read_bytes() == damaged
        assert run().reused == 200


def test_a_full_disk_costs_a_warning_and_no_result(run, monkeypatch):
    def small(*arguments, connect=sqlite3.connect, **options):
        db = connect(*arguments, **options)
        db.execute("PRAGMA max_page_count = 5")
        return db

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", small)
        assert "disk is full" in run().warnings[0]
    again = run()
    assert 0 < again.reused < 200
    assert not again.warnings


def test_a_store_from_a_later_release_is_left_alone(run, path):
    run()
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    with pytest.raises(InputError, match="format 99"):
        run()
    assert path.read_bytes() == before


def test_a_store_of_format_1_still_opens(remembering, path):
    """The sample was written by release 0.1.0. It must never be made anew."""
    path.parent.mkdir()
    shutil.copy(Path(__file__).with_name("format-1.sqlite"), path)
    with Store(path, "0.1.0") as store:
        evaluator = Evaluator(remembering, store=store)
        got = evaluator.evaluate({"x": np.array([1.0, 2.0]), "y": 3.0}, ["g"])
    assert (evaluator.reused, evaluator.warnings) == (2, ())
    assert [*got.values["g"], *got.errors["g"]] == pytest.approx([2.999, 6.001, 0.01, 0.02])


def test_a_function_that_calls_our_solver_goes_stale_with_it(tmp_path, monkeypatch):
    def fingerprints():
        return [PythonModel(f"{name}.py:respond", folder=tmp_path).fingerprint() for name in ("own", "calls")]

    (tmp_path / "own.py").write_text("def respond(x):\n    return x\n")
    (tmp_path / "calls.py").write_text("def respond(x):\n    from mems import Leg\n    return Leg().curve(dW=x).F_min")
    before, solver = fingerprints(), sources.solver_files()
    assert {path.parent.name for path in solver} >= {"fem", "errest", "meshes", "device"}
    monkeypatch.setattr(sources, "solver_files", lambda: solver[1:])
    assert [old == new for old, new in zip(before, fingerprints(), strict=True)] == [True, False]


def test_a_damaged_store_is_closed_before_it_is_renamed(run, path, monkeypatch):
    """Windows refuses to rename a file that is open."""
    connections = []

    def connect(*arguments, connect=sqlite3.connect, **options):
        connections.append(connect(*arguments, **options))
        return connections[-1]

    def replace(*paths, replace=os.replace):
        for db in connections:
            with contextlib.suppress(sqlite3.ProgrammingError):  # which a closed one raises
                db.cursor()
                raise PermissionError("the file is being used by another process")
        replace(*paths)

    run()
    path.write_bytes(path.read_bytes()[:-700])
    monkeypatch.setattr(sqlite3, "connect", connect)
    monkeypatch.setattr(os, "replace", replace)
    monkeypatch.setattr(os, "rename", replace)
    (warning,) = run().warnings
    assert "set aside" in warning
    assert run().reused == 200


@pytest.fixture
def mount(tmp_path, path, monkeypatch):
    """Puts the store's folder on a file system of this type, as far as the table of mounts says."""

    def mount(kind):
        point = str(path.parent.resolve()).replace(" ", "\\040")
        (tmp_path / "mounts").write_text(f"/dev/a / ext4 rw 0 0\nserver:/home {point} {kind} rw 0 0\n")
        monkeypatch.setattr(filesystem, "_MOUNTS", tmp_path / "mounts")

    return mount


def journal(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        return db.execute("PRAGMA journal_mode").fetchone()[0]


@pytest.mark.parametrize("kind", ["nfs4", "lustre", "fuse.sshfs"])
def test_a_store_moves_to_a_network_and_back(run, path, mount, monkeypatch, kind):
    def without_shared_memory(address, connect=sqlite3.connect, **options):
        return connect(f"{address.as_uri()}?vfs=unix-dotfile", **options | {"uri": True})

    mount("xfs")
    run()
    assert journal(path) == "wal"
    mount(kind)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", without_shared_memory)
        moved = run()
    assert (moved.reused, moved.warnings, journal(path)) == (200, (), "delete")
    mount("xfs")
    assert (run().reused, journal(path)) == (200, "wal")


@pytest.mark.parametrize("locks", [True, False])
def test_two_stores_on_a_network_share_their_answers(remembering, path, mount, monkeypatch, locks):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    mount("xfs")
    with Store(path, "1") as store:
        Evaluator(remembering, store=store).evaluate({"x": 0, "y": 0}, ["g"])
    mount("lustre")
    if not locks:
        monkeypatch.setattr(fcntl, "lockf", refuse)
    with Store(path, "1") as first, Store(path, "1") as second:
        runs = [Evaluator(remembering, store=store) for store in (first, second)]
        for evaluator in runs:
            evaluator.evaluate({"x": X[:3], "y": 1}, ["g"])
        assert [file.name for file in path.parent.iterdir()] == [path.name]
    assert [(evaluator.reused, evaluator.warnings) for evaluator in runs] == [(0, ()), (3, ())]
