"""A model that is an outside program, which reads and writes Dakota's files."""

import contextlib
import itertools
import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reliability.errors import InputError, suggestion
from reliability.model import Array, Evaluation, Request, Traits
from reliability.models.dakota.contents import GRADIENT, VALUE, FormatError, Parameters
from reliability.models.dakota.files import PARAMETERS_FORMATS, parameters_text, read_results
from reliability.models.pointwise import checked_responses, checked_step, failure, joined, points_of
from reliability.models.program import error_output_end, located, run_program
from reliability.models.sources import digest, listed_files, solver_files

_STEP = 1e-3  # a solver iterates to a tolerance, so its answers are noisier than a function's
_LARGEST_RESULTS = 20_000_000  # bytes
_SEARCHED = 100_000  # bytes at the end of the error output, for a complaint about a file's name
_SECOND_TRY = 1_000_000  # added to its number, since a driver may name a folder by that and have left it behind
_NO_RESULTS = "wrote no results file"
_RAN_TWICE = (
    "The solver needs relative file names, so its first evaluation ran twice. Set relative_names = true in [model] to "
    "save that run."
)


class CommandModel:
    """Runs `command PARAMS RESULTS` for each point, as Dakota's fork interface does.

    Parameters:
        command: the program and its arguments, in which `{PARAMETERS}` and `{RESULTS}` stand for the files' names.
        responses: the names of the values in the results file, in its order.
        folder: where the program runs, and where relative paths start.
        timeout: the seconds that one evaluation may take.
        gradients: whether the program returns them when asked.
        files: further files or folders on which the answers depend.
        step: the difference step, in standard deviations.
        parameters_format: `standard`, `aprepro` or `json`. The format of the results file is recognised.
        aprepro: the same as `parameters_format="aprepro"`.
        verbatim: if true, the files' names are not appended to the command.
        relative_names: if true, the two files lie in `folder` and go by their bare names; if false, they lie in the
            evaluation's own folder and go by absolute paths. By default the paths are tried first.
        order: of the inputs in the parameters file, for programs that read them by position.
        work: where each evaluation gets a folder of its own, which stays only if it fails.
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
        parameters_format: str | None = None,
        aprepro: bool = False,
        verbatim: bool = False,
        relative_names: bool | None = None,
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
        self._folder, self._work = folder.absolute(), work and work.absolute()
        self._timeout, self._order, self._relative_names = timeout, tuple(order), relative_names
        self._format = _checked_format(parameters_format, aprepro)
        program = located(command, self._folder)
        # A program on the PATH goes by its name, which a worker on another machine looks up for itself.
        self._program = str(program) if program == self._folder / command[0] else command[0]
        self._arguments = [*command[1:], *(() if verbatim else ("{PARAMETERS}", "{RESULTS}"))]

        sources = [program, *_named_files(command[1:], self._folder), *listed_files(files, self._folder)]
        sources += solver_files() if "dakota-driver" in command else []
        # Stores hold this text, so a setting may be added to it only where it is not the default.
        settings = [self.responses, gradients, timeout, self._format == "aprepro", order]
        settings += ["json"] * (self._format == "json") + ["verbatim"] * verbatim
        self._fingerprint = json.dumps(["command", command, digest(sources), *settings])

    def fingerprint(self) -> str:
        return self._fingerprint

    def check(self, inputs: Mapping[str, float]) -> None:
        _check_names(list(inputs))

    def evaluate(self, inputs: Mapping[str, Array], request: Request) -> Evaluation:
        ordered = {name: inputs[name] for name in self._order if name in inputs} | dict(inputs)
        return joined([self._evaluate_point(point, request) for point in points_of(ordered)])

    def _evaluate_point(self, point: dict[str, float], request: Request) -> Evaluation:
        differentiated = request.responses if request.gradients else ()
        asked = Parameters(
            point,
            {name: VALUE + GRADIENT * (name in differentiated) for name in self.responses},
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
        """Run the program and read its answer. Its first answer also settles which kind of file names it takes.

        Dakota passes absolute paths by default, and bare names if its input file names the files. Drivers rely on
        either: one changes folder and writes to `$2`, another to `../$2`.
        """
        trouble = self._run(asked, place, relative=bool(self._relative_names))
        if self._relative_names is None and not trouble:
            self._relative_names = False
        if self._relative_names is None and trouble and _may_be_the_names(trouble, asked, place):
            again, second_place = replace(asked, number=asked.number + _SECOND_TRY), place / "relative-names"
            second_place.mkdir()
            if not self._run(again, second_place, relative=True):
                self._relative_names = True
                return replace(_read(again, request, second_place), warnings=(_RAN_TWICE,))
        if trouble:
            return failure(_explained(f"the solver {trouble}", place), request, repeatable=False)
        return _read(asked, request, place)

    def _run(self, asked: Parameters, place: Path, *, relative: bool) -> str | None:
        """What went wrong, if anything. Afterwards the two files are in `place`."""
        parameters, results = _files(asked, place)
        parameters.write_text(parameters_text(asked, self._format), encoding="utf-8")
        absolute = contextlib.nullcontext((str(parameters), str(results)))
        with _staged(parameters, results, self._folder) if relative else absolute as names:
            arguments = [
                word.replace("{PARAMETERS}", names[0]).replace("{RESULTS}", names[1]) for word in self._arguments
            ]
            variables = {"DAKOTA_PARAMETERS_FILE": names[0], "DAKOTA_RESULTS_FILE": names[1]}
            trouble = run_program([self._program, *arguments], self._folder, variables, place, self._timeout)
        return trouble or (None if results.is_file() else _NO_RESULTS)


def _files(asked: Parameters, place: Path) -> tuple[Path, Path]:
    return place / f"params.in.{asked.number}", place / f"results.out.{asked.number}"


@contextlib.contextmanager
def _staged(parameters: Path, results: Path, folder: Path) -> Iterator[tuple[str, str]]:
    """Bare names for the two files in `folder`, from where the results are moved to `results` afterwards.

    Files that are there already, of Dakota's or of another run, are neither read nor overwritten.
    """
    for count in itertools.count():
        there = [folder / file.name.replace(".", f"-{count}." if count else ".", 1) for file in (parameters, results)]
        # The driver may move the parameters file away, so a file of our own holds the claim on the names.
        claim = folder / f".{there[0].name}.lock"
        try:
            claim.touch(exist_ok=False)
        except FileExistsError:
            continue
        except OSError as error:
            problem = f"the solver's files cannot be written in {folder}: {error.strerror}."
            raise InputError("relative_names", f"{problem} Move the study to a writable folder.") from error
        if not any(map(os.path.lexists, there)):
            break
        claim.unlink()
    try:
        shutil.copyfile(parameters, there[0])
        yield there[0].name, there[1].name
    finally:
        if there[1].exists():
            shutil.move(there[1], results)
        there[0].unlink(missing_ok=True)
        claim.unlink(missing_ok=True)


def _may_be_the_names(trouble: str, asked: Parameters, place: Path) -> bool:
    """Whether a run with absolute paths lost its results, or complained of one of its files."""
    parameters, results = _files(asked, place)
    complaints = error_output_end(place, _SEARCHED)
    return not results.exists() and (
        trouble == _NO_RESULTS or parameters.name in complaints or results.name in complaints
    )


def _read(asked: Parameters, request: Request, place: Path) -> Evaluation:
    _, results = _files(asked, place)
    try:
        if results.stat().st_size > _LARGEST_RESULTS:
            raise FormatError(f"is larger than {_LARGEST_RESULTS // 10**6} MB")
        got = read_results(results.read_bytes(), asked)
    except FormatError as error:
        return failure(_explained(f"the solver's results file {error}", place), request, repeatable=False)
    if got is None:
        return failure(_explained("the solver reported a failure", place), request)
    columns = [asked.derivatives.index(name) for name in request.gradients]
    needed = [got.values[name] for name in request.responses] + [x for g in got.gradients.values() for x in g]
    return Evaluation(
        {name: np.array([x]) for name, x in got.values.items()},
        {name: np.array([gradient])[:, columns] for name, gradient in got.gradients.items()},
        failures={0: _explained("the solver returned NaN", place)} if any(map(math.isnan, needed)) else {},
    )


def _explained(trouble: str, place: Path) -> str:
    output = error_output_end(place)
    quoted = f' Its error output ends: "{output}".' if output else ""
    return f"{trouble}.{quoted} Its files are kept in {place}."


def _checked_format(name: str | None, aprepro: bool) -> str:
    name = name or ("aprepro" if aprepro else "standard")
    if name not in PARAMETERS_FORMATS:
        raise InputError("parameters_format", f"'{name}' is not known. {suggestion(name, PARAMETERS_FORMATS)}")
    if aprepro and name != "aprepro":
        raise InputError("aprepro", f"contradicts parameters_format = '{name}'. Leave one of them out.")
    return name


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
