"""The files that a user's model depends on, and a digest of them that tells when stored answers are stale."""

import ast
import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from reliability.errors import InputError

_LARGEST_READ = 200_000_000  # bytes; a larger file is known by its size and date
_SOLVER_PACKAGES = ("errest", "fem", "mems", "meshes")  # installed beside this one


def digest(paths: Iterable[Path]) -> str:
    """A digest of these files' contents, and of the modules beside them that Python files among them import.

    If one imports our finite-element solver, the digest covers that too, so an upgrade makes its answers stale.
    """
    total = hashlib.sha256()
    files = with_local_imports(paths)
    for path in [*files, *(solver_files() if any(map(_imports_solver, files)) else ())]:
        status = path.stat()
        try:
            content = path.read_bytes() if status.st_size <= _LARGEST_READ else None
        except OSError:  # a program may be executable and not readable
            content = None
        total.update(
            hashlib.sha256(f"{status.st_size} {status.st_mtime_ns}".encode() if content is None else content).digest()
        )
    return total.hexdigest()


def solver_files() -> list[Path]:
    """The source of our own finite-element solver."""
    return sorted(path for name in _SOLVER_PACKAGES for path in (Path(__file__).parents[2] / name).rglob("*.py"))


def _imports_solver(path: Path) -> bool:
    root = Path("<installed>")
    packages = {root / name / "__init__.py" for name in _SOLVER_PACKAGES}
    return path.suffix == ".py" and not packages.isdisjoint(_imported_files(path, root))


def listed_files(files: Sequence[str | Path], folder: Path) -> list[Path]:
    """The files that the user lists as part of a model; a folder stands for all that it holds."""
    found = []
    for name in files:
        path = folder / name
        if not path.exists():
            raise InputError("files", f"there is no '{name}' in {folder}. Paths are relative to the study file.")
        found += [path] if path.is_file() else sorted(p for p in path.rglob("*") if p.is_file() and p.suffix != ".pyc")
    return found


def with_local_imports(paths: Iterable[Path]) -> list[Path]:
    """These files, and then the modules beside them that they import, directly or not."""
    found = [(path, path.parent) for path in dict.fromkeys(paths)]
    seen = {path for path, _ in found}
    for path, root in found:  # grows as it is read
        if path.suffix == ".py":
            for module in _imported_files(path, root):
                if module not in seen and module.is_file():
                    seen.add(module)
                    found.append((module, root))
    return [path for path, _ in found]


def _imported_files(path: Path, root: Path) -> Iterator[Path]:
    """Every file that an import in `path` could mean, with `root` on the module search path."""
    try:
        tree = ast.parse(path.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            base, modules = root, [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = path.parents[node.level - 1] if 0 < node.level <= len(path.parents) else root
            modules = [f"{node.module or ''}.{alias.name}" for alias in node.names]
        else:
            continue
        for module in modules:
            place = base
            for part in filter(str.isidentifier, module.split(".")):
                yield place / f"{part}.py"
                place = place / part
                yield place / "__init__.py"
