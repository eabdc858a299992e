"""Finding and running an outside program, without a shell."""

import contextlib
import errno
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path

from reliability.errors import InputError

_GRACE = 1.0  # seconds between asking a solver to end and ending it
_SCRIPTS = (".py", ".sh", ".pl", ".rb", ".jl", ".R")


def located(command: Sequence[str], folder: Path) -> Path:
    """The command's program: in the study's folder, as Dakota has it, or else on the PATH."""
    if not command or not command[0] or any("\0" in word for word in command):
        raise InputError("command", 'it names no program. Give a list such as ["python3", "solver.py"].')
    name = command[0]
    found = shutil.which(folder / name) or (shutil.which(name) if Path(name).name == name else None)
    if found is None:
        if os.path.isfile(folder / name):  # noqa: PTH113, which unlike Path.is_file bears any text
            mend = f'Make it executable (chmod +x), or name its interpreter first, as in ["python3", "{name}"].'
            raise InputError("command", f"'{name}' is not executable. {mend}")
        mend = "No shell is involved, so make each word an item of the list." if " " in name else "Check its spelling."
        raise InputError("command", f"there is no program '{name}' in {folder} or on the PATH. {mend}")
    for script in command[1:2]:
        if script.endswith(_SCRIPTS) and not script.startswith("-") and not (folder / script).exists():
            raise InputError("command", f"there is no '{script}' in {folder}. Paths are relative to the study file.")
    return Path(found).absolute()


def run_program(command: Sequence[str], folder: Path, logs: Path, timeout: float | None) -> str | None:
    """Run in `folder`, with the output in `logs`. Returns what went wrong, if anything, as the end of a sentence."""
    with (logs / "stdout.txt").open("wb") as stdout, (logs / "stderr.txt").open("wb") as stderr:
        try:
            process = subprocess.Popen(
                command, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True
            )
        except OSError as error:
            if error.errno not in (errno.ENOENT, errno.ENOEXEC, errno.EACCES):
                raise
            mend = "A script needs a first line such as #!/bin/sh and Unix line ends, and a worker needs the folder."
            raise InputError("command", f"cannot start '{command[0]}' in {folder}: {error.strerror}. {mend}") from error
    # Popen.wait(timeout) polls, which would add up to 50 ms to every evaluation.
    waiter = threading.Thread(target=process.wait, daemon=True)
    finished = False
    try:
        waiter.start()
        waiter.join(timeout and min(timeout, threading.TIMEOUT_MAX))
        finished = not waiter.is_alive()
    finally:
        if not finished:  # the timeout, or Ctrl-C
            _end_group(process)
    if not finished:
        return f"was stopped at its timeout of {timeout:g} s"
    if process.returncode < 0:
        return f"was ended by signal {-process.returncode}"
    return f"exited with status {process.returncode}" if process.returncode else None


def error_output_end(logs: Path, length: int = 300) -> str:
    """The last words that the program wrote to standard error, on one printable line."""
    try:
        with (logs / "stderr.txt").open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - length))
            text = file.read().decode(errors="replace")
    except OSError:
        return ""
    text = text.replace("Traceback (most recent call last):", "")  # it would read as a crash of ours
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _end_group(process: "subprocess.Popen[bytes]") -> None:
    """End the program and all that it started. It is asked first, so that a launcher can end its remote ranks."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
        return
    try:
        with contextlib.suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(_GRACE)
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
