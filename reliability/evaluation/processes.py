"""Workers on this machine.

`concurrent.futures` would drop every evaluation under way when one worker dies, and report a chunk only as a whole.
Here each worker has a pipe of its own, and sends each answer as it finishes.
"""

import atexit
import contextlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait

from reliability.errors import InputError
from reliability.evaluation.answer import Answer, Task, lost, run
from reliability.evaluation.chunks import Chunks
from reliability.model import Model

_ATTEMPTS = 3  # at a point whose worker dies, before the point is held to blame
_GRACE = 2.0  # seconds for a worker to end its solver and leave
_CHUNK_SECONDS = 0.2  # of work sent at once: long beside a message, short beside a study
_LONGEST_NAP = 0.05  # seconds that an answer may wait to be stored
_NO_MAIN_GUARD = 86  # the exit status of a worker whose import of the main script started the study again
_READY = "ready"  # a worker's first message


class Processes:
    """An executor that runs up to `jobs` tasks at a time, each in a process of its own."""

    def __init__(self, jobs: int) -> None:
        # A spawned worker has its name, but as yet no parent, while it imports the main script.
        if multiprocessing.current_process().name == __name__ and multiprocessing.parent_process() is None:
            raise SystemExit(_NO_MAIN_GUARD)
        self._jobs = jobs
        self._workers: list[_Worker] = []
        self._model: Model | None = None
        self._chunks = Chunks(seconds=_CHUNK_SECONDS)

    def run(self, model: Model, tasks: Sequence[Task]) -> Iterator[tuple[int, Answer]]:
        if len(tasks) == 1 and model.traits.starts:  # a lone solve of ours, whose compiled code forks then inherit
            yield 0, run(model, tasks[0])
            return
        if model is not self._model or any(worker.places for worker in self._workers):
            self.close()
        self._model = model
        self._chunks.waiting = deque(range(len(tasks)))
        deaths: Counter[int] = Counter()
        while busy := self._hand_out(model, tasks):
            for ready in self._wait_for(busy):
                worker = next(worker for worker in busy if worker.pipe is ready)
                try:
                    message = worker.pipe.recv()
                except (EOFError, OSError):
                    yield from self._replace_dead(worker, tasks, deaths)
                    continue
                if isinstance(message, Exception):
                    raise message
                if message == _READY:
                    worker.ready = True
                    continue
                answer, seconds = message
                self._chunks.timed([answer], seconds)
                yield worker.places.popleft(), answer

    def _wait_for(self, busy: list["_Worker"]) -> list[object]:
        """The pipes that hold a message. Waking for each quick answer would take a core from the workers."""
        pipes = [worker.pipe for worker in busy]
        if not (ready := wait(pipes, 0)):
            time.sleep(min(self._chunks.seconds_for(min(len(worker.places) for worker in busy) - 1) / 2, _LONGEST_NAP))
        return list(ready or wait(pipes))

    def _hand_out(self, model: Model, tasks: Sequence[Task]) -> list["_Worker"]:
        """Give each idle worker a chunk, starting workers as they are needed. Returns the busy ones."""
        while self._chunks.waiting:
            worker = next((worker for worker in self._workers if not worker.places), None)
            if worker is None:
                if len(self._workers) == self._jobs:
                    break
                if not self._workers:
                    atexit.register(self.close)
                worker = _Worker(model)
                self._workers.append(worker)
            worker.places.extend(self._chunks.take(self._jobs))
            with contextlib.suppress(OSError):  # it has died, which the next read shows
                worker.pipe.send([tasks[place] for place in worker.places])
        return [worker for worker in self._workers if worker.places]

    def _replace_dead(
        self, worker: "_Worker", tasks: Sequence[Task], deaths: Counter[int]
    ) -> Iterator[tuple[int, Answer]]:
        """Return a dead worker's tasks to the queue, but for one that has killed every worker that it met."""
        self._workers.remove(worker)
        worker.end()
        if not worker.ready and (status := worker.process.exitcode or 0) > 0:  # it left by itself, and ran no model
            raise InputError("--jobs", _why_no_start(status))
        suspect = worker.places[0]
        deaths[suspect] += 1
        if deaths[suspect] == _ATTEMPTS:
            worker.places.popleft()
            reason = f"its worker died there {_ATTEMPTS} times, lastly with exit status {worker.process.exitcode}."
            yield suspect, lost(tasks[suspect], reason)
        self._chunks.put_back(worker.places)

    def close(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.process.terminate()
        for worker in workers:
            worker.end()
        atexit.unregister(self.close)


def _why_no_start(status: int) -> str:
    if status == _NO_MAIN_GUARD:
        return (
            "on this system each worker imports your script, and so starts the study again. Put the script's work "
            'under `if __name__ == "__main__":`, or use one job.'
        )
    return (
        f"a worker stopped with exit status {status} before it ran the model; its own message is above. On this system "
        'it first imports your script: keep that in a file, with its work under `if __name__ == "__main__":`.'
    )


def _unsendable(error: Exception) -> InputError:
    fix = "Define it at the top level of a file, outside any `if __name__` block, or give it as file.py:function."
    return InputError("--jobs", f"the model cannot be sent to another process ({error}). {fix}")


class _Worker:
    def __init__(self, model: Model) -> None:
        # A fork starts in milliseconds, with the model loaded. Other systems cannot fork safely, and are sent it.
        forks = sys.platform == "linux"
        try:
            packed = None if forks else pickle.dumps(model)
        except (pickle.PicklingError, AttributeError, TypeError) as error:
            raise _unsendable(error) from error
        context = multiprocessing.get_context("fork") if forks else multiprocessing.get_context("spawn")
        self.places: deque[int] = deque()  # of the tasks that it has yet to answer
        self.ready = False
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(model if forks else None, far_end), name=__name__)
        with far_end:
            self.process.start()
        if packed:
            with contextlib.suppress(OSError):  # it has died, which the next read shows
                self.pipe.send_bytes(packed)

    def end(self) -> None:
        self.process.join(_GRACE)
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(model: Model | None, pipe: Connection) -> None:
    """A worker's main function. The parent handles Ctrl-C; its SIGTERM unwinds the worker, which ends any solver."""
    signal.signal(signal.SIGINT, _ignore_signal)
    sys.stdout = sys.stderr = sys.__stderr__  # the parent's may be a progress bar's, with a lock that nobody will lift
    # A parent's death closes the pipe and brings a SIGTERM too, which must not land outside this block.
    with contextlib.suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, _raise_interrupt)
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        with contextlib.suppress(EOFError, OSError):
            _answer_tasks(model, pipe)
        signal.signal(signal.SIGTERM, _ignore_signal)


def _answer_tasks(model: Model | None, pipe: Connection) -> None:
    if model is None:
        try:
            model = pickle.loads(pipe.recv_bytes())
        except (AttributeError, ImportError) as error:
            pipe.recv()  # leaving with tasks unread could reset the connection, and lose the message
            pipe.send(_unsendable(error))
            return
    pipe.send(_READY)
    while True:
        for task in pipe.recv():
            started = time.perf_counter()
            try:
                answer = run(model, task)
            except Exception as error:
                pipe.send(error)
            else:
                pipe.send((answer, time.perf_counter() - started))


def _ignore_signal(*_: object) -> None:
    """Not SIG_IGN, which solvers would inherit."""


def _raise_interrupt(*_: object) -> None:
    signal.signal(signal.SIGTERM, _ignore_signal)
    raise KeyboardInterrupt


def _exit_with_parent() -> None:
    """Leave when the parent does, even if it was killed outright."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE)
        os._exit(1)
