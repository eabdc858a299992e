"""The set-up that scripts/mems and scripts/test do, on a machine made of stubs that only log how they were called."""

import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
TOOLS = ("sh", "env", "cat", "cksum", "dirname", "readlink", "grep", "tr", "rm", "mkdir", "cp")
LIBRARIES = "libGL.so.1 libGLU.so.1 libXcursor.so.1 libXft.so.2 libXinerama.so.1 libgomp.so.1"
GMSH = "libgl1 libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1"
PYTHON = """case "$*" in
*ensurepip*) exit {no_venv} ;;
*version_info*) exit 0 ;;
"-m venv "*) mkdir -p "$3/bin" && cp "$0" "$3/bin/python" ;;
esac
echo "python $*" >>"$LOG"
"""


class Machine:
    """A fresh Debian: a Python without venv, no browser, none of gmsh's libraries."""

    def __init__(self, folder):
        self.folder, self.bin = folder, folder / "bin"
        self.bin.mkdir()
        for tool in TOOLS:
            (self.bin / tool).symlink_to(shutil.which(tool))
        self.stub("python3", PYTHON.format(no_venv=1))
        self.stub("apt-get", 'echo "apt-get $*" >>"$LOG"')
        self.stub("ldconfig", "echo libc.so.6")
        self.stub("id", "echo 0")

    def stub(self, name, body):
        (self.bin / name).write_text(f"#!/bin/sh\n{body}\n")
        (self.bin / name).chmod(0o755)

    def run(self, script, *arguments):
        log = self.folder / "log"
        log.write_text("")
        environment = {"PATH": str(self.bin), "LOG": str(log), "MEMS_VENV": str(self.folder / "venv")}
        command = [ROOT / "scripts" / script, *arguments]
        done = subprocess.run(command, env=environment, cwd=self.folder, capture_output=True, text=True)
        self.calls, self.message = log.read_text().splitlines(), done.stderr
        self.installed = " ".join(call.partition("recommends ")[2] for call in self.calls if "apt-get install" in call)
        return done.returncode


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_the_tests_get_all_that_they_need_and_only_once(machine):
    assert machine.run("test", "-q") == 0
    assert machine.installed == f"python3-venv {GMSH} chromium calculix-ccx"
    assert machine.calls[-2].endswith("--editable .[gmsh,test]") and machine.calls[-1] == "python -m pytest -q"

    machine.stub("ldconfig", f"echo {LIBRARIES}")
    machine.stub("chromium", "")
    machine.stub("ccx", "")
    assert machine.run("test", "-q") == 0
    assert (machine.calls, machine.message) == (["python -m pytest -q"], "")


@pytest.mark.parametrize(
    ("arguments", "gmsh"),
    [
        ("run beam-cdf", False),
        ("examples arch", False),
        ("run commented.toml", False),
        ("run arch", True),
        ("run wide", True),
        ("run commented.toml --set model.file=other.GEO", True),
    ],
)
def test_gmsh_is_set_up_for_the_studies_that_use_it(machine, arguments, gmsh):
    (machine.folder / "wide.toml").write_text("[model]\r\nfile = 'own.geo'\r\n", encoding="utf-16")
    (machine.folder / "commented.toml").write_text('[model]\nfile = "own.msh"  # from "own.geo"\n')
    assert machine.run("mems", *arguments.split()) == 0
    assert machine.installed == (f"python3-venv {GMSH}" if gmsh else "python3-venv")
    assert machine.calls[-2].endswith("--editable .[gmsh]" if gmsh else "--editable .")
    assert machine.calls[-1] == f"python -P -m mems {arguments}"


def test_without_rights_the_one_command_is_named_and_nothing_runs(machine):
    machine.stub("id", "echo 1000")
    machine.stub("sudo", "exit 1")  # it would ask for a password
    assert (machine.run("test"), machine.calls) == (1, [])
    assert (
        f"sudo sh -c 'apt-get update && apt-get install --yes python3-venv {GMSH} chromium calculix-ccx'"
        in machine.message
    )

    machine.stub("python3", PYTHON.format(no_venv=0))
    assert (machine.run("mems", "run", "beam-cdf"), machine.installed) == (0, "")

    machine.stub("sudo", 'shift; [ "$1" = true ] || "$@"')
    assert (machine.run("mems", "run", "arch"), machine.installed) == (0, GMSH)


def test_another_package_manager_or_a_failed_installation_stops_with_a_message(machine):
    machine.stub("apt-get", "exit 100")
    assert (machine.run("test"), machine.calls) == (1, [])
    assert "could not install" in machine.message
    (machine.bin / "apt-get").unlink()
    assert (machine.run("test"), machine.calls) == (1, [])
    assert "package manager" in machine.message and "chromium" in machine.message
