"""Runs the examples of the README and of docs/, each page in a scratch folder of its own, from top to bottom.

- A block with title="NAME" after its language is saved under that name, for the blocks below it.
- A `python` block is executed, in one namespace for the page.
- A `toml` block must parse. If it has both [model] and [analysis], it is run.
- In a `sh` block, each line that calls `mems`, `scripts/mems` or `python` must exit 0. To save time,
  `mems run` draws no plots; the README's `scripts/mems run` does.
- `<!-- not run: reason -->` on the line above a block leaves it out.
"""

import re
import runpy
import shlex
import sys
import textwrap
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import mems

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^(?P<left_out> *<!-- not run.*\n+)? *```(?P<language>\w*)(?P<rest>.*)\n(?P<body>(?s:.*?))^ *```$", re.M
)


def run_line(line, cli, monkeypatch):
    words = shlex.split(line.removeprefix("$ "), comments=True)
    words, target = (words[:-2], words[-1]) if ">" in words[-2:-1] else (words, None)
    if words[:1] in (["mems"], ["scripts/mems"]):
        quick = ["--no-plots"] if words[:2] == ["mems", "run"] else []
        status, out, err = cli(*words[1:], *quick)
        assert status == 0, f"{line}\n{err}"
        if target:
            Path(target).write_text(out, encoding="utf-8")
    elif words[:1] in (["python"], [".venv/bin/python"]) and words[1].endswith(".py"):
        monkeypatch.setattr(sys, "argv", words[1:])
        try:
            runpy.run_path(words[1] if Path(words[1]).exists() else str(ROOT / words[1]), run_name="__main__")
        except SystemExit as stop:
            assert not stop.code, line


def run_page(page, cli, monkeypatch):
    text, namespace = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        body, title = textwrap.dedent(block["body"]), re.search(r'title="(.+?)"', block["rest"])
        if block["left_out"]:
            continue
        if title:
            Path(title[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(title[1]).write_text(body, encoding="utf-8")
        elif block["language"] == "python":
            padding = "\n" * text.count("\n", 0, block.start("body"))  # so that a traceback gives the page's line
            exec(compile(padding + body, str(page), "exec"), namespace)
        elif block["language"] == "toml" and {"model", "analysis"} <= tomllib.loads(body).keys():
            assert mems.run(tomllib.loads(body)).status != "failed", body
        elif block["language"] in ("sh", "bash"):
            for line in body.replace("\\\n", " ").splitlines():
                run_line(line, cli, monkeypatch)


@pytest.mark.filterwarnings("ignore:.*non-interactive")
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run(page, cli, monkeypatch):
    plt.switch_backend("Agg")
    try:
        run_page(page, cli, monkeypatch)
    finally:
        plt.close("all")


@pytest.mark.parametrize(
    "block", ["```python\nassert 1 == 2\n```", "```sh\nmems run no-such-study\n```", "```toml\na = 1,5\n```"]
)
def test_a_broken_example_is_caught(block, cli, monkeypatch):
    page = Path("page.md")
    page.write_text(f"<!-- not run: on purpose -->\n{block}\n")
    run_page(page, cli, monkeypatch)
    page.write_text(f"Text.\n\n{block}\n")
    with pytest.raises((AssertionError, tomllib.TOMLDecodeError)):
        run_page(page, cli, monkeypatch)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
