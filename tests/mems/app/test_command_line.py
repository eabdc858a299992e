import csv
import errno
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mems
from mems.output import write_atomically
from mems.report.tables import Table, csv_text
from mems.runner import load_study
from mems.setup import set_up
from mems.study.examples import examples

PHI_OF_MINUS_3 = 0.0013498980316300933
ROOT = Path(__file__).parents[3]


def rows_of(path):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def python(*arguments, **options):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, env=environment, **options)


def as_python_model(rope, body):
    (rope.parent / "rope.py").write_text(f"import os, signal\ndef margin(strength, tension, factor):\n    {body}\n")
    model = 'kind = "python"\nfunction = "rope.py:margin"\nresponses = ["margin"]'
    rope.write_text(rope.read_text().replace("responses = {", "# {").replace('kind = "formula"', model))


def test_a_run_prints_a_table_and_writes_the_results(cli, rope):
    status, out, err = cli("run", "rope")
    assert (status, err) == (0, "")
    assert "A rope" in out and "0.00135" in out
    stored = mems.load("results/rope")
    assert stored.levels[0].probability == pytest.approx(PHI_OF_MINUS_3)
    assert float(rows_of("results/rope/levels.csv")[0]["probability"]) == stored.levels[0].probability
    assert {path.name for path in Path("results/rope").iterdir()} == {*stored.files, "result.json"}
    assert "report.html" in stored.files and any(name.endswith(".png") for name in stored.files)


def test_a_second_run_leaves_no_stale_plot_and_spares_the_users_files(cli, rope):
    cli("run", rope, "--out", "out")
    Path("out/mine.png").write_text("mine")
    assert cli("run", rope, "--out", "out", "--no-plots")[0] == 0
    assert [path.name for path in Path("out").glob("*.png")] == ["mine.png"]


def test_json_is_alone_on_standard_output(rope):
    as_python_model(rope, "print('chatter'); os.write(1, b'noise'); return strength - tension")
    done = python("-m", "mems", "run", "rope.toml", "--json", "--no-plots", cwd=rope.parent)
    assert done.stdout == (rope.parent / "results/rope/result.json").read_text()
    assert json.loads(done.stdout)["levels"][0]["beta"] == pytest.approx(3)
    assert "chatter" in done.stderr and "noise" in done.stderr


def test_a_failed_result_exits_3_and_is_written_with_nulls(cli, rope):
    status, _, err = cli("run", rope, "--out", "out", "--set", "model.responses.margin=1 + strength**2 + tension**2")
    level = json.loads(Path("out/result.json").read_text(), parse_constant=pytest.fail)["levels"][0]
    assert (status, level["status"], level["probability"]) == (3, "failed", None)
    assert "warning:" in err and Path("out/report.html").exists()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_exits_130(cli, rope, number):
    as_python_model(rope, f"signal.raise_signal({int(number)})")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell has it ignored
    status, _, err = cli("run", rope)
    signal.signal(signal.SIGINT, before)
    assert status == 130 and "Interrupted" in err


def test_an_output_folder_that_cannot_be_made(cli, rope):
    status, _, err = cli("run", rope, "--out", rope / "inside")
    assert status == 2 and "--out" in err


def test_a_full_disk_keeps_the_old_files_and_prints_the_answer(cli, rope, monkeypatch):
    cli("run", rope, "--out", "out", "--no-plots")
    before = {path.name: path.read_bytes() for path in Path("out").iterdir()}

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, out, err = cli("run", rope, "--out", "out", "--no-plots", "--set", "analysis.levels=15")
    assert status == 2 and "No space left" in err and "0.5" in out
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == before


def test_text_stays_text_in_a_csv_file(tmp_path):
    texts = ["=1+1", "+x", "-x <= 3", "@a", " =1", "\t=1"]
    table = Table("t", "", ("=name", "µ"), [(text, -0.1 - 0.2) for text in texts])
    write_atomically(tmp_path / "t.csv", csv_text(table))
    assert rows_of(tmp_path / "t.csv") == [{"'=name": f"'{text}", "µ": "-0.30000000000000004"} for text in texts]


