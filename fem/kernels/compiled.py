"""Compilation with Numba."""

import gc
import hashlib
import logging
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from fem.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without Numba's reference counts, which cost more than a small tile's work.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


_bound: dict[object, Callable[..., None]] = {}


def compiled(function: Function) -> Function:
    """A kernel that Python may call."""
    folder = _cache_folder()
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(Function, numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


def bound(kernel: Callable[..., None], variant: object, arguments: tuple[Any, ...]) -> Callable[..., None]:
    """The kernel's machine code, which is then called unchecked: each variant must always have the same types."""
    if (kernel, variant) not in _bound:
        _bound[kernel, variant] = cast(Any, kernel).compile(tuple(map(numba.typeof, arguments)))
    return _bound[kernel, variant]


def inlined(function: Function) -> Function:
    """A part of a kernel."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def pasted(function: Function) -> Function:
    """A large part that a kernel calls once. Numba pastes it in before compiling, so it is not optimised twice."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


@cache
def _cache_folder() -> str:
    """A folder named after all the kernels' source: Numba would not see a change in a file that one calls."""
    source = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return str(cache_folder(hashlib.sha256(source).hexdigest()[:16]) or "")


class _Compiling(event.Listener):  # type: ignore[misc]
    """Says once why a first run waits, and shortens the wait. Numba holds its lock from the start to the end."""

    def __init__(self) -> None:
        self._has_said, self._kernel, self._restore = False, None, ExitStack()

    def on_start(self, started: Any) -> None:
        if self._kernel or not started.data["dispatcher"].py_func.__module__.startswith("fem."):
            return
        if not self._has_said:
            logging.getLogger("fem").info("Compiling the solver for this machine. That takes some seconds, once.")
        self._has_said, self._kernel, level = True, started.data["dispatcher"], numba.config.OPT
        # Level 3 takes a fifth longer and gains nothing, since the kernels are vectorised by hand.
        self._restore.callback(setattr, numba.config, "OPT", level)
        numba.config.OPT = type(level)(min(level, 2))
        if gc.isenabled():  # it would walk the compiler's many small objects again and again
            self._restore.callback(gc.enable)
            gc.disable()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] is self._kernel:
            self._kernel = None
            self._restore.close()


event.register("numba:compile", _Compiling())
