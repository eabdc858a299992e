"""The commands. Each imports what it needs when it runs, so that the others and --help start at once."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from mems import __version__
from mems.console import FAILED, command, output_to_stderr, say, warn
from mems.progress import ProgressLine

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with `mems run beam-cdf`. Exit status: 0 done, 2 bad input, 3 a result failed, 130 interrupted.",
)

FEW_CORES = min(4, os.cpu_count() or 1)

StudyName = Annotated[str, Argument(metavar="STUDY", help="A study file, or the name of a built-in study.")]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change one key of the study, as in model.elements=3200. Repeatable."),
]
Jobs = Annotated[int, Option(metavar="N", min=1, help="Spread the evaluations over this many processes.")]
AsJson = Annotated[bool, Option("--json", help="Print result.json instead of the table.")]


def main(arguments: Sequence[str]) -> int:
    try:
        app(list(arguments), prog_name="mems")
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"mems {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Reliability analysis and design of bistable MEMS, with the mesh's error estimated and controlled."""


@app.command()
def run(
    study: StudyName,
    out: Annotated[Path | None, Option(metavar="DIR", help="Folder for the results.  [default: results/STUDY]")] = None,
    changes: Changes = None,
    as_json: AsJson = False,
    no_plots: Annotated[bool, Option("--no-plots", help="Draw no plots.")] = False,
    jobs: Jobs = 1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Spread them over a Dask cluster.")] = None,
    fresh: Annotated[bool, Option("--fresh", help="Ignore the evaluations stored by earlier runs.")] = False,
) -> None:
    """Run a study: print a short table, and write the results."""
    with command(study):
        from mems.output import json_text, write_result
        from mems.runner import execute
        from mems.study.keys import assignment
        from mems.study.read import load_study
        from mems.terminal import summary

        loaded = load_study(study, dict(map(assignment, changes or ())))
        folder = out.expanduser() if out else Path("results", loaded.name)
        with output_to_stderr(), ProgressLine() as progress:
            result = execute(loaded, folder, jobs=jobs, scheduler=scheduler, fresh=fresh, progress=progress)
        try:
            with output_to_stderr():
                write_result(result, folder, plots=not no_plots)
        finally:  # a full disk does not cost the answer
            warn(result.warnings)
            sys.stdout.write(json_text(result.data) if as_json else f"{summary(result)}\n")
        if not as_json:
            print(f"Results are in {folder}; open {folder / 'report.html'}.")
    raise typer.Exit(FAILED if result.status == "failed" else 0)


@app.command()
def examples(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The built-in study to print.")] = None,
) -> None:
    """List the built-in studies, or print one to copy and edit.

    A file that the study needs, such as its geometry, is copied into the current folder unless it is there already.
    """
    with command(name or ""):
        from mems.study import examples as built_in
        from mems.study.text import read_toml

        if name is None:
            titles = {name: read_toml(path)["title"] for name, path in built_in.examples().items()}
            print("\n".join(f"{name:{max(map(len, titles))}}  {title}" for name, title in titles.items()))
            return
        path = built_in.example(name)
        sys.stdout.buffer.write(path.read_bytes())  # UTF-8, whatever the console's code page
        for file in built_in.companions(path):
            if Path(file.name).exists():
                say(f"The study uses {file.name}; the one in this folder is kept.")
            else:
                Path(file.name).write_bytes(file.read_bytes())
                say(f"Wrote {file.name}, which the study needs beside it.")


@app.command(short_help="Regenerate the results of SAND2006-6286.")
def reproduce(
    only: Annotated[
        list[str] | None, Option(metavar="ID", help="One item, such as table-3.4 or figure-3.26. Repeatable.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Leave out the finest meshes and the longest searches.")] = False,
    out: Annotated[Path, Option(metavar="DIR", help="Folder for the results.")] = Path("results/reproduce"),
    as_json: AsJson = False,
    jobs: Jobs = FEW_CORES,
) -> None:
    """Regenerate the tables and figures of SAND2006-6286 beside the published values."""
    with command():
        from mems import reproduce as reproduction
        from mems.output import json_text, prepare_folder
        from mems.terminal import table_text

        out = out.expanduser()
        prepare_folder(out)
        with ProgressLine() as progress:
            data = reproduction.reproduce(out, only or [], quick, jobs, progress)
        warn(data["warnings"])
        if as_json:
            sys.stdout.write(json_text(data))
        else:
            print(f"{reproduction.answer(data)}\n\n{table_text(reproduction.summary(data))}\n")
            print(f"Results are in {out}; open {out / 'report.html'}.")
    raise typer.Exit(FAILED if data["status"] == "failed" else 0)


@app.command()
def dakota_driver(
    study: StudyName,
    parameters: Annotated[Path, Argument(metavar="PARAMS", help="The parameters file that Dakota wrote.")],
    results: Annotated[Path, Argument(metavar="RESULTS", help="The results file to write for it.")],
    changes: Changes = None,
) -> None:
    """Answer one Dakota evaluation with the study's model."""
    with command(study):
        from mems.dakota_driver import answer
        from mems.setup import set_up
        from mems.study.keys import assignment
        from mems.study.read import load_study

        setup = set_up(load_study(study, dict(map(assignment, changes or ()))), complete=False)
        warn(answer(setup.model, setup.nominal, parameters, results, setup.scales))
