"""Finding and running an outside program, without a shell."""

import errno
import os
import shutil
import subprocess
import threading
from collections.abc import Mapping, Sequence
from pathlib import Path

from reliability.errors import InputError
from reliability.models.watchdog import end_process_tree, watched

_SCRIPTS = (".py", ".sh", ".pl", ".rb", ".jl", ".R")
_QUOTED = 300  # bytes from the end of the error output


def located(command: Sequence[str], folder: Path) -> Path:
    """The command's program: in the study's folder, as Dakota has it, or else on the PATH."""
    if not command or not command[0] or any("\0" in word for word in command):
        raise InputError("command", 'it names no program. Give a list such as ["python3", "solver.py"].')
    name = command[0]
    found = shutil.which(folder / name) or (shutil.which(name) if Path(name).name == name else None)
    if found is None:
        if os.path.isfile(folder / name):  # noqa: PTH113, which unlike Path.is_file bears any text
            fix = f'Make it executable (chmod +x), or name its interpreter first, as in ["python3", "{name}"].'
            raise InputError("command", f"'{name}' is not executable. {fix}")
        fix = "No shell is involved, so make each word an item of the list." if " " in name else "Check its spelling."
        raise InputError("command", f"there is no program '{name}' in {folder} or on the PATH. {fix}")
    for script in command[1:2]:
        if script.endswith(_SCRIPTS) and not script.startswith("-") and not (folder / script).exists():
            raise InputError("command", f"there is no '{script}' in {folder}. Paths are relative to the study file.")
    return Path(found).absolute()


def run_program(
    command: Sequence[str], folder: Path, variables: Mapping[str, str], logs: Path, timeout: float | None
) -> str | None:
    """Run a program to its end, and return what went wrong, if anything, as the end of a sentence.

    Parameters:
        folder: its working directory, which is also added to its PATH, as Dakota does.
        variables: added to its environment.
        logs: the folder for `stdout.txt` and `stderr.txt`.
        timeout: in seconds, or None.
    """
    path = os.pathsep.join([os.environ.get("PATH", os.defpath), str(folder)])
    environment = {**os.environ, "PATH": path, "PWD": str(folder), **variables}
    with (logs / "stdout.txt").open("wb") as stdout, (logs / "stderr.txt").open("wb") as stderr:
        try:
            process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                start_new_session=True,
            )
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENOEXEC, errno.EACCES):
                raise
            fix = "A script needs a first line such as #!/bin/sh and Unix line ends, and a worker needs the folder."
            raise InputError("command", f"cannot start '{command[0]}' in {folder}: {error.strerror}. {fix}") from error
    # Popen.wait(timeout) polls, which would add up to 50 ms to every evaluation.
    waiter = threading.Thread(target=process.wait, daemon=True)
    finished = False
    with watched(process.pid):
        try:
            waiter.start()
            waiter.join(timeout and min(timeout, threading.TIMEOUT_MAX))
            finished = not waiter.is_alive()
        finally:
            if not finished:  # the timeout, or Ctrl-C
                end_process_tree(process.pid)
    if not finished:
        return f"was stopped at its timeout of {timeout:g} s"
    if process.returncode < 0:
        return f"was ended by signal {-process.returncode}"
    return f"exited with status {process.returncode}" if process.returncode else None


def error_output_end(logs: Path, length: int = _QUOTED) -> str:
    """The end of what the program wrote to standard error, on one printable line."""
    try:
        with (logs / "stderr.txt").open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - length))
            text = file.read().decode(errors="replace")
    except OSError:
        return ""
    text = text.replace("Traceback (most recent call last):", "")  # it would read as a crash of ours
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
