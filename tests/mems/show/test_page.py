import csv
import re
import subprocess
import sys
import tomllib
from html.parser import HTMLParser
from statistics import NormalDist

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mems
from mems.report import markup
from mems.report.page import page
from mems.report.tables import Table
from mems.result import contents

HOSTILE = '=1+1 </title></pre><script>document.title="run"</script><img src=x> $\\frac{$ & 日本 ' + "long" * 40
LEG = {"kind": "leg", "theory": "plane-strain", "elements": 200, "order": 1, "verification": "uncorrected"}


def margin(title="Margin", **analysis):
    """R - S is normal, with mean 3 and standard deviation 1."""
    return {
        "title": title,
        "model": {"kind": "formula", "responses": {"g": "R - S"}},
        "random": {
            "R": {"distribution": "normal", "mean": 5, "std": 0.8},
            "S": {"distribution": "normal", "mean": 2, "std": 0.6},
        },
        "analysis": {"kind": "reliability", "response": "g", "method": "form", "levels": [0]} | analysis,
    }


def answer(result):
    return contents(result).answer


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words = [], ""
        self.feed(html)
        self.close()

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.words += data


@pytest.mark.parametrize("width", [1280, 360])
def test_a_page_with_a_hostile_title_fits_asks_for_nothing_and_shows_it_as_text(browser, tmp_path, width):
    study = margin(HOSTILE, method="monte-carlo", samples=200, levels=[-9, 2, 3])  # no sample is below -9
    result = mems.run(study, out=tmp_path)
    browser.check(tmp_path / "report.html", width)
    assert browser.ask("document.title") == browser.ask("document.querySelector('h1').textContent") == HOSTILE
    assert browser.ask("document.scripts.length") == 0
    assert browser.ask("document.images.length") == len(list(tmp_path.glob("*.png"))) >= 2
    assert browser.ask("document.querySelector('.answer').textContent") == f"{result.status} {answer(result)}"
    headings = browser.ask("[...document.querySelectorAll('h2')].map(heading => heading.textContent)")
    assert headings == ["Warnings", "Plots", "Tables", "The study, as resolved"]
    shown = tomllib.loads(browser.ask("document.querySelector('pre').textContent"))
    assert mems.run(shown).levels == result.levels


def test_a_wide_table_scrolls_by_itself(browser, tmp_path):
    mems.run({"model": LEG, "analysis": {"kind": "curve", "gradients": True}}, out=tmp_path)
    browser.check(tmp_path / "report.html", 360)
    assert browser.ask("[...document.querySelectorAll('.scroll')].some(box => box.scrollWidth > box.clientWidth)")


@pytest.mark.parametrize("part", ['<img src="beside.png">', '<p style="width: 500px">wide</p>'])
def test_the_browser_check_catches_a_request_and_an_overflow(browser, tmp_path, part):
    (tmp_path / "page.html").write_text(markup.document("T", [markup.verdict("ok", "Yes."), part]), encoding="utf-8")
    with pytest.raises(AssertionError):
        browser.check(tmp_path / "page.html", 360)


def test_a_page_without_plots_imports_neither_matplotlib_nor_numba(tmp_path):
    code = f"import mems, sys; mems.run({margin()}, out='.', plots=False)"
    code += "; assert not {'matplotlib', 'numba'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    shown = Parsed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "img" not in shown.tags
    assert "P(g ≤ 0) = 0.00135" in shown.words


def test_an_expression_that_a_spreadsheet_would_run_stays_text(tmp_path):
    study = {
        "model": {"kind": "formula", "responses": {"f": "(x - 3)**2"}},
        "design": {"x": {"start": 0, "lower": -5, "upper": 5}},
        "analysis": {"kind": "design", "minimize": "f", "constraints": ["-x >= -2"]},
    }
    result = mems.run(study, out=tmp_path, plots=False)
    with (tmp_path / "constraints.csv").open(encoding="utf-8-sig") as file:
        assert list(csv.reader(file))[2][0] == "'-x >= -2"
    assert answer(result) == "The best design found has f = 1 at x = 2."


@given(st.text(st.characters(exclude_categories=["Cs", "Cc"]) | st.sampled_from("<>&\"'/"), min_size=1))
def test_any_text_comes_out_as_it_went_in(words):
    for html, tags, copies in [
        (markup.verdict("ok", words), ["p", "b"], "ok " + words),
        (markup.bullets([words]), ["ul", "li"], words),
        (markup.figure(b"", words), ["figure", "img", "figcaption"], words),
    ]:
        assert (Parsed(html).tags, Parsed(html).words) == (tags, copies)
    assert Parsed(markup.grid(Table("t", "", (words,), [(words,)]))).words == f"{words}\n{words}"


def test_a_long_table_says_where_the_rest_is():
    shown = Parsed(markup.grid(Table("sweep", "", ("x",), [(i,) for i in range(1200)])))
    assert shown.tags.count("td") == 200
    assert "1,000 more rows are in sweep.csv" in shown.words


def test_the_answer_of_a_sample_has_an_interval_around_the_truth():
    sentence = answer(mems.run(margin(method="monte-carlo", samples=20_000, levels=[4], tail="ccdf")))
    found = re.fullmatch(r"P\(g > 4\) = (\S+) \(95% interval (\S+) to (\S+)\)\.", sentence)
    probability, low, high = map(float, found.groups())
    assert low < probability < high
    assert low < NormalDist().cdf(-1) < high


def test_the_answer_rounds_no_probability_to_certainty_or_to_nothing():
    assert "= 1 − 2.87e-07" in answer(mems.run(margin(levels=[8])))
    assert re.match(r"P\(g ≤ -9\) < 0\.0\d+", answer(mems.run(margin(method="monte-carlo", samples=200, levels=[-9]))))


def test_the_answer_for_a_device_gives_the_mesh_error_and_whether_it_was_corrected():
    plain, corrected = (
        answer(mems.run("beam-cdf", set={"model.verification": mode, "analysis.probabilities": [0.5]}))
        for mode in ("uncorrected", "corrected")
    )
    assert plain.startswith("P(F_min ≤ -5.7 µN) = 0.5")  # an independent solver gives -5.71811
    for sentence, ending in [(plain, ""), (corrected, ", already corrected for")]:
        estimate = float(re.search(rf"mesh error (\S+) µN{ending}\)", sentence)[1])
        assert 0.7 < estimate / (-6.1781 + 5.7181) < 1.4


def test_a_failed_study_has_a_page_that_gives_no_number(tmp_path):
    study = margin(levels=[-1]) | {"model": {"kind": "formula", "responses": {"g": "exp(R - S)"}}}
    result = mems.run(study, out=tmp_path)
    shown = Parsed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert "failed There is no answer" in shown.words
    assert result.warnings[0] in shown.words


def test_a_stored_result_gives_the_same_page_and_notebook_display(tmp_path):
    result = mems.run(margin(HOSTILE), out=tmp_path, plots=False)
    stored = mems.load(tmp_path)
    assert page(contents(stored), []) == (tmp_path / "report.html").read_text(encoding="utf-8")
    shown = Parsed(stored._repr_html_())
    assert not {"script", "img", "style"} & set(shown.tags)
    assert HOSTILE in shown.words
    assert answer(result) in shown.words
