"""Loading a user's function from `file.py:function`, and pointing at the line of it that went wrong."""

import functools
import importlib.util
import inspect
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from reliability.errors import InputError, suggestion
from reliability.models.sources import digest, listed_files, with_local_imports
from reliability.text import wide_encoding

_neighbours: dict[str, tuple[Path, str]] = {}  # the modules beside models' files, with their digests when last met


@dataclass(frozen=True)
class FunctionSource:
    """A function's file with its text, which travels to workers that cannot see the file."""

    path: Path
    text: str
    name: str
    digest: str  # of the file and of all that it is known to depend on


def read(reference: str, folder: Path, files: Sequence[str | Path]) -> FunctionSource:
    file, _, name = (part.strip() for part in reference.rpartition(":"))
    if not file or not name.isidentifier():
        raise InputError("function", f"'{reference}' does not name a file and a function. Write \"model.py:respond\".")
    path = (folder / file.replace("\\", "/")).absolute()
    try:
        content = path.read_bytes()
    except (OSError, ValueError) as error:
        near = [p.name for p in path.parent.glob("*.py")] if isinstance(error, FileNotFoundError) else []
        hint = suggestion(path.name, near) if near else "Paths are relative to the study file."
        raise InputError("function", f"cannot read {path}: {getattr(error, 'strerror', error)}. {hint}") from error
    try:
        wide = wide_encoding(content)
        text = content.decode(wide) if wide else importlib.util.decode_source(content)
    except (UnicodeError, SyntaxError) as error:
        raise InputError("function", f"{path.name} is not in UTF-8, so Python cannot read it. Save it so.") from error
    return FunctionSource(path, text, name, digest([path, *listed_files(files, folder)]))


@functools.cache
def load(source: FunctionSource) -> Callable[..., Any]:
    """Run the file as a module, once in each process. Its `if __name__ == "__main__"` block is not run."""
    module = types.ModuleType(f"user_model_{source.digest[:12]}")
    module.__file__ = str(source.path)
    sys.modules[module.__name__] = module  # dataclasses and pickle look their module up
    _forget_changed_neighbours(source.path)
    try:
        with _importing_from(source.path.parent):
            exec(compile(source.text, str(source.path), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError("function", f"{described(error, source.path)}. Fix the file.") from error
    function: Callable[..., Any] | None = vars(module).get(source.name)
    if function is None or not callable(function):
        defined = [name for name, f in vars(module).items() if getattr(f, "__module__", "") == module.__name__]
        hint = suggestion(source.name, defined) if defined else "It defines none."
        raise InputError("function", f"{source.path.name} has no function '{source.name}'. {hint}")
    return function


def _forget_changed_neighbours(path: Path) -> None:
    """In a notebook Python would keep the old text of an edited module, and its answers be stored as the new one's."""
    for file in with_local_imports([path])[1:]:
        if file.is_relative_to(path.parent):
            name = ".".join(file.relative_to(path.parent).with_suffix("").parts).removesuffix(".__init__")
            now = (file, digest([file]))
            if _neighbours.get(name, now) != now:
                sys.modules.pop(name, None)
            _neighbours[name] = now
    importlib.invalidate_caches()


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """The folder comes first, as it does for a script. Afterwards it comes last, where it hides no library from us."""
    sys.path.insert(0, str(folder))
    # Python's bytecode cache can miss an edit made within the same second.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        yield
    finally:
        sys.dont_write_bytecode = before
        if str(folder) in sys.path:
            sys.path.remove(str(folder))
        if str(folder) not in sys.path:
            sys.path.append(str(folder))


def described(error: BaseException, function: Callable[..., Any] | Path) -> str:
    """The exception, after the last line of the user's file that it passed, and of any module beside that file."""
    text = f"{type(error).__name__}: {error.msg if isinstance(error, SyntaxError) else error}"[:500].rstrip(". :")
    places = [(Path(frame.filename), frame.lineno) for frame in traceback.extract_tb(error.__traceback__)[1:]]
    if isinstance(error, SyntaxError) and error.filename:
        places.append((Path(error.filename), error.lineno))
    if not places:
        return text
    code = None if isinstance(function, Path) else getattr(inspect.unwrap(function), "__code__", None)
    own = Path(code.co_filename) if code else function
    last_own = next((place for place in reversed(places) if place[0] == own), places[0])
    last_beside = next(place for place in reversed(places) if place[0].parent == last_own[0].parent)
    where = ", in ".join(f"{file.name}, line {line}" for file, line in dict.fromkeys([last_own, last_beside]))
    return f"{where}: {text}"
