import math
import os
import socket
import subprocess
import sys

import numpy as np
import pytest
from distributed import LocalCluster

from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.executors import open_executor
from reliability.models.python import PythonModel

X = np.linspace(0, 1, 121)
ON_LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **ON_LOOPBACK) as cluster:
        yield cluster


@pytest.fixture(params=["processes", "dask"])
def executor(request):
    where = (
        {"jobs": 3}
        if request.param == "processes"
        else {"scheduler": request.getfixturevalue("cluster").scheduler_address}
    )
    with open_executor(**where) as executor:
        yield executor


def from_source(folder, source):
    """A model whose file is gone by the time that a worker needs it."""
    (folder / "model.py").write_text(f"import os, signal, time\ndef respond(x):\n{source}\n    return 2*x\n")
    model = PythonModel("model.py:respond", ["g"], folder=folder)
    (folder / "model.py").unlink()
    return model


def test_workers_do_not_change_a_result_that_depends_on_starts(remembering, executor):
    def study(executor):
        evaluator, points = Evaluator(remembering, executor=executor), np.random.default_rng(1).random((3, 2, 120))
        sampled = [evaluator.evaluate({"x": x, "y": y}, ["g"]).values["g"].tolist() for x, y in points]
        return sampled, evaluator.evaluate({"x": 0.5, "y": 0.5}, ["g"], gradients=["x", "y"]).gradients["g"].tolist()

    assert study(executor) == study(None)


def test_difference_points_are_spread(executor):
    here = os.getpid()
    model = PythonModel(lambda x, y: x * y * (os.getpid() != here), ["g"])
    got = Evaluator(model, executor=executor).evaluate({"x": 2, "y": 3}, ["g"], gradients=["x", "y"])
    assert got.gradients["g"][0] == pytest.approx([3, 2])


def test_a_worker_that_dies_loses_no_evaluation(executor, tmp_path):
    marker = tmp_path / "died"
    source = f"    if x == 0.5 and not os.path.exists('{marker}'):\n"
    source += f"        os.mkdir('{marker}'); os.kill(os.getpid(), signal.SIGKILL)"
    evaluator = Evaluator(from_source(tmp_path, source), executor=executor)
    assert evaluator.evaluate({"x": X}, ["g"]).values["g"].tolist() == (2 * X).tolist()
    assert marker.exists()
    assert (evaluator.evaluations, evaluator.warnings) == (121, ())


def test_bad_input_on_a_worker_arrives_as_itself_and_leaves_the_workers_usable(executor, tmp_path):
    with pytest.raises(InputError, match=r"model\.py, line 3: NameError"):
        Evaluator(from_source(tmp_path, "    if x == 0.5: oops"), executor=executor).evaluate({"x": X}, ["g"])
    got = Evaluator(from_source(tmp_path, ""), executor=executor).evaluate({"x": X}, ["g"])
    assert got.values["g"].tolist() == (2 * X).tolist()


def test_a_point_that_kills_every_worker_fails_alone(executor, tmp_path, request):
    if "dask" in request.node.name:  # each death costs the start of a new worker
        request.getfixturevalue("cluster").scheduler.allowed_failures = 0
    evaluator = Evaluator(from_source(tmp_path, "    if x == 0.5: os._exit(9)"), executor=executor)
    got = evaluator.evaluate({"x": X}, ["g"])
    np.testing.assert_equal(got.values["g"], np.where(X == 0.5, math.nan, 2 * X))
    assert "died" in got.failures[60]


@pytest.mark.parametrize("silent_listener", [False, True])
def test_a_scheduler_that_cannot_be_reached(monkeypatch, silent_listener):
    monkeypatch.setattr("reliability.evaluation.cluster._CONNECT_TIMEOUT", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if silent_listener:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=address), open_executor(scheduler=address):
            pass


SCRIPT = """
import sys
import numpy as np
from reliability.errors import InputError
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.executors import open_executor
from reliability.evaluation import processes
from reliability.models.python import PythonModel

def respond(x):
    return 2 * x

if {guard}:
    {definition}
    model, sys.platform = PythonModel(respond, ["g"]), "darwin"
    try:
        with open_executor(2) as executor:
            print(Evaluator(model, executor=executor).evaluate(dict(x=np.array([3.0])), ["g"]).values["g"])
    except InputError as error:
        print(error)
"""


@pytest.mark.parametrize(
    ("guard", "definition", "said"),
    [
        ("__name__ == '__main__'", "", "[6.]"),
        ("True", "", "starts the study again. Put the script's work under `if __name__ =="),
        ("__name__ == '__main__'", "def inner(x): return x\n    respond = inner", "Define it at the top level"),
    ],
    ids=["guarded", "no guard", "model under the guard"],
)
def test_a_script_where_workers_are_spawned_as_on_windows_and_macos(tmp_path, guard, definition, said):
    (tmp_path / "script.py").write_text(SCRIPT.format(guard=guard, definition=definition))
    run = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True)
    assert said in run.stdout
    assert not run.stderr
