"""Where machine code is kept: outside the package, so that a read-only install compiles only once too."""

import os
import tempfile
from functools import cache
from pathlib import Path


@cache
def cache_folder(name: str) -> Path | None:
    """A writable folder of this name that belongs to the user, or None if there is no place for one."""
    chosen = (os.environ.get(variable) for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    home = next(filter(None, chosen), os.path.expanduser("~/.cache"))  # noqa: PTH111 (Path's raises with no home)
    user = os.getuid() if hasattr(os, "getuid") else 0
    for base in Path(home, "mems"), Path(tempfile.gettempdir(), f"mems-{user}"):
        try:
            base.mkdir(mode=0o700, parents=True, exist_ok=True)
            if base.stat().st_uid == user:  # never run another user's machine code
                (base / name).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=base / name).close()
                return base / name
        except OSError:
            continue
    return None
