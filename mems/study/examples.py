"""The built-in studies."""

from pathlib import Path

from mems.study.measured import data_files
from mems.study.text import read_toml
from reliability.errors import InputError, suggestion

FOLDER = Path(__file__).parent.parent / "examples"


def examples() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def example(name: str) -> Path:
    known = examples()
    spelt = name.lower().removesuffix(".toml").replace("_", "-")
    if spelt not in known:
        raise InputError("", f"there is no built-in study of this name. {suggestion(spelt, known)}")
    return known[spelt]


def companions(path: Path) -> list[Path]:
    """The files that a built-in study names, and that a copy of it needs beside it."""
    study = read_toml(path)
    model = study["model"]
    names = [model.get("file"), model.get("function", "").partition(":")[0], *model.get("files", ())]
    names += data_files(study)
    return [path.with_name(name) for name in dict.fromkeys(names) if name]


def locate(source: str) -> Path:
    """The file of a study given by its path or its built-in name. The user's own file comes first."""
    path = Path(source).expanduser()
    try:
        if path.exists() and not path.is_dir():
            return path
        # Notepad adds .txt to a name, and does not show it.
        for candidate in (Path(f"{path}.toml"), Path(f"{path}.txt")):
            if candidate.is_file():
                return candidate
    except OSError as error:
        raise InputError("", f"cannot be read: {error.strerror}.") from None
    # A name that ends in .toml means a file: running a built-in study in place of a mislaid copy would mislead.
    is_name = source == path.name and not path.suffix
    if is_name and source.lower().replace("_", "-") in examples():
        return example(source)
    if path.is_dir():
        raise InputError("", "is a folder. Give the study file in it.")
    near = [*(str(file) for file in sorted(path.parent.glob("*.toml"))), *examples()]
    raise InputError("", f"there is no such file or built-in study. {suggestion(source, near)}")
