"""Real runs of the command, broken in the ways that long runs break."""

import fcntl
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

STUDY = """
[model]
kind = "python"
function = "model.py:respond"
responses = ["margin"]
[random]
R = { distribution = "normal", mean = 3, std = 1 }
S = { distribution = "normal", mean = 2, std = 1 }
[analysis]
kind = "reliability"
response = "margin"
probabilities = [0.3]
method = "monte-carlo"
samples = 200
seed = 1
"""
# With HANG set, a process holds a lock and, at its 30th point, says so and hangs.
MODEL = """
import fcntl, itertools, os, time
calls = itertools.count(1)
def respond(R, S):
    if "HANG" in os.environ and next(calls) == 30:
        lock = open("lock", "w")
        fcntl.flock(lock, fcntl.LOCK_SH)
        os.write(2, b"hanging\\n")
        time.sleep(600)
    return R - S
"""


@pytest.fixture
def unbroken(cli):
    Path("study.toml").write_text(STUDY)
    Path("model.py").write_text(MODEL)
    return json.loads(cli("run", "study.toml", "--json", "--no-plots", "--out", "unbroken")[1])


def started(*options, **environment):
    command = [sys.executable, "-m", "mems", "run", "study.toml", "--json", "--no-plots", "--out", "out", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | environment, text=True, start_new_session=True, **pipes)


@pytest.mark.parametrize(("jobs", "blow"), [(1, signal.SIGKILL), (2, signal.SIGKILL), (2, signal.SIGINT)])
def test_the_same_command_goes_on_after_a_run_dies(cli, unbroken, jobs, blow):
    with started("--jobs", str(jobs), HANG="1") as run:
        assert run.stderr.readline() == "hanging\n"
        if blow == signal.SIGINT:
            os.killpg(run.pid, blow)  # as a terminal sends it
        else:
            run.kill()
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == (130 if blow == signal.SIGINT else -blow)
    with Path("lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # free only when no worker is left
    resumed = json.loads(cli("run", "study.toml", "--json", "--no-plots", "--out", "out")[1])
    assert resumed["levels"] == unbroken["levels"]
    assert resumed["evaluations"] == 200
    assert resumed["reused"] == 29 if jobs == 1 else 0 < resumed["reused"] < 60


def test_two_runs_into_one_folder(cli, unbroken):
    for run in [started(), started("--jobs", "2")]:
        result = json.loads(run.communicate()[0])
        assert (result["levels"], result["warnings"]) == (unbroken["levels"], unbroken["warnings"])
    assert json.loads(cli("run", "study.toml", "--json", "--no-plots", "--out", "out")[1])["reused"] == 200
