"""The files of a result. Each is replaced whole or not at all, so a run that dies leaves no half of one."""

import json
import os
import secrets
from pathlib import Path
from typing import Any

from mems.records import plain
from mems.report.contents import Picture
from mems.report.page import page
from mems.report.tables import csv_text
from mems.result import Result, contents, load, plots_of, typed
from mems.study.measured import data_files
from reliability.errors import InputError


def prepare_folder(folder: Path) -> None:
    """Find out before the work, and not after it, that its results cannot be kept."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError("--out", f"the folder {folder} cannot be made: {error.strerror}. Choose another.") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError("--out", f"the folder {folder} is read-only. Choose another.")


def write_result(result: Result, folder: Path, plots: bool = True) -> None:
    """Write the tables, the plots, the page and result.json, and list them in the result's `files`."""
    home = result.setup.study.folder if result.setup else Path()
    measurements = {(home / Path(name).expanduser()).resolve() for name in data_files(result.study)}
    earlier = [file for file in _earlier_files(folder) if file.resolve() not in measurements]
    written = result.data["files"] = []

    def write(name: str, content: str | bytes) -> None:
        if (folder / name).resolve() in measurements:  # the user's own table happens to have this name
            name = f"result-{name}"
        write_atomically(folder / name, content)
        written.append(name)

    try:
        analysis, report = typed(result)
        said = contents(result)
        for table in said.tables:
            write(f"{table.name}.csv", csv_text(table))
        written += analysis.write_files(report, folder)
        drawn = pictures(result) if plots else []
        for picture in drawn:
            write(f"{picture.name}.png", picture.png)
        write("report.html", page(said, drawn))
    finally:  # whatever stops a plot, the numbers are kept
        write_json(folder / "result.json", result.data)
    # An earlier run's plot beside this run's numbers would be taken for theirs.
    for file in earlier:
        if file.name not in written:
            file.unlink(missing_ok=True)


def pictures(result: Result) -> list[Picture]:
    """Every plot of a result, as a PNG file."""
    from mems.plots.style import png_of_axes

    return [Picture(plot.name, plot.caption, png_of_axes(plot.draw)) for plot in plots_of(result)]


def _earlier_files(folder: Path) -> list[Path]:
    """The tables and plots that the last run wrote here, and that nobody has changed since."""
    try:
        listed, finished = load(folder).data.get("files", []), (folder / "result.json").stat().st_mtime
        ours = [file for file in folder.iterdir() if file.name in listed and file.suffix in (".csv", ".png", ".pvd")]
        return [file for file in ours if file.stat().st_mtime <= finished]
    except (InputError, OSError, TypeError):
        return []


def write_atomically(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        with draft.open("wb") as file:
            file.write(content.encode("utf-8", "replace") if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def json_text(data: Any) -> str:
    """Strict JSON, in ASCII, so that it reads the same under any code page."""
    return json.dumps(plain(data), indent=1, allow_nan=False)


def write_json(path: Path, data: Any) -> None:
    write_atomically(path, f"{json_text(data)}\n")
