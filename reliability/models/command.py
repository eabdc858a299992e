"""A model that is an outside program, which reads and writes Dakota's files."""

import contextlib
import json
import math
import os
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from reliability.errors import InputError
from reliability.model import Array, Evaluation, Request, Traits
from reliability.models.dakota_files import GRADIENT, VALUE, FormatError, Parameters, parameters_text, read_results
from reliability.models.pointwise import checked_responses, checked_step, failure, joined, points_of
from reliability.models.program import error_output_end, located, run_program
from reliability.models.sources import digest, listed_files

_STEP = 1e-3  # a solver iterates to a tolerance, so its answers are noisier than a function's
_LARGEST_RESULTS = 20_000_000  # bytes


class CommandModel:
    """Runs `command PARAMS RESULTS` in `folder` for each point.

    The files of each run are in a folder of their own under `work`, which stays only if the run fails. The parameters
    file lists the inputs in `order`, for solvers that read them by position.
    """

    inputs = None

    def __init__(
        self,
        command: Sequence[str],
        responses: Sequence[str],
        *,
        folder: Path = Path(),
        timeout: float | None = None,
        gradients: bool = False,
        files: Sequence[str | Path] = (),
        step: float | None = None,
        aprepro: bool = False,
        order: Sequence[str] = (),
        work: Path | None = None,
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError("timeout", f"{timeout} is not positive. Give the seconds that one evaluation may take.")
        self.responses = checked_responses(responses)
        self.traits = Traits(gradients=gradients, step=checked_step(step, _STEP))
        self.defaults: Mapping[str, float] = {}
        self.units: Mapping[str, str] = {}
        _check_names(self.responses, "responses")
        command = [command] if isinstance(command, str) else list(command)
        self._folder = folder.absolute()
        self._work = work and work.absolute()
        self._timeout, self._aprepro, self._order = timeout, aprepro, tuple(order)
        program = located(command, self._folder)
        # A program on the PATH goes by its name, which a worker on another machine looks up for itself.
        self._command = [str(program) if program == self._folder / command[0] else command[0], *command[1:]]
        sources = digest([program, *_named_files(command[1:], self._folder), *listed_files(files, self._folder)])
        self._fingerprint = json.dumps(
            ["command", command, sources, self.responses, gradients, timeout, aprepro, order]
        )

    def fingerprint(self) -> str:
        return self._fingerprint

    def check(self, inputs: Mapping[str, float]) -> None:
        _check_names(list(inputs))

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        ordered = {name: inputs[name] for name in self._order if name in inputs} | dict(inputs)
        return joined([self._answer(point, request) for point in points_of(ordered)])

    def _answer(self, point: dict[str, float], request: Request) -> Evaluation:
        sloped = request.responses if request.gradients else ()
        asked = Parameters(
            point,
            {name: VALUE + GRADIENT * (name in sloped) for name in self.responses},
            [name for name in point if name in request.gradients or not request.gradients],
            request.number,
        )
        if self._work:
            self._work.mkdir(parents=True, exist_ok=True)
        place = Path(tempfile.mkdtemp(prefix=f"evaluation-{request.number}-", dir=self._work))
        evaluation = None
        try:
            evaluation = self._exchange(asked, request, place)
        finally:
            if evaluation is None or not evaluation.failures:
                shutil.rmtree(place, ignore_errors=True)
        return evaluation

    def _exchange(self, asked: Parameters, request: Request, place: Path) -> Evaluation:
        def explained(trouble: str) -> str:
            last_words = error_output_end(place)
            quoted = f' Its error output ends: "{last_words}".' if last_words else ""
            return f"{trouble}.{quoted} Its files are kept in {place}."

        parameters, results = place / f"params.in.{asked.number}", place / f"results.out.{asked.number}"
        parameters.write_text(parameters_text(asked, aprepro=self._aprepro), encoding="utf-8")
        trouble = run_program([*self._command, str(parameters), str(results)], self._folder, place, self._timeout)
        if trouble or not results.is_file():
            return failure(explained(f"the solver {trouble or 'wrote no results file'}"), request, repeatable=False)
        try:
            if results.stat().st_size > _LARGEST_RESULTS:
                raise FormatError(f"is larger than {_LARGEST_RESULTS // 10**6} MB")
            got = read_results(results.read_bytes(), asked)
        except FormatError as error:
            return failure(explained(f"the solver's results file {error}"), request, repeatable=False)
        if got is None:
            return failure(explained("the solver reported a failure"), request)
        columns = [asked.derivatives.index(name) for name in request.gradients]
        needed = [got.values[name] for name in request.responses] + [x for g in got.gradients.values() for x in g]
        return Evaluation(
            {name: np.array([x]) for name, x in got.values.items()},
            {name: np.array([gradient])[:, columns] for name, gradient in got.gradients.items()},
            failures={0: explained("the solver returned NaN")} if any(map(math.isnan, needed)) else {},
        )


def _check_names(names: Sequence[str], key: str = "") -> None:
    for name in names:
        if name.split() != [name] or set(name) & set("{}="):
            raise InputError(
                key or name, f"Dakota's files cannot hold the name {name!r}. Leave out spaces and {{ }} =."
            )


def _named_files(arguments: Sequence[str], folder: Path) -> list[Path]:
    """The files that the arguments name, as `deck.inp` or `--input=deck.inp`. A log is output, and does not count."""
    found = []
    for argument in arguments:
        for name in dict.fromkeys([argument, argument.partition("=")[2], argument.replace(".", os.sep) + ".py"]):
            with contextlib.suppress(OSError):  # an argument may be too long for a file's name
                if (folder / name).is_file() and not name.endswith(".log"):
                    found.append(folder / name)
    return found
