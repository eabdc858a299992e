"""A gmsh geometry script, and the running of it."""

import contextlib
import hashlib
import re
import sys
import tempfile
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meshes.coarse import MeshError
from meshes.files.raw import decode, read_bytes, read_companion, refusal

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_REFERENCE = re.compile(r'\b(Include\s*|Merge\s*|ShapeFromFile\s*\(\s*)"([^"]+)"')
# Scripts often end by meshing, saving and leaving. Here that would litter the folder or end the process.
_BATCH_COMMAND = re.compile(
    r"(?<![\w.])(?:Exit|Mesh\s+\d|RefineMesh|RecombineMesh|SetOrder\s+\d|(?:Save|Print)\s+[^;=]+)\s*;"
)
_DEFINE_NUMBER = re.compile(r'\b(\w+)\s*=\s*DefineNumber\s*\[((?:"[^"]*"|[^";])*)\]\s*;')
_DEFINE_CONSTANT = re.compile(r"\bDefineConstant\s*\[([^;]*)\]\s*;")
_DEEPEST_INCLUDE = 8
_MAIN = "main.geo"
_ONE_AT_A_TIME = threading.RLock()  # gmsh has a single, global state


@dataclass(frozen=True)
class Script:
    """The text of a script and the contents of the files that it refers to, under names of their own."""

    files: Mapping[str, bytes]
    declared: tuple[str, ...]  # the names that it lets a caller set

    @classmethod
    def load(cls, path: Path) -> "Script":
        files: dict[str, bytes] = {}
        files[_MAIN] = _gathered(read_bytes(path), path.parent, files, 0)
        texts = [re.sub(r'"[^"\n]*"', "", data.decode()) for name, data in files.items() if name.endswith(".geo")]
        declared = [name for text in texts for name in _declared(text)]
        return cls(files, tuple(dict.fromkeys(declared)))

    def digest(self) -> str:
        return hashlib.sha256(b"|".join(self.files.values())).hexdigest()

    @contextlib.contextmanager
    def run(self, values: Mapping[str, float]) -> Iterator[Any]:
        """gmsh, holding this geometry with these parameters."""
        with _session() as gmsh, tempfile.TemporaryDirectory() as folder:
            for name, data in self.files.items():
                Path(folder, name).write_bytes(data)
            for name, value in values.items():
                gmsh.parser.setNumber(name, [value])
            gmsh.logger.start()
            try:
                # Stopping at an error would leave the rest of the text in gmsh's parser, to spoil the next script.
                gmsh.option.setNumber("General.AbortOnError", 0)
                gmsh.merge(str(Path(folder, _MAIN)))
                _raise_first_error(gmsh)
                gmsh.option.setNumber("General.AbortOnError", 2)
                yield gmsh
            except Exception as error:
                if type(error) is Exception:  # gmsh raises nothing more specific
                    _raise_first_error(gmsh, str(error))
                raise
            finally:
                gmsh.logger.stop()


def _raise_first_error(gmsh: Any, *others: str) -> None:
    errors = [line.removeprefix("Error: ") for line in gmsh.logger.get() if line.startswith("Error: ")]
    for error in [*errors, *others]:
        cause = re.sub(
            r"'[^']*[/\\](?:main\.geo|\d+-([^']*))', ", lambda path: f"{path[1]}, " if path[1] else "", error
        )
        raise refusal(f"fails in gmsh: {' '.join(cause.split())}.") from None


def _gathered(data: bytes, folder: Path, files: dict[str, bytes], depth: int) -> bytes:
    """A script made fit to run anywhere, with its lines where they were. What it refers to is added to `files`."""

    def bring(match: re.Match[str]) -> str:
        path = folder / match[2].replace("\\", "/")
        if depth == _DEEPEST_INCLUDE:
            raise refusal(f"includes {path.name} over and over. Remove the Include that leads back to it.")
        contents, suffix = read_companion(path), path.suffix.lower()
        if match[1].startswith("Include") or suffix == ".geo":
            contents, suffix = _gathered(contents, path.parent, files, depth + 1), ".geo"
        name = f"{len(files)}-{path.stem}{suffix}"
        files[name] = contents
        return f'{match[1]}"{name}"'

    text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), decode(data))
    text = _DEFINE_NUMBER.sub(r"DefineConstant[\1 = {\2}];", _BATCH_COMMAND.sub("", text))
    return _REFERENCE.sub(bring, text).encode() + b"\n"


def _declared(text: str) -> list[str]:
    names = [name for body in _DEFINE_CONSTANT.findall(text) for name in re.findall(r"(\w+)\s*=(?!=)", body)]
    return names + re.findall(r"!\s*Exists\s*\(\s*(\w+)\s*\)", text)


@contextlib.contextmanager
def _session() -> Iterator[Any]:
    gmsh = _import_gmsh()
    with _ONE_AT_A_TIME:
        if gmsh.isInitialized():
            raise refusal("needs gmsh to itself, but this program is using it. Call gmsh.finalize() first.")
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        try:
            gmsh.option.setNumber("General.Terminal", 0)
            _forget_size(gmsh)
            gmsh.parser.clear()
            gmsh.onelab.clear()
            yield gmsh
        finally:
            gmsh.finalize()


def _forget_size(gmsh: Any) -> None:
    """The last model's size outlives finalize(), and sets the distance within which the next one's points merge."""
    with tempfile.TemporaryDirectory() as folder:
        empty = Path(folder, _MAIN)
        empty.write_text("\n")
        gmsh.open(str(empty))  # of gmsh's calls, clear() and merge() keep that size; open() resets it
    gmsh.clear()


def _import_gmsh() -> Any:
    try:
        import gmsh
    except ImportError:
        fix = f"Install the extra `gmsh` with `{sys.executable} -m pip install gmsh`"
    except OSError as error:
        fix = (
            f"It is installed, but lacks a system library ({error}). On Debian or Ubuntu run "
            "`sudo apt-get install libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1`"
        )
    else:
        return gmsh
    raise MeshError("file", f"needs gmsh. {fix}, or give a mesh file instead.")
