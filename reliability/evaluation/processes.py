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


class Processes:
    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._workers: list[_Worker] = []
        self._model: Model | None = None
        self._chunks = Chunks(seconds=0.2)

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
            for ready in wait([worker.pipe for worker in busy]):
                worker = next(worker for worker in busy if worker.pipe is ready)
                try:
                    message = worker.pipe.recv()
                except (EOFError, OSError):
                    yield from self._bury(worker, tasks, deaths)
                    continue
                if isinstance(message, Exception):
                    raise message
                answer, seconds = message
                self._chunks.timed([answer], seconds)
                yield worker.places.popleft(), answer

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

    def _bury(self, worker: "_Worker", tasks: Sequence[Task], deaths: Counter[int]) -> Iterator[tuple[int, Answer]]:
        """Return a dead worker's tasks to the queue, but for one that has killed every worker that it met."""
        self._workers.remove(worker)
        worker.end()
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


class _Worker:
    def __init__(self, model: Model) -> None:
        # A fork starts in milliseconds, with the model loaded. Other systems cannot fork safely.
        context = (
            multiprocessing.get_context("fork") if sys.platform == "linux" else multiprocessing.get_context("spawn")
        )
        self.places: deque[int] = deque()
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(model, far_end))
        try:
            self.process.start()
        except (pickle.PicklingError, AttributeError) as error:
            mend = "Define it at the top of a module, or give it as file.py:function."
            raise InputError("--jobs", f"the model cannot be sent to another process ({error}). {mend}") from error
        finally:
            far_end.close()

    def end(self) -> None:
        self.process.join(_GRACE)
        self.process.kill()
        self.process.join()
        self.pipe.close()


def _serve(model: Model, pipe: Connection) -> None:
    """A worker's life. Ctrl-C is the parent's to handle; its SIGTERM unwinds the worker, which ends any solver."""
    signal.signal(signal.SIGINT, _disregard)
    sys.stdout = sys.stderr = sys.__stderr__  # the parent's may be a progress bar's, with a lock that nobody will lift
    # A parent's death closes the pipe and brings a SIGTERM too, which must not land outside this block.
    with contextlib.suppress(KeyboardInterrupt):
        signal.signal(signal.SIGTERM, _unwind)
        threading.Thread(target=_follow_parent, daemon=True).start()
        with contextlib.suppress(EOFError, OSError):
            _answer_tasks(model, pipe)
        signal.signal(signal.SIGTERM, _disregard)


def _answer_tasks(model: Model, pipe: Connection) -> None:
    while True:
        for task in pipe.recv():
            started = time.perf_counter()
            try:
                answer = run(model, task)
            except Exception as error:
                pipe.send(error)
            else:
                pipe.send((answer, time.perf_counter() - started))


def _disregard(*_: object) -> None:
    """Not SIG_IGN, which solvers would inherit."""


def _unwind(*_: object) -> None:
    signal.signal(signal.SIGTERM, _disregard)
    raise KeyboardInterrupt


def _follow_parent() -> None:
    """Leave when the parent does, even if it was killed outright."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(_GRACE)
        os._exit(1)
