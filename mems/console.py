"""How a command meets its surroundings: messages, signals and exit statuses."""

import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager

from reliability.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 3, 130
_LOGGERS = ("meshes", "fem", "errest", "reliability", "rbdo", "mems")


def show(*paragraphs: str) -> None:
    try:
        print(*paragraphs, sep="\n\n", flush=True)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


@contextmanager
def guarded(subject: str = "", kept: str = "") -> Iterator[None]:
    """Turn what can go wrong with `subject`, a study's file or name, into one message and an exit status.

    `kept` says what survives if the command is cut short.
    """
    with ExitStack() as stack:
        _show_log(stack)
        _interrupt_on_termination(stack)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="backslashreplace")  # not every console has µ
        try:
            yield
        except InputError as error:
            say(f"error: {subject}: {error}" if subject and not error.key.startswith("--") else f"error: {error}")
            raise SystemExit(BAD_INPUT) from None
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            say(f"error: {place}{error.strerror or error}. {kept}".rstrip())
            raise SystemExit(BAD_INPUT) from None
        except MemoryError:
            say(f"error: {subject}: the memory ran out. Ask for fewer elements, samples or jobs.")
            raise SystemExit(BAD_INPUT) from None
        except KeyboardInterrupt:
            say(f"Interrupted. {kept}".rstrip())
            raise SystemExit(INTERRUPTED) from None


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _show_log(stack: ExitStack) -> None:
    handler = _Messages()
    for logger in map(logging.getLogger, _LOGGERS):
        stack.callback(logger.setLevel, logger.level)
        stack.callback(logger.removeHandler, handler)
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)


def _interrupt_on_termination(stack: ExitStack) -> None:
    """A queue's time limit or a closed terminal ends a run as Ctrl-C does, which stops its solvers and workers too."""
    if threading.current_thread() is not threading.main_thread():
        return
    for number in (getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)):
        if signal.getsignal(number) == signal.SIG_DFL:  # under nohup, SIGHUP stays ignored
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keep what a user's model prints, from Python, compiled code or a child process, out of the result's stream."""
    sys.stdout.flush()
    stream, descriptor = sys.stdout, os.dup(1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        stream.flush()
        sys.stdout = stream
        os.dup2(descriptor, 1)
        os.close(descriptor)
