"""A gmsh geometry script, and the running of it."""

import contextlib
import hashlib
import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from meshes.files.gmsh_api import raise_first_error, session, silence
from meshes.files.raw import decode, read_bytes, read_companion, refusal

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_REFERENCE = re.compile(r'\b(Include\s*|Merge\s*|ShapeFromFile\s*\(\s*)"([^"]+)"')
# Scripts often end by meshing, saving and leaving. Here that would litter the folder or end the process.
_BATCH_COMMAND = re.compile(
    r"(?<![\w.])(?:Exit|Mesh\s+\d|RefineMesh|RecombineMesh|SetOrder\s+\d|(?:Save|Print)\s+[^;=]+)\s*;"
)
_DEFINE_NUMBER = re.compile(r'\b(\w+)\s*=\s*DefineNumber\s*\[((?:"[^"]*"|[^";])*)\]\s*;')
_DEFINE_CONSTANT = re.compile(r"\bDefineConstant\s*\[([^;]*)\]\s*;")
_IF_MISSING = re.compile(r"!\s*Exists\s*\(\s*(\w+)\s*\)|\bExists\s*\(\s*(\w+)\s*\)\s*==\s*0")
_MESH_COMMAND = re.compile(
    r"\b(?:Transfinite|TransfQuadTri|Layers|Field|Periodic|Compound|MeshAlgorithm|MeshSizeFromBoundary|Coherence\s+Mesh)\b"
    r"|\bMesh\.(?!Save|Msh|Binary|Format|Scaling|ElementOrder|SecondOrder|RecombineAll|MeshSizeMax|CharacteristicLengthMax)"
)
_MESH_CHANGE = re.compile(r"\b(Plugin\s*\(\s*\w+\s*\))\s*\.\s*Run\b|\b(TransformMesh)\b")
PROBE = "declared_value_of_"
_DEEPEST_INCLUDE = 8
_MAIN = "main.geo"


@dataclass(frozen=True)
class Script:
    """The text of a script and the contents of the files that it refers to, under names of their own."""

    files: Mapping[str, bytes]

    @classmethod
    def load(cls, path: Path) -> "Script":
        files: dict[str, bytes] = {}
        files[_MAIN] = _gathered(read_bytes(path), path.parent, files, 0)
        script = cls(files)
        if changes := _MESH_CHANGE.search(script._code):
            raise refusal(
                f"changes its mesh with {changes[1] or changes[2]}. Have gmsh save that mesh, and give the .msh file "
                "instead."
            )
        return script

    def digest(self) -> str:
        return hashlib.sha256(b"|".join(self.files.values())).hexdigest()

    @property
    def _code(self) -> str:
        """All its text but the strings."""
        return re.sub(
            r'"[^"\n]*"', '""', "".join(data.decode() for name, data in self.files.items() if name.endswith(".geo"))
        )

    @property
    def declared(self) -> list[str]:
        """The names that it lets a caller set."""
        return list(dict.fromkeys(name for name, _ in _declarations(self._code)))

    @property
    def lays_out_cells(self) -> bool:
        """Whether it says more about its mesh than one size."""
        return bool(_MESH_COMMAND.search(self._code))

    @property
    def merges_nodes(self) -> bool:
        return bool(re.search(r"\bCoherence\s+Mesh\b", self._code))

    def probed(self, names: Collection[str]) -> "Script":
        """The same script, but that it keeps the value with which each of these is declared, under `PROBE` + name."""
        files = dict(self.files)
        for file in (file for file in files if file.endswith(".geo")):
            text = files[file].decode()
            without_strings = re.sub(r'"[^"\n]*"', lambda string: " " * len(string[0]), text)
            for name, end in sorted(_declarations(without_strings), key=lambda found: -found[1]):
                if name in names:
                    text = f"{text[:end]} DefineConstant[{PROBE}{name} = {name}];{text[end:]}"
            files[file] = text.encode()
        return Script(files)

    @contextlib.contextmanager
    def run(self, values: Mapping[str, float], strict: bool = True) -> Iterator[Any]:
        """gmsh, holding this geometry with these parameters. Unless `strict`, errors in the script are passed over."""
        with session() as gmsh, tempfile.TemporaryDirectory() as folder:
            for name, data in self.files.items():
                Path(folder, name).write_bytes(data)
            for name, value in values.items():
                gmsh.parser.setNumber(name, [value])
            # Stopping at an error would leave the rest of the text in gmsh's parser, to spoil the next script.
            gmsh.option.setNumber("General.AbortOnError", 0)
            with silence():
                gmsh.merge(str(Path(folder, _MAIN)))
            if strict:
                raise_first_error(gmsh)
            gmsh.option.setNumber("General.AbortOnError", 2)
            yield gmsh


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


def _declarations(code: str) -> Iterator[tuple[str, int]]:
    """Each declared name, and where the statement that gives its default ends."""
    for statement in _DEFINE_CONSTANT.finditer(code):
        yield from ((name, statement.end()) for name in re.findall(r"(\w+)\s*=(?!=)", statement[1]))
    for test in _IF_MISSING.finditer(code):
        name = test[1] or test[2]
        if default := re.compile(rf"(?<![\w.]){name}\s*=(?!=)[^;]*;").search(code, test.end()):
            yield name, default.end()
