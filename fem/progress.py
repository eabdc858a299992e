"""A line in the log now and then, once a solve has taken long enough for its user to wonder."""

import logging
import threading
import time

_PATIENCE = 5.0  # seconds


class _Clock(threading.local):
    due = float("inf")


_clock = _Clock()


def begin() -> None:
    """A new solve starts."""
    _clock.due = time.monotonic() + _PATIENCE


def report(travel: float, cells: int, unknowns: int) -> None:
    if time.monotonic() > _clock.due:
        logging.getLogger("fem").info(f"Solving: travel {travel:.3g} on {cells:,} cells with {unknowns:,} unknowns.")
        begin()
