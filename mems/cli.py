"""The command line's grammar. It uses argparse because importing Typer takes a tenth of a short run."""

import os
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from mems import commands
from mems.console import BAD_INPUT, say
from mems.version import __version__
from reliability.errors import suggestion

_STUDY = {"metavar": "STUDY", "help": "a study file, or the name of a built-in study"}
_SET = {
    "dest": "changes",
    "action": "append",
    "default": [],
    "metavar": "KEY=VALUE",
    "help": "change one key of the study, as in model.elements=3200; repeatable",
}
_JSON = {"dest": "as_json", "action": "store_true", "help": "print result.json instead of the table"}
_JOBS = {"type": int, "metavar": "N", "help": "spread the evaluations over N processes (default: %(default)s)"}


def _folder(text: str) -> Path:
    return Path(text).expanduser()


# Each command's arguments, as `add_argument` takes them. Its help is the docstring of its function.
_COMMANDS: dict[Callable[..., int], dict[str, dict[str, Any]]] = {
    commands.run: {
        "study": _STUDY,
        "--out": {"type": _folder, "metavar": "DIR", "help": "folder for the results (default: results/STUDY)"},
        "--set": _SET,
        "--json": _JSON,
        "--no-plots": {"dest": "plots", "action": "store_false", "help": "draw no plots"},
        "--jobs": {**_JOBS, "default": 1},
        "--scheduler": {"metavar": "ADDRESS", "help": "spread the evaluations over a Dask cluster"},
        "--fresh": {"action": "store_true", "help": "ignore the evaluations stored by earlier runs"},
    },
    commands.examples: {"name": {"metavar": "NAME", "nargs": "?", "help": "the built-in study to print"}},
    commands.export: {
        "source": {"metavar": "STUDY_OR_RESULT", "help": "a study, or a result.json or its folder"},
        "file": {"type": _folder, "metavar": "FILE", "help": "the file to write: .gds, .oas, .dxf, .msh or .inp"},
        "--set": _SET,
        "--biased": {"action": "store_true", "help": "apply the edge bias dW: the device as made, and not as drawn"},
    },
    commands.reproduce: {
        "--only": {
            "action": "append",
            "default": [],
            "metavar": "ID",
            "help": "one item, such as table-3.4 or figure-3.26; repeatable",
        },
        "--quick": {"action": "store_true", "help": "leave out the finest meshes and the longest searches"},
        "--out": {
            "type": _folder,
            "default": "results/reproduce",
            "metavar": "DIR",
            "help": "folder for the results (default: %(default)s)",
        },
        "--json": _JSON,
        "--jobs": {**_JOBS, "default": min(4, os.cpu_count() or 1)},
    },
    commands.dakota_driver: {
        "study": _STUDY,
        "parameters": {"type": Path, "metavar": "PARAMS", "help": "the parameters file that Dakota wrote"},
        "results": {"type": Path, "metavar": "RESULTS", "help": "the results file to write for it"},
        "--results-format": {"choices": ("standard", "json"), "help": "default: json if the parameters file is"},
        "--set": _SET,
    },
}


def main(arguments: Sequence[str]) -> int:
    """Run one command, and give its exit status."""
    parser = _parser()
    try:
        if not arguments:
            parser.print_help(sys.stderr)
            return BAD_INPUT
        namespace, unknown = parser.parse_known_args(arguments)
        options = vars(namespace)
        command: Callable[..., int] = options.pop("command")
        if unknown:
            flags = [name for name in _COMMANDS[command] if name.startswith("--")] or ["--help"]
            fix = f"Did you mean --set {unknown[0]}?" if "=" in unknown[0] and unknown[0][0] != "-" else ""
            say(f"error: '{unknown[0]}' is not an option here. {fix or suggestion(unknown[0], flags)}")
            return BAD_INPUT
        return command(**options)
    except SystemExit as stop:
        return int(stop.code or 0)


def _parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="mems",
        description="Reliability analysis and design of bistable MEMS, with the mesh's error estimated and controlled.",
        epilog="Try `mems run beam-true-cdf`. Exit status: 0 done, 2 bad input, 3 a result failed, 130 interrupted.",
        allow_abbrev=False,  # or each abbreviation would be a promise, and bar a later option
    )
    parser.add_argument("--version", action="version", version=f"mems {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command, arguments in _COMMANDS.items():
        name, text = command.__name__.replace("_", "-"), command.__doc__ or ""
        subparser = subparsers.add_parser(name, help=text.partition("\n")[0], description=text, allow_abbrev=False)
        subparser.set_defaults(command=command)
        for argument, settings in arguments.items():
            subparser.add_argument(argument, **settings)
    return parser
