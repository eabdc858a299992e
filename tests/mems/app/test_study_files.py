import contextlib
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mems
from mems.runner import load_study
from mems.study.keys import assignment, overridden
from mems.study.text import parse
from mems.study.write import as_toml
from reliability.errors import InputError
from reliability.text import decode

TITLE = "Seil, 5 µm – größer"


def beta(study, **options):
    return mems.run(study, **options).levels[0].beta


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(rope, encoding, line_end):
    rope.write_bytes(rope.read_text().replace("A rope", TITLE).replace("\n", line_end).encode(encoding))
    result = mems.run(rope)
    assert (result.title, result.warnings) == (TITLE, [])
    assert result.levels[0].beta == pytest.approx(3)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ('"normal"', "“Normal”"),
        ('"form"', "‘FORM’"),
        (" = ", "\u00a0=\u00a0"),
        ("[model]", "[Model]"),
        ("title", "```toml\ntitle"),
        ("formula", "ｆｏｒｍｕｌａ"),
        ("mean", "MEAN"),
        ("warm_start = true", "Warm-Start = True"),
        ("[0.0]", "0"),
        ("[0.0]", "[−0.0]"),
        ("50.0", '"50"'),
        ('response = "margin"', ""),
        ("levels", "samples = 1e4\nlevels"),
    ],
)
def test_loose_typing(rope, clean, typed):
    rope.write_text(rope.read_text().replace(clean, typed), encoding="utf-8")
    assert beta(rope) == pytest.approx(3)


def test_one_stray_byte_does_not_garble_the_rest():
    assert decode("größer ".encode() + b"5 \xb5m") == "größer 5 µm"


def test_typography_inside_text_is_kept():
    title = "“True” – it’s\u00a0so # True"
    assert parse(f'title = "{title}" # it’s\nx = “a”') == {"title": title, "x": "a"}


@pytest.mark.parametrize(
    ("clean", "typed", "words"),
    [
        ("factor = 1.0", "factor = 1,35", ["line 8", "decimal point"]),
        ("factor = 1.0", "factor = .5", ["line 8", "0.5"]),
        ("factor = 1.0", "factor = 1.0\nfactor = 2.0", ["line 9", "twice"]),
        ('"form"', "form", ["line 17", "quotes"]),
        ("levels", "levles", ["analysis.levles", "Did you mean 'levels'"]),
        ("levels", 'correlations = [["strength", "tension", 0.5]]\nlevels', ["correlations", "top of the file"]),
        ("levels", "Method = 'mv'\nlevels", ["analysis.method", "twice"]),
        ("[random]", "", ["constants.strength", "[random]"]),
        ("[constants]", "nu = 0.3\n[constants]", ["model.nu", "[constants]"]),
        ("distribution", "distr", ["random.strength.distr", "Did you mean 'distribution'"]),
        ('kind = "formula"', "", ["model.kind", "formula"]),
        ("title", "format = 2\nnovelty", ["format", "Upgrade"]),
        ("factor = 1.0", "", ["model.responses.margin", "'factor'"]),
        ("factor = 1.0", "factor = 1.0\ntension = 3", ["constants.tension", "[random]"]),
        ("factor = 1.0", "factor = 1.0\nmargin = 3", ["constants.margin", "response"]),
        ("factor = 1.0", "factor = true", ["constants.factor", "number"]),
        ("factor = 1.0", "factor = 1" + "0" * 400, ["constants.factor", "finite"]),
        ("factor = 1.0", "factor = " + "[" * 5000, ["nested"]),
        ("factor = 1.0", "\n".join(f"x{i} = 1" for i in range(1000)), ["1,000"]),
        ("A rope", "x" * 2_000_000, ["2 MB"]),
        ("A rope", "\0\1\2", ["not a text file"]),
        ("50.0", '"facter"', ["random.strength.mean", "Did you mean 'factor'"]),
        ("[constants]\nfactor = 1.0", "[design]\nfactor = {start = 3, lower = 0, upper = 2}", ["design.factor.start"]),
    ],
    ids=lambda value: str(value)[:24].replace("\0", ""),
)
def test_a_slip_gets_one_message(cli, rope, clean, typed, words):
    rope.write_text(rope.read_text().replace(clean, typed))
    status, out, err = cli("run", "rope.toml")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert [word for word in ["rope.toml", *words] if word not in err] == []
    assert not (rope.parent / "results").exists()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a=3200", 3200),
        ("a = amv2+", "amv2+"),
        ('a="R - S"', "R - S"),
        ("a=x == y", "x == y"),
        ("a=[1, 2.5]", [1, 2.5]),
        ("a={ stop = 9, step = 1 }", {"stop": 9, "step": 1}),
        ("a=2 # of 3", "2 # of 3"),
        ("a=1\nb=2", "1\nb=2"),
    ],
)
def test_assignments(text, value):
    assert assignment(text) == ("a", value)


