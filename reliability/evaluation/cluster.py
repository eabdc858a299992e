"""Workers on a Dask cluster."""

import contextlib
import functools
import importlib.metadata
import logging
import pickle
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, Future
from typing import Any

from reliability.errors import InputError
from reliability.evaluation.answer import Answer, Task, lost, run
from reliability.evaluation.chunks import Chunks
from reliability.model import Model

_CONNECT_TIMEOUT = 4  # seconds
_CHUNK_SECONDS = 0.3  # of work sent at once: long beside a round trip through the scheduler
_POLL_SECONDS = 1  # between looks at whether the scheduler is still there
_RECOUNT_SECONDS = 2  # between counts of the workers, which may come and go
_LEAST_QUEUED = 16  # chunks; a cluster that grows with demand must see some
_ONE_AT_A_TIME = threading.Lock()

log = logging.getLogger("reliability")
_dask_log = logging.getLogger("distributed.client")


class Cluster:
    """An executor on the Dask scheduler at `address`, such as tcp://127.0.0.1:8786."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError as error:
            fix = f'{sys.executable} -m pip install "dask[distributed]"'
            raise InputError("--scheduler", f"Dask is not installed. Install it with: {fix}") from error
        self._dask: Any = distributed
        self._address = address
        if not address.strip():  # Dask would start a cluster of its own
            raise InputError("--scheduler", "the address is empty. Give one such as tcp://127.0.0.1:8786.")
        try:
            self._client = _connected(self._dask, address)
        except Exception as error:
            reason = (str(error).splitlines() or ["it does not answer"])[0].rstrip(".")
            fix = "Check that `dask scheduler` runs, and give the address that it prints, such as tcp://127.0.0.1:8786."
            raise InputError("--scheduler", f"cannot reach a Dask scheduler at {address} ({reason}). {fix}") from error
        self._chunks = Chunks(seconds=_CHUNK_SECONDS)
        _dask_log.addFilter(_without_traceback)
        self._packed: tuple[Model, bytes] | None = None
        self._threads = (0, -1.0)  # how many the workers have, and until when to believe it

    def run(self, model: Model, tasks: Sequence[Task]) -> Iterator[tuple[int, Answer]]:
        """Dask itself repeats a chunk whose worker dies. When it gives up on one, each task gets a trial alone."""
        suspects: list[int] = []
        yield from self._run_chunks(model, tasks, range(len(tasks)), suspects)
        for place in suspects:
            killed_alone: list[int] = []
            yield from self._run_chunks(model, tasks, [place], killed_alone)
            if killed_alone:
                yield place, lost(tasks[place], "every worker that ran it died.")

    def _run_chunks(
        self, model: Model, tasks: Sequence[Task], places: Sequence[int], killed: list[int]
    ) -> Iterator[tuple[int, Answer]]:
        """Answers to the tasks at `places`. Those in a chunk that kept killing its workers are added to `killed`."""
        self._chunks.waiting = deque(places)
        running: dict[Any, list[int]] = {}
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while self._chunks.waiting or running:
            threads = self._count_threads()
            while self._chunks.waiting and len(running) < max(2 * threads, _LEAST_QUEUED):
                chunk = self._chunks.take(max(threads, 1))
                sent = pickle.dumps([tasks[place] for place in chunk])  # as bytes, which Dask does not search through
                future = self._client.submit(_work, _version(), self._pack(model), sent, pure=False)
                future.add_done_callback(finished.put)
                running[future] = chunk
            try:
                future = finished.get(timeout=_POLL_SECONDS)
                chunk = running.pop(future)
                answers, seconds = future.result()
            except queue.Empty:
                continue
            except self._dask.KilledWorker:
                killed += chunk
                continue
            except CancelledError as error:
                raise self._scheduler_gone() from error
            except ImportError as error:
                raise InputError("--scheduler", f"{error}. Install the same packages on the whole cluster.") from error
            self._chunks.timed(answers, seconds)
            yield from zip(chunk, answers, strict=True)

    def _count_threads(self) -> int:
        count, until = self._threads
        if self._client.status != "running":
            raise self._scheduler_gone()
        if time.monotonic() > until:
            try:
                now = sum(self._client.nthreads().values())
            except OSError as error:
                raise self._scheduler_gone() from error
            if not now and (count or until < 0):
                log.warning("The scheduler at %s has no workers. Waiting for some to join.", self._address)
            self._threads = (now, time.monotonic() + _RECOUNT_SECONDS)
        return self._threads[0]

    def _scheduler_gone(self) -> InputError:
        fix = "Start it again and repeat the command: finished evaluations are in the store."
        return InputError("--scheduler", f"the scheduler at {self._address} has gone. {fix}")

    def _pack(self, model: Model) -> bytes:
        if self._packed is None or self._packed[0] is not model:
            self._packed = (model, self._dask.protocol.pickle.dumps(model))  # which can send a lambda too
        return self._packed[1]

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._client.close()
        _dask_log.removeFilter(_without_traceback)


def _without_traceback(record: logging.LogRecord) -> bool:
    """Dask logs one when it loses the scheduler, which we report in a sentence."""
    return not record.exc_info


def _connected(dask: Any, address: str) -> Any:
    """A client. Dask's own timeout would wait for ever on a port where something listens and stays silent."""
    client: Future[Any] = Future()

    def connect() -> None:
        try:
            client.set_result(dask.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False))
        except Exception as error:
            client.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    return client.result(timeout=1.5 * _CONNECT_TIMEOUT)


def _work(version: str, packed_model: bytes, packed_tasks: bytes) -> tuple[list[Answer], float]:
    """What a worker does with a chunk: the answers, and the seconds that they took."""
    if version != _version():
        raise InputError("--scheduler", f"a worker has version {_version()}, not {version}. Install the same on all.")
    model = _unpacked(packed_model)
    # Our solvers reuse their work arrays, and gmsh has global state, so a worker's threads take turns at them.
    with _ONE_AT_A_TIME if model.traits.starts else contextlib.nullcontext():
        started = time.perf_counter()
        return [run(model, task) for task in pickle.loads(packed_tasks)], time.perf_counter() - started


@functools.lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Model:
    model: Model = pickle.loads(packed)
    return model


@functools.cache
def _version() -> str:
    try:
        return importlib.metadata.version("mems")
    except importlib.metadata.PackageNotFoundError:
        return "unknown"
