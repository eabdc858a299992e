"""Drivers in the styles that Dakota's users write. Each runs under Dakota itself, and unchanged as a model."""

import fcntl
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.executors import open_executor
from reliability.models.command import CommandModel

SOLVE = """#!/bin/sh\nawk '{ x[$2] = $1 } END { print x["a"] * x["b"], "g" }' "$1" > "$2"\n"""
JSON_DRIVER = """
import json, sys
a, b = (variable["value"] for variable in json.load(open(sys.argv[1]))["variables"])
json.dump({"functions": {"g": a * b}}, open(sys.argv[2], "w"))
"""
NAMED = "parameters_file 'params.in' results_file 'results.out' file_tag"
# The driver's script, its arguments, Dakota's keywords, and ours.
STYLES = {
    "writes to ../$2": (
        "w=work.${1##*.}; mkdir $w; cp $1 $w/in; cd $w; solve in ../$2; cd ..; rm -r $w",
        "",
        NAMED,
        {},
    ),
    "moves its files": (
        "w=work.${1##*.}; mkdir $w; mv $1 $w; cd $w; solve $1 $2; mv $2 ..; cd ..; rm -r $w",
        "",
        NAMED,
        {"relative_names": True},
    ),
    "moves its results": ("w=work.${1##*.}; mkdir $w; cp $1 $w; cd $w; solve $1 $2; mv $2 ..", "", NAMED, {}),
    "needs absolute paths": ('cd /; solve "$1" "$2"', "", "", {}),
    "environment": (
        '[ $# = 0 ]; solve "$DAKOTA_PARAMETERS_FILE" "$DAKOTA_RESULTS_FILE"',
        "",
        "verbatim",
        {"verbatim": True},
    ),
    "tokens": ('[ "$2" = "$3" ]; solve "$2" "${1#--out=}"', "--out={RESULTS} {PARAMETERS}", "", {}),
    "json": (
        f'{shlex.quote(sys.executable)} -S -c {shlex.quote(JSON_DRIVER)} "$1" "$2"',
        "",
        "parameters_format json results_format json",
        {"parameters_format": "json"},
    ),
}


def study_folder(folder, script):
    folder.mkdir(exist_ok=True)
    for name, text in ("solve", SOLVE), ("driver", f"#!/bin/sh\nset -e\n{script}\n"):
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    return folder


def run_dakota(folder, interface, responses="no_gradients"):
    (folder / "study.in").write_text(f"""
        method list_parameter_study list_of_points 1.5 4
        variables continuous_design 2 descriptors 'a' 'b'
        interface fork {interface}
        responses response_functions 1 descriptors 'g' {responses} no_hessians
    """)
    dakota = [sys.executable, Path(sys.executable).with_name("dakota"), "-i", "study.in"]
    return subprocess.run(dakota, cwd=folder, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize("style", STYLES)
def test_a_driver_runs_as_under_dakota(tmp_path, style):
    script, arguments, keywords, options = STYLES[style]
    output = run_dakota(study_folder(tmp_path / "theirs", script), f"analysis_drivers 'driver {arguments}' {keywords}")
    assert float(re.search(r"(\S+) g\n", output.split("Active response data")[1])[1]) == 6

    folder = study_folder(tmp_path / "our study", script)
    model = CommandModel(["driver", *arguments.split()], ["g"], folder=folder, work=tmp_path / "work", **options)
    evaluator = Evaluator(model)
    assert evaluator.evaluate({"a": np.array([1.5, 2, 3]), "b": 4}, ["g"]).values["g"].tolist() == [6, 8, 12]
    assert len(evaluator.warnings) == (keywords == NAMED and not options)  # that the first point ran twice
    assert not list(folder.glob("*params*"))


def test_the_json_parameters_file_is_dakotas(tmp_path):
    script = """cp "$1" seen.json; echo '{"functions": {"g": 1}, "gradients": {"g": [2, 3]}}' > "$2" """
    theirs, ours = (study_folder(tmp_path / name, script) for name in ("theirs", "ours"))
    run_dakota(theirs, "analysis_drivers 'driver' parameters_format json results_format json", "analytic_gradients")
    model = CommandModel(["driver"], ["g"], folder=ours, gradients=True, parameters_format="json")
    got = Evaluator(model).evaluate({"a": 1.5, "b": 4}, ["g"], gradients=["b", "a"])
    assert got.gradients["g"].tolist() == [[3, 2]]
    assert json.loads((ours / "seen.json").read_text()) == json.loads((theirs / "seen.json").read_text())


def test_relative_names_leave_other_files_alone_and_bear_several_jobs(tmp_path):
    folder = study_folder(tmp_path, "mkdir $$; cp $1 $$/in; cd $$; solve in ../$2; cd ..; rm -r $$")
    for name in "params.in.1", "results.out.2":
        (folder / name).write_text("99 g\n")
    before, a = {file.name: file.read_text() for file in folder.iterdir()}, np.arange(12.0)
    with open_executor(3) as executor:
        model = CommandModel(["driver"], ["g"], folder=folder, relative_names=True)
        assert (Evaluator(model, executor=executor).evaluate({"a": a, "b": 4}, ["g"]).values["g"] == 4 * a).all()
    assert {file.name: file.read_text() for file in folder.iterdir()} == before


def test_a_crash_is_not_taken_for_a_need_of_relative_names(tmp_path):
    folder = study_folder(tmp_path, "echo run >> runs; echo no licence >&2; exit 1")
    got = Evaluator(CommandModel(["driver"], ["g"], folder=folder, work=folder)).evaluate({"a": 1}, ["g"])
    assert "no licence" in got.failures[0]
    assert (folder / "runs").read_text() == "run\n"


# A solver with a child that has left its session and ignores SIGTERM. Both hold a lock for as long as they live.
STUBBORN = """
import fcntl, os, signal, time
lock = open("lock", "w")
fcntl.flock(lock, fcntl.LOCK_SH)
if os.fork() == 0:
    os.setsid()
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    time.sleep(0.1)
    open("started", "w").write("yes")
time.sleep(60)
"""
RUN = """
import sys
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.executors import open_executor
from reliability.models.command import CommandModel
from pathlib import Path
with open_executor(int(sys.argv[1])) as executor:
    model = CommandModel([sys.executable, "-S", "stubborn.py"], ["g"], work=Path("work"))
    Evaluator(model, executor=executor).evaluate({"a": 1}, ["g"])
"""


@pytest.mark.parametrize(("jobs", "kill"), [(1, os.kill), (2, os.kill), (2, os.killpg)])
def test_a_solver_does_not_outlive_a_run_that_is_killed_outright(tmp_path, jobs, kill):
    (tmp_path / "stubborn.py").write_text(STUBBORN + 'open("outlived", "w")\n')
    os.mkfifo(tmp_path / "started")
    with subprocess.Popen([sys.executable, "-c", RUN, str(jobs)], cwd=tmp_path, start_new_session=True) as run:
        assert (tmp_path / "started").read_text() == "yes"
        kill(run.pid, signal.SIGKILL)
    with (tmp_path / "lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # free only when both are gone
    assert not (tmp_path / "outlived").exists()
