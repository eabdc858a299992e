"""Runs a study: study → model → analysis → result → files."""

import os
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mems.analyses import KINDS
from mems.analyses.base import Analysis, Outcome
from mems.output import prepare_folder, write_result
from mems.records import plain
from mems.result import FORMAT, Result
from mems.setup import Setup, set_up
from mems.study.read import Source, Study, read_study
from mems.version import __version__
from reliability.data.fit import review_fits
from reliability.errors import InputError
from reliability.evaluation.counter import Progress
from reliability.evaluation.evaluator import Evaluator
from reliability.evaluation.executors import open_executor
from reliability.evaluation.store import Store
from reliability.results import worst


def run(
    study: Source,
    *,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    plots: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Run a study, and return its result. One that could not be computed has the status `failed`.

    Args:
        study: the name of a built-in study, the path of a study file, or a dict with the tables of one.
        set: new values by dotted key, as in `{"model.elements": 3200}`. None takes a key out.
        out: the folder for the result's files and the stored evaluations. Without it nothing is written.
        plots: whether the files include plots.
        jobs: the number of processes that evaluate the model.
        scheduler: the address of a Dask cluster that evaluates it instead.
        fresh: whether to ignore the evaluations that earlier runs stored in `out`.
        progress: a function that is called as evaluations finish.

    Raises:
        reliability.InputError: for bad input, with the key at fault and the fix.
    """
    folder = None if out is None else Path(out).expanduser()
    result = execute(load_study(study, set), folder, jobs=jobs, scheduler=scheduler, fresh=fresh, progress=progress)
    if folder:
        write_result(result, folder, plots)
    return result


def load_study(source: Source, overrides: Mapping[str, Any] | None = None) -> Study:
    """A study of any kind of analysis, read and checked as far as can be without its model."""
    return read_study(source, overrides, KINDS)


def execute(
    study: Study,
    out: Path | None,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    fresh: bool = False,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Compute a study's result, and keep its evaluations in `out` as they finish."""
    started = time.perf_counter()
    setup = set_up(study, out)
    analysis = setup.study.analysis
    if not isinstance(analysis, Analysis):
        raise InputError("analysis", "the study has no [analysis] table. Add one, with the `kind` of analysis to run.")
    analysis.check(setup)
    with ExitStack() as stack:
        executor = stack.enter_context(open_executor(jobs, scheduler))
        store = None
        if out:
            prepare_folder(out)
            store = stack.enter_context(Store(out / "evaluations.sqlite", __version__, fresh=fresh))
        _pin_threads(stack)
        evaluator = Evaluator(
            analysis.evaluated_model(setup),
            on_failure=study.model.on_failure,
            store=store,
            executor=executor,
            progress=progress,
        )
        outcome = analysis.run(setup, evaluator)
    return _result(setup, outcome, evaluator, time.perf_counter() - started)


def _pin_threads(stack: ExitStack) -> None:
    """The command line pins BLAS before it loads; a Python caller's is pinned for the run alone."""
    if "OPENBLAS_NUM_THREADS" not in os.environ:
        from threadpoolctl import threadpool_limits

        stack.enter_context(threadpool_limits(1, user_api="blas"))


def _result(setup: Setup, outcome: Outcome[Any], evaluator: Evaluator, seconds: float) -> Result:
    review = review_fits(setup.study.inputs.fitted, setup.study.inputs.correlations)
    warnings = (
        *outcome.warnings,
        *evaluator.doubts,
        *review.doubts,
        *evaluator.warnings,
        *review.notes,
        *setup.warnings,
    )
    data = {
        "format": FORMAT,
        "version": __version__,
        "status": worst(
            [outcome.status, "doubtful" if {*evaluator.doubts, *review.doubts} - {*outcome.harmless} else "ok"]
        ),
        "warnings": list(dict.fromkeys(warnings)),
        "seconds": seconds,
        "evaluations": evaluator.evaluations,
        "reused": evaluator.reused,
        **{key: value for key, value in plain(outcome.result).items() if key not in ("status", "warnings")},
        **({"fits": review.fits} if review.fits else {}),
        "units": setup.units,
        "study": setup.study.resolved(),
        "folder": str(setup.study.folder.absolute()),
    }
    return Result(plain(data), outcome.raw, setup)
