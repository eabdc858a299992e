"""What each command does. Each imports what it needs when it runs, and returns its exit status."""

import sys
from pathlib import Path

from mems.console import FAILED, guarded, output_to_stderr, say, show, warn
from mems.progress import ProgressLine
from mems.study import examples as built_in
from mems.study.keys import assignment
from mems.study.text import read_toml


def run(
    study: str,
    out: Path | None,
    changes: list[str],
    as_json: bool,
    plots: bool,
    jobs: int,
    scheduler: str | None,
    fresh: bool,
) -> int:
    """Run a study: print a short table, and write the results."""
    with guarded(study, kept="The same command, without --fresh, goes on from the evaluations that were stored."):
        from mems.output import json_text, write_result
        from mems.report.terminal import summary
        from mems.result import contents
        from mems.runner import execute, load_study

        loaded = load_study(study, dict(map(assignment, changes)))
        folder = out or Path("results", loaded.name)
        with output_to_stderr(), ProgressLine() as progress:
            result = execute(loaded, folder, jobs=jobs, scheduler=scheduler, fresh=fresh, progress=progress)
        try:
            with output_to_stderr():
                write_result(result, folder, plots)
        finally:  # a full disk does not cost the answer
            if as_json:
                warn(result.warnings)
                show(json_text(result.data))
            else:
                said = contents(result)
                warn(said.printed_warnings)
                show(summary(said))
        if not as_json:
            show(_where(folder))
    return FAILED if result.status == "failed" else 0


def examples(name: str | None) -> int:
    """List the built-in studies, or print one to copy and edit.

    A file that the study needs, such as its geometry, is copied into the current folder unless it is there already.
    """
    with guarded(name or ""):
        if name is None:
            titles = {name: read_toml(path)["title"] for name, path in built_in.examples().items()}
            show("\n".join(f"{name:{max(map(len, titles))}}  {title}" for name, title in titles.items()))
            return 0
        path = built_in.example(name)
        sys.stdout.buffer.write(path.read_bytes())  # UTF-8, whatever the console's code page
        for file in built_in.companions(path):
            if Path(file.name).exists():
                say(f"The study uses {file.name}; the one in this folder is kept.")
            else:
                Path(file.name).write_bytes(file.read_bytes())
                say(f"Wrote {file.name}, which the study needs beside it.")
    return 0


def export(source: str, file: Path, changes: list[str], biased: bool) -> int:
    """Write a study's device, or the design that it found, as a mask, a mesh or a CalculiX deck."""
    with guarded(source):
        from mems.exports import api

        with output_to_stderr():
            notes = api.export(source, file, set=dict(map(assignment, changes)), biased=biased)
        show("\n".join([f"Wrote {file}.", *notes]))
    return 0


def reproduce(only: list[str], quick: bool, out: Path, as_json: bool, jobs: int) -> int:
    """Regenerate the tables and figures of SAND2006-6286 beside the published values."""
    with guarded(kept="The items that were finished are written; --only makes the others."):
        from mems import reproduce as reproduction
        from mems.output import json_text, prepare_folder
        from mems.report.terminal import table_text

        prepare_folder(out)
        with ProgressLine() as progress:
            data = reproduction.reproduce(out, only, quick, jobs, progress)
        warn(data["warnings"])
        if as_json:
            show(json_text(data))
        else:
            show(reproduction.answer(data), table_text(reproduction.summary(data)), _where(out))
    return FAILED if data["status"] == "failed" else 0


def dakota_driver(study: str, parameters: Path, results: Path, results_format: str | None, changes: list[str]) -> int:
    """Answer one Dakota evaluation with the study's model."""
    with guarded(study):
        from mems.dakota_driver import answer
        from mems.runner import load_study
        from mems.setup import set_up

        setup = set_up(load_study(study, dict(map(assignment, changes))), complete=False)
        formulas = setup.study.inputs.formulas.texts
        warn(answer(setup.model, setup.nominal, parameters, results, setup.scales, formulas, results_format))
    return 0


def _where(folder: Path) -> str:
    return f"Results are in {folder}; open {folder / 'report.html'}."
