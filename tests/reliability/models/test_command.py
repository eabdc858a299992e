import fcntl
import math
import sys

import numpy as np
import pytest

from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.store import Store
from reliability.models.command import CommandModel

# Reads its inputs by position, as many drivers do: margin = strength**2 / 100 - pull.
SOLVER = """
import sys
mode, parameters, results = sys.argv[1:]
rows = [line.split() for line in open(parameters)]
strength, pull = float(rows[1][0]), float(rows[2][0])
text = (f"{strength**2 / 100 - pull:g}" if mode == "rounds" else repr(strength**2 / 100 - pull)) + " margin"
if int(rows[4][0]) & 2:
    slopes = {"1": strength / 50, "2": -1}
    text += "[ " + " ".join(str(slopes[row[0]]) for row in rows if row[1].startswith("DVV")) + " ]"
if mode == "hangs":
    import fcntl, os, signal, time
    lock = open("lock", "w")
    fcntl.flock(lock, fcntl.LOCK_EX)
    if os.fork() == 0:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(600)
if mode != "silent":
    open(results, "w").write({"fails": "FAIL", "nan": "nan", "garbled": "*****"}.get(mode, text))
if mode == "crashes":
    sys.exit("the stiffness is singular")
"""
POINT = {"pull": 700.0, "strength": 250.0}
SCALES = {"pull": 60.0, "strength": 20.0}


@pytest.fixture
def solver(tmp_path):
    folder = tmp_path / "my study; $HOME"
    folder.mkdir()
    (folder / "solver.py").write_text(SOLVER)

    def model(mode, **options):
        command = [sys.executable, "-S", "solver.py", mode]
        return CommandModel(
            command, ["margin"], folder=folder, order=["strength", "pull"], work=folder / "work", **options
        )

    model.folder = folder
    return model


@pytest.mark.parametrize(
    ("mode", "gradients", "count"), [("works", True, 1), ("works", False, 4), ("rounds", False, 15)]
)
def test_values_and_gradients(solver, mode, gradients, count):
    evaluator = Evaluator(solver(mode, gradients=gradients))
    point = POINT | {"pull": 300.0}
    got = evaluator.evaluate(point, ["margin"], gradients=["pull", "strength"], scales=SCALES)
    assert got.values["margin"] == [325]
    assert got.gradients["margin"][0] == pytest.approx([-1, 5], rel=1e-4)
    assert (evaluator.evaluations, evaluator.warnings, evaluator.doubts) == (count, (), ())
    assert not list((solver.folder / "work").iterdir())


@pytest.mark.parametrize(
    ("mode", "reason", "stored"),
    [
        ("fails", "reported a failure", True),
        ("nan", "returned NaN", True),
        ("crashes", 'status 1. Its error output ends: "the stiffness is singular"', False),
        ("silent", "wrote no results file", False),
        ("garbled", "where a number should be", False),
    ],
)
def test_a_failure_keeps_its_files_and_only_a_verdict_is_stored(solver, tmp_path, mode, reason, stored):
    for _ in range(2):
        with Store(tmp_path / "store", "1") as store:
            evaluator = Evaluator(solver(mode), store=store)
            assert math.isnan(evaluator.evaluate(POINT, ["margin"]).values["margin"][0])
    assert evaluator.reused == stored
    (warning,) = evaluator.warnings
    (kept,) = [place for place in (solver.folder / "work").iterdir() if str(place) in warning]
    assert reason in warning
    assert "7.0000000000000000e+02 pull" in (kept / "params.in.1").read_text()


def test_a_timeout_ends_the_solver_and_its_children(solver):
    got = Evaluator(solver("hangs", timeout=1)).evaluate(POINT, ["margin"])
    assert np.isnan(got.values["margin"]).all()
    assert "timeout of 1 s" in got.failures[0]
    with (solver.folder / "lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # free only when both processes are gone


def test_the_fingerprint_follows_the_script(solver):
    before = solver("works").fingerprint()
    assert solver("works").fingerprint() == before != solver("rounds").fingerprint()
    (solver.folder / "solver.py").write_text(SOLVER.replace("100", "101"))
    assert solver("works").fingerprint() != before


def test_a_script_in_the_folder_is_found_by_its_bare_name(tmp_path):
    script = tmp_path / "driver"
    script.write_text('#!/bin/sh\nawk \'/{ x / {print 2*$4}\' "$1" > "$2"\n')
    with pytest.raises(InputError, match="chmod"):
        CommandModel(["driver"], ["g"], folder=tmp_path)
    script.chmod(0o755)
    model = CommandModel(["driver"], ["g"], folder=tmp_path, aprepro=True)
    assert Evaluator(model).evaluate({"x": 21}, ["g"]).values["g"] == [42]


@pytest.mark.parametrize(
    ("command", "message"),
    [(["no-such-solver"], "no-such-solver"), (["sh run.sh"], "No shell"), (["sh", "gone.sh"], "gone.sh"), ([], "list")],
)
def test_a_command_that_cannot_run_is_refused(tmp_path, command, message):
    with pytest.raises(InputError, match=message):
        CommandModel(command, ["g"], folder=tmp_path)
