import os
import subprocess
import sys
import zipfile
from pathlib import Path

from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[3]
PACKAGES = ("meshes", "fem", "errest", "reliability", "rbdo", "mems")


def test_the_wheel_holds_every_file_and_runs_from_another_folder(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
        archive.extractall(tmp_path / "site")
    files = (file for package in PACKAGES for file in (ROOT / package).rglob("*") if file.is_file())
    assert {file.relative_to(ROOT).as_posix() for file in files if "__pycache__" not in file.parts} <= packed

    code = (
        "import mems, importlib.metadata as m; print(mems.__file__); "
        "m.entry_points(group='console_scripts')['mems'].load()()"
    )
    command = [sys.executable, "-c", code, "run", "lognormal-ratio", "--no-plots"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.startswith(str(tmp_path / "site"))
    assert (tmp_path / "results/lognormal-ratio/report.html").exists()