@pytest.mark.parametrize("text", ["a", "a=", "=3", "a=[x, y]"])
def test_bad_assignments(text):
    with pytest.raises(InputError, match="--set"):
        assignment(text)


def test_overrides_reach_in_make_tables_and_keep_the_case_of_names():
    study = {"Random": {"d": {"Mean": 1}}, "title": "t"}
    changed = overridden(study, {"RANDOM.d.mean": 2, "random.D.std": 3, "title": None})
    assert changed == {"random": {"d": {"mean": 2}, "D": {"std": 3}}}
    assert study == {"Random": {"d": {"Mean": 1}}, "title": "t"}
    with pytest.raises(InputError, match="title is not a table"):
        overridden(study, {"title.text": "x"})


def test_one_kind_of_target_replaces_another(rope):
    result = mems.run(rope, set={"analysis.levels": [], "analysis.betas": 2})
    assert result.levels[0].level == pytest.approx(5)


def test_a_parameter_follows_its_design_variable(rope):
    changes = {"design.m": {"start": 55, "lower": 0, "upper": 99}, "random.strength.mean": "m"}
    assert beta(rope, set=changes) == pytest.approx(4)


def test_an_unused_input_warns_in_a_file_and_is_refused_in_an_override(rope):
    with pytest.raises(InputError, match="Did you mean 'factor'"):
        mems.run(rope, set={"constants.facter": 2})
    rope.write_text(rope.read_text().replace("factor = 1.0", "factor = 1.0\nspare = 2"))
    assert "spare" in mems.run(rope).warnings[0]


def test_a_misspelt_input_does_not_fall_back_on_the_models_default():
    with pytest.raises(InputError, match=r"constants\.dw: .*Did you mean 'dW'"):
        mems.run(
            {"model": {"kind": "leg", "theory": "plane-strain"}, "constants": {"dw": 0}, "analysis": {"kind": "curve"}}
        )


def test_the_resolved_study_is_a_fixed_point(rope):
    study = mems.run(rope).study
    assert (study.format, study.analysis.tail, study.model.on_failure) == (1, "cdf", "fail")
    assert mems.run(study).study == mems.run(tomllib.loads(as_toml(study))).study == study


scalars = st.one_of(st.booleans(), st.integers(), st.floats(allow_nan=False, allow_infinity=False), st.text(max_size=8))
values = st.recursive(scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner))


@given(st.dictionaries(st.text(max_size=4), values.filter(lambda value: value != {}), max_size=3))
@settings(max_examples=60)
def test_written_text_reads_back(study):
    assert parse(as_toml(study)) == study


@given(st.binary(max_size=60) | st.text("a=1,.\"'“”[]{}#\\\n", max_size=30).map(str.encode))
def test_any_bytes_are_read_or_refused(content):
    with contextlib.suppress(InputError):
        assert isinstance(parse(decode(content)), dict)


KEYS = "format title model model.kind model.elements model.verification constants constants.E random.dW random.dW.std"
KEYS += " random.dW.distribution design.L1 correlations analysis analysis.probabilities analysis.method analysis.seed"


@given(st.sampled_from(KEYS.split()), values)
@settings(max_examples=200)
def test_any_value_at_any_key_is_read_or_refused(key, value):
    with contextlib.suppress(InputError):
        assert load_study("beam-cdf", {key: value}).resolved()["format"] == 1
