"""Compilation with Numba, cached outside the package so that a read-only install compiles only once too."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without Numba's reference counts, which cost more than a small tile's work.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """A kernel that Python may call."""
    folder = _cache_folder()
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        return cast(Function, numba.njit(cache=bool(folder), nogil=True, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_choice


def inlined(function: Function) -> Function:
    """A formula that kernels take in, and that stays a plain function for NumPy's arrays."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


@cache
def _cache_folder() -> str:
    """A writable folder named after all the kernels' source: Numba would not see a change in a file that one calls."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    kernels = b"".join(text for text in sources if b"@compiled" in text or b"@inlined" in text or b"@intrinsic" in text)
    name = hashlib.sha256(kernels).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")  # noqa: PTH111
    user = os.getuid() if hasattr(os, "getuid") else 0
    for base in Path(numba.config.CACHE_DIR or home, "mems"), Path(tempfile.gettempdir(), f"mems-{user}"):
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            if base.stat().st_uid == user:  # the cache holds machine code, so never take another user's
                (base / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=base / name).close()
                return str(base / name)
        except OSError:
            continue
    return ""


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says once why a first run waits."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("fem."):
            self.said = True
            logging.getLogger("fem").info("Compiling the solver for this machine. That takes some seconds, once.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
