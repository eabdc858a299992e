"""A line of progress on a terminal's standard error. Short runs, and runs into a pipe, show none."""

from __future__ import annotations

import sys
import threading
from datetime import timedelta
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    import rich.progress

    from reliability.evaluation.counter import Progress

_PATIENCE = 1.0  # seconds before the line appears


class ProgressLine:
    def __init__(self) -> None:
        self._latest: Progress | None = None
        self._bar: rich.progress.Progress | None = None
        self._timer = threading.Timer(_PATIENCE, self._appear)

    def __enter__(self) -> Self:
        if sys.stderr.isatty():
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        if self._timer.is_alive():
            self._timer.join()
        if self._bar:
            self._bar.stop()

    def __call__(self, progress: Progress) -> None:
        self._latest = progress
        if self._bar:
            (task,) = self._bar.tasks
            task.description, task.completed, task.total = describe(progress), progress.done, progress.total

    def _appear(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

        columns = BarColumn(24), TimeElapsedColumn(), TextColumn("{task.description}")
        bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        bar.add_task("working", total=None)
        bar.start()
        self._bar = bar
        if self._latest:
            self(self._latest)


def describe(progress: Progress) -> str:
    parts = [f"{progress.done:,}{f' of {progress.total:,}' if progress.total else ''} evaluations"]
    parts += [
        f"{count:,} {what}" for what, count in (("reused", progress.reused), ("failed", progress.failed)) if count
    ]
    if progress.seconds_left is not None:
        parts.append(f"{timedelta(seconds=round(progress.seconds_left))} left")
    return ", ".join(parts)
