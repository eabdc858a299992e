import csv
import json
import math

import pytest

import mems
from mems.reproduce import chapter, compare, reproduce
from mems.reproduce.problem import DESIGN, FULL
from reliability.errors import InputError

FIGURES = [*range(3, 25), *range(26, 35), 37, 38]
RESULTS = {f"figure-3.{number}" for number in FIGURES} | {"table-3.4", "table-3.5", "table-3.6"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    reproduce(folder, quick=True)
    return folder


@pytest.fixture(scope="module")
def items(folder):
    return {item["id"]: item for item in json.loads((folder / "result.json").read_text())["items"]}


def test_every_result_of_the_chapter_is_made(folder, items):
    assert set(items) == RESULTS | {"true-cdf", "true-probability"}
    for item in items.values():
        assert item["files"]
        assert all((folder / file).stat().st_size > 100 for file in item["files"])
        assert None not in item["values"].values()


def test_only_the_reports_own_weak_points_are_doubtful(items):
    """Its CDFs and designs are of first order, and so miss the second most probable point."""
    first_order = {"table-3.4", "table-3.5", "table-3.6", *(f"figure-3.{number}" for number in range(26, 34))}
    troubled = {name: item for name, item in items.items() if item["status"] != "ok"}
    # Figure 3.37 shows each optimum on the coarse mesh that it was designed on, whose error may pass a tenth.
    if coarse := troubled.pop("figure-3.37", None):
        assert coarse["status"] == "doubtful" and "error of the mesh" in coarse["warnings"][0]
    assert {name: item["status"] for name, item in troubled.items()} == dict.fromkeys(first_order, "doubtful")
    assert all("more than one direction" in " ".join(item["warnings"]) for item in troubled.values())


def test_the_comparisons_hold_to_their_stated_tolerances(items):
    comparisons = [(name, each) for name, item in items.items() for each in item["comparisons"]]
    held = [(name, each) for name, each in comparisons if each["expected"]]
    assert len(held) > len(comparisons) / 2
    assert [(name, each) for name, each in held if not each["as_expected"]] == []
    assert [(name, each) for name, each in comparisons if not each["expected"] and not each["why"]] == []


def test_no_published_number_is_passed_over(items):
    """A misspelt quantity would never be compared. Only those of the finest meshes may be missing from a quick run."""
    finest = ("linear 12800", "quadratic 3200", "quadratic 800: CDF error", "order in h, quadratic")
    for name, item in items.items():
        listed = {key for group in compare.published()[name].get("compare", []) for key in group["values"]}
        missing = listed - {each["quantity"] for each in item["comparisons"]}
        assert [quantity for quantity in missing if not quantity.startswith(finest)] == []


def test_the_truth_agrees_with_an_independent_solver(items):
    assert items["true-probability"]["values"]["failure probability"] == pytest.approx(0.07464, rel=0.03)
    quantiles = {row[0]: row[2] for row in items["true-cdf"]["table"]["rows"]}
    found = [quantiles[probability] for probability in (0.01, 0.05, 0.5, 0.95, 0.99)]
    assert found == pytest.approx([-7.5342, -7.0688, -5.9781, -4.8473, -4.2331], abs=0.02)


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page(browser, folder, items, width):
    browser.check(folder / "report.html", width)
    assert browser.ask("[...document.querySelectorAll('section')].map(each => each.id)") == list(items)
    assert browser.ask("[...document.links].every(link => document.getElementById(link.hash.slice(1)))")
    assert browser.ask("document.images.length") == len(items) - 3
    assert "0.58753" in browser.ask("document.getElementById('table-3.4').textContent")


def test_nothing_computed_depends_on_the_published_numbers(items, monkeypatch):
    altered = json.loads(json.dumps(compare.published()))
    altered["figure-3.9"]["compare"][0]["values"]["greatest effectivity"] = 2.0
    monkeypatch.setattr(compare, "published", lambda: altered)
    data = reproduce(only=["figure-3.9"], quick=True)
    assert data["items"][0]["values"] == items["figure-3.9"]["values"]
    assert [each.as_expected for each in data["items"][0].comparisons] == [True, False]
    assert "greatest effectivity" in data.warnings[0]


@pytest.mark.parametrize("rule", [{"absolute": 0.1}, {"relative": 0.05}, {"ours": "no more"}])
def test_each_rule_refuses_a_wrong_or_missing_number(rule, monkeypatch):
    monkeypatch.setattr(compare, "published", lambda: {"item": {"compare": [{**rule, "values": {"x": -2.0}}]}})
    holds = [next(compare.comparisons("item", {"x": ours}))["as_expected"] for ours in (-2.09, -1.89, None, math.nan)]
    assert holds == [True, False, False, False]


def test_the_baseline_stands_for_the_reports_optimum():
    groups = compare.published()["table-3.6"]["compare"]
    table = {key: value for group in groups for key, value in group["values"].items()}
    baseline = mems.Leg().defaults
    assert [baseline[name] for name in DESIGN] == pytest.approx([table[f"linear 12800: {n}"] for n in DESIGN], rel=2e-3)
    assert {key.split(":")[0] for key in table} == {"start", *map(str, FULL.designed_on)}


def test_the_command_takes_names_as_people_type_them_and_workers_change_nothing(cli, tmp_path, items):
    status, out, _ = cli("reproduce", "--quick", "--only", "Fig. 3.26", "--only", "figure-3.5", "--jobs", 2, "--json")
    assert status == 0
    assert json.loads(out)["items"] == [items["figure-3.5"], items["figure-3.26"]]
    with (tmp_path / "results/reproduce/comparisons.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[2][:4] == ["figure-3.5", "nodes", "303", "303"]


@pytest.mark.parametrize("name", ["figure-3.25", "table-3.1", "", "../x"])
def test_an_unknown_item_is_refused_before_any_work(name, tmp_path):
    with pytest.raises(InputError, match="--only"):
        reproduce(tmp_path / "out", ["figure-3.5", name])
    assert not (tmp_path / "out").exists()


def test_an_interrupted_run_keeps_what_it_made(tmp_path, monkeypatch):
    def interrupt(cache):
        raise KeyboardInterrupt

    monkeypatch.setitem(chapter.ITEMS, "figure-3.6", interrupt)
    with pytest.raises(KeyboardInterrupt):
        reproduce(tmp_path, ["figure-3.5", "figure-3.6"], quick=True)
    data = json.loads((tmp_path / "result.json").read_text())
    assert (data["status"], [item["id"] for item in data["items"]]) == ("failed", ["figure-3.5"])
    assert "stopped before figure-3.6" in (tmp_path / "report.html").read_text(encoding="utf-8")
