"""Ends an outside program with all that it started, even when this process is killed outright.

A process that gets SIGKILL cannot clean up. So a small helper, this file run as a script, is told through a pipe which
programs are running. When the pipe closes, for whatever reason, it ends them. It imports only the standard library.
"""

import atexit
import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator

_GRACE = 1.0  # seconds between asking a program to end and killing it
_POLL = 0.02  # seconds between looks at whether it has

_helpers: dict[int, "subprocess.Popen[bytes]"] = {}  # by the process that they watch over: a fork needs its own
_lock = threading.Lock()


@contextlib.contextmanager
def watched(pid: int) -> Iterator[None]:
    """Inside, the death of this process ends the program `pid`, which must lead a session of its own."""
    _tell(pid)
    try:
        yield
    finally:
        _tell(-pid)


def end_process_tree(pid: int) -> None:
    """End a session's leader and all that it started. They are asked first, so that a launcher can end remote ranks."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
        return
    groups, deadline = {pid} | _groups_under(pid), time.monotonic() + _GRACE
    try:
        groups = _signalled(groups, signal.SIGTERM)
        while groups and time.monotonic() < deadline:
            time.sleep(_POLL)
            groups = _signalled(groups, 0)
    finally:
        _signalled(groups, signal.SIGKILL)


def _signalled(groups: set[int], number: int) -> set[int]:
    """Send a signal to these process groups, and return those that still exist."""
    reached = set()
    for group in groups:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(group, number)
            reached.add(group)
    return reached


def _groups_under(leader: int) -> set[int]:
    """The process groups of a session and its descendants: `timeout` and `mpirun` make their own. Only on Linux."""
    processes = {}
    with contextlib.suppress(FileNotFoundError), os.scandir("/proc") as entries:
        for entry in entries:
            with contextlib.suppress(OSError, ValueError), open(f"/proc/{int(entry.name)}/stat", "rb") as file:  # noqa: PTH123
                parent, group, session = map(int, file.read().rpartition(b")")[2].split()[1:4])
                processes[int(entry.name)] = parent, group, session
    found: set[int] = set()
    while (
        more := {pid for pid, (parent, _, session) in processes.items() if session == leader or parent in found} - found
    ):
        found |= more
    return {processes[pid][1] for pid in found}


def _tell(change: int) -> None:
    """Send the helper a pid to watch, or its negative to forget. If no helper can run, the program runs unwatched."""
    with _lock, contextlib.suppress(OSError):
        helper = _helpers.get(os.getpid())
        if helper is None or helper.poll() is not None:
            helper = _helpers[os.getpid()] = subprocess.Popen(
                [sys.executable, "-I", "-S", __file__],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,  # out of reach of a signal to the run's whole group
            )
        if helper.stdin:
            helper.stdin.write(b"%d\n" % change)


@atexit.register
def _close_pipes() -> None:
    """At exit, and in a fork, whose copy of the pipe would hide its parent's death."""
    for pid, helper in _helpers.items():
        if helper.stdin:
            helper.stdin.close()
        if pid == os.getpid():
            helper.wait()


def _watch() -> None:
    running = set()
    for change in map(int, sys.stdin):
        if change > 0:
            running.add(change)
        else:
            running.discard(-change)
    for pid in running:
        end_process_tree(pid)


if __name__ == "__main__":
    _watch()
elif sys.platform != "win32":
    os.register_at_fork(after_in_child=_close_pipes)