def test_a_written_file_has_the_usual_permissions(tmp_path):
    write_atomically(tmp_path / "new", "x")
    (tmp_path / "plain").write_text("x")
    assert (tmp_path / "new").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.parametrize(("name", "hint"), [("beam-cfd", "'beam-cdf'"), ("rpoe.toml", "'rope.toml'"), (".", "folder")])
def test_a_study_that_is_not_there(cli, rope, name, hint):
    status, _, err = cli("run", name)
    assert status == 2 and hint in err


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [("--no-plot", "'--no-plots'"), ("constants.factor=2", "--set"), ("--jobs 0", "--jobs"), ("--set x", "KEY=VALUE")],
)
def test_a_bad_option(cli, rope, arguments, hint):
    status, _, err = cli("run", rope, *arguments.split())
    assert status == 2 and hint in err


@pytest.mark.parametrize(
    ("key", "hint"),
    [
        ("factor", "constants.factor."),
        ("strength", "random.strength.mean"),
        ("seed", "analysis.seed"),
        ("titel", "'title'"),
    ],
)
def test_a_key_that_is_set_without_its_table(cli, rope, key, hint):
    status, _, err = cli("run", rope, "--set", f"{key}=2")
    assert status == 2 and hint in err


def test_a_geometry_is_not_taken_for_a_study(cli, tmp_path):
    (tmp_path / "beam.geo").write_text("Point(1) = {0, 0, 0};")
    status, _, err = cli("run", tmp_path / "beam.geo")
    assert status == 2 and "mems examples arch" in err


@pytest.mark.parametrize("name", examples())
def test_each_built_in_study_is_listed_and_can_be_copied(cli, name):
    assert name in cli("examples")[1].split()
    Path("copy.toml").write_text(cli("examples", name)[1], encoding="utf-8")
    setup = set_up(load_study("copy.toml"))
    setup.study.analysis.check(setup)
    assert setup.warnings == ()


def test_copying_a_study_spares_an_edited_geometry(cli):
    Path("arch.geo").write_text("mine")
    assert "kept" in cli("examples", "arch")[2]
    assert Path("arch.geo").read_text() == "mine"


@pytest.mark.parametrize(
    ("study", "unwanted"),
    [("rope.toml", "numba fem matplotlib rich scipy.stats"), ("beam-cdf", "matplotlib rich meshio scipy.stats rbdo")],
)
def test_start_up_imports_only_what_it_needs(rope, study, unwanted):
    code = f"import sys, mems.cli; assert mems.cli.main(['run', '{study}', '--no-plots']) == 0; print(*sys.modules)"
    loaded = python("-c", code, cwd=rope.parent, check=True).stdout.splitlines()[-1].split()
    assert "numpy" in loaded
    assert set(unwanted.split()).isdisjoint(loaded)


def test_progress_shows_on_a_terminal(rope):
    import pty

    as_python_model(rope, "__import__('time').sleep(0.05); return strength - tension")
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "mems", "run", "rope.toml", "--set", "analysis.method=monte-carlo"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "TERM": "xterm", "COLUMNS": "120"}
    command += ["--set", "analysis.samples=1000"]
    with subprocess.Popen(command, cwd=rope.parent, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        while b" left" not in shown:  # reading fails if the run ends first
            shown += os.read(reader, 4096)
        process.terminate()
    os.close(reader)
    assert b"of 1,000 evaluations" in shown and process.returncode == 130


def test_the_names_to_choose_from_are_listed_once(cli):
    status, _, message = cli("run", "beam-cdf", "--set", "analysis.response=qqq")
    assert (status, message.count("Choose from"), message.count(" L1,")) == (2, 1, 1)
