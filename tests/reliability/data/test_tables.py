"""Tables as people save them give the numbers of a clean one, or a message with the cause."""

import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reliability as rel

BIAS = [-0.254, -0.267, 1.125, 0.5]
CLEAN = "die,bias,stress\nD1,-0.254,-8.5\nD2,-0.267,-16.4\nD3,1.125,-11\nD4,0.5,-13.2\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "tabs in UTF-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "German": ("Wafer 7, nach dem Ätzen;;\n;;\n" + GERMAN.replace("bias", "Bias (µm)")).encode("cp1252"),
    "settings above": "Operator,Kim\nBias,5\nWafer,7\n\n" + CLEAN,
    "title with the name": "Bias\n" + CLEAN,
    "units below": CLEAN.replace("stress\n", "stress\n,µm,MPa\n"),
    "groups above": "id,measured,\n" + CLEAN,
    "gaps and a total": CLEAN.replace("\nD3", "\n,,\n \nD3") + "\nMean,0.276,-12.3\nStd. dev.,0.6,3\n",
    "quoted decimal commas": 'die,bias\nD1,"-0,254"\nD2,"-0,267"\nD3,"1,125"\nD4,"0,5"\n',
    "one column of decimal commas": "Wafer 7, centre\nBias, µm\n-0,254\n-0,267\n1,125\n0,5\n",
    "spaces": "# die  Bias (um)  stress [MPa]\n1  -0.254  -8.5\n2  -0.267 -16.4\n3 1.125 -11\n4 5e-1 -13.2\n",
    "spaces and decimal commas": "x bias\n1,5 -0,254\n2,5 -0,267\n3,5 1,125\n4,5 0,5\n",
    "typography": "sep=;\n" + GERMAN.replace("-", "−"),
    "wrapped header": CLEAN.replace("bias", '"Bias\n(um)"'),
    "times": "when,bias\n2024-01-02 10:30,-0.254\n2024-01-02 10:31,-0.267\n2024-01-02 10:32,1.125\nlater,0.5\n",
}


@pytest.fixture
def saved(tmp_path):
    def save(content, **keys):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return rel.read_table(tmp_path / "t.csv", **keys)

    return save


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_numbers(saved, form):
    assert list(np.asarray(saved(SAVED[form])["BIAS"])) == BIAS


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("-0.267", "-0.2l7"), "line 3 of t.csv has '-0.2l7' in column 'bias'"),
        (CLEAN.replace("-0.254", "n/a"), "line 2 .* 'n/a'"),
        ("bias\nn/a\n1\n2\n3\n", "line 2 .* 'n/a'"),
        (CLEAN.replace("0.5", "NaN"), "line 5 .* not a finite number"),
        (CLEAN.replace("0.5", "1_0"), "line 5"),
        (GERMAN.replace("0,5", "0.5"), "line 5 .* another decimal mark"),
        (CLEAN.replace(".", ","), "line 2 .* 5 cells for 3 columns"),
        (CLEAN.replace("D2", '"D2'), "line 3 opens a quotation mark"),
        ('a,bias\nx,"1,234"\ny,"2,500"\n', "may be decimal or stand between thousands"),
        ("a;bias\n0,5;1.234\n0,7;2.500\n", "may be decimal or stand between thousands"),
        (CLEAN.replace("stress", "Bias (nm)").replace("bias", "Bias (um)"), "columns 2 and 3"),
        (CLEAN.replace("bias", "offset"), "Its columns are: die, offset, stress"),
        ("die,bias\n", "holds no numbers"),
        (b"PK\x03\x04 cut short", "cannot be read as a workbook"),
    ],
)
def test_what_cannot_be_read_is_named(saved, content, words):
    with pytest.raises(rel.InputError, match=words):
        saved(content)["bias"]


def test_an_empty_cell_is_reported_and_keeps_the_rows_paired(saved):
    table = saved(CLEAN.replace("-0.267", ""))
    assert "line 3" in table["bias"].notes[0]
    assert table["stress"].values[~np.isnan(table["bias"].values)].tolist() == [-8.5, -11, -13.2]


def test_thousands_and_columns_without_names(saved):
    assert list(np.asarray(saved("E;n\n169.000,5;1\n1 200;2\n950;3\n")["E"])) == [169000.5, 1200, 950]
    assert list(np.asarray(saved('E,n\n"1,234",1\n"2,500",2\n', decimal=".")["E"])) == [1234, 2500]
    assert list(np.asarray(saved("Stress, MPa\n11,5\n12,7\n")["stress"])) == [11.5, 12.7]
    assert list(np.asarray(saved("n, m\n11,5\n12,7\n")["n"])) == [11, 12]
    assert list(np.asarray(saved("1.5,2\n3.5,4\n5,6\n")[1])) == [1.5, 3.5, 5]


def test_a_unit_with_another_prefix_is_converted(saved):
    column = saved("Bias [nm]\n-254\n-267\n")["bias"]
    assert np.asarray(column.in_unit("µm")) == pytest.approx([-0.254, -0.267])
    assert "not converted" in column.in_unit("MPa").notes[0]


def workbook(path, sheets, reach="A1:C9"):
    """The least that makes an .xlsx file."""
    main, links = "http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://schemas.openxmlformats.org"
    kind = f"{links}/officeDocument/2006/relationships"

    def cell(x):
        return f'<c t="inlineStr"><is><t>{x}</t></is></c>' if isinstance(x, str) else f"<c><v>{x}</v></c>"

    with zipfile.ZipFile(path, "w") as file:
        listed = "".join(f'<sheet name="{name}" sheetId="{i + 1}" r:id="r{i}"/>' for i, name in enumerate(sheets))
        file.writestr(
            "xl/workbook.xml", f'<workbook xmlns="{main}" xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>'
        )
        parts = [f'<Relationship Id="r{i}" Type="{kind}/worksheet" Target="worksheets/s{i}.xml"/>' for i in range(3)]
        file.writestr("xl/_rels/workbook.xml.rels", f"<Relationships>{''.join(parts)}</Relationships>")
        root = f'<Relationship Id="r" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
        file.writestr("_rels/.rels", f"<Relationships>{root}</Relationships>")
        for i, rows in enumerate(sheets.values()):
            data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            sheet = f'<worksheet xmlns="{main}"><dimension ref="{reach}"/><sheetData>{data}</sheetData></worksheet>'
            file.writestr(f"xl/worksheets/s{i}.xml", sheet)
    return path


def test_a_workbook_gives_the_sheet_with_the_column(tmp_path):
    lot = [["Wafer 7"], ["die", "bias"], *([f"D{i}", x] for i, x in enumerate(BIAS))]
    path = workbook(tmp_path / "t.xlsx", {"notes": [["made", 2024]], "lot": lot})
    assert list(np.asarray(rel.read_table(path)["bias"])) == BIAS
    workbook(path, {"first": lot, "second": lot[:-1]})
    assert list(np.asarray(rel.read_table(path, sheet="Second")["bias"])) == BIAS[:-1]
    with pytest.raises(rel.InputError, match="first, second"):
        rel.read_table(path)["bias"]
    with pytest.raises(rel.InputError, match="reaches to cell XFD1048576"):
        rel.read_table(workbook(path, {"lot": lot}, "A1:XFD1048576"))


def test_too_many_rows_are_refused(saved):
    with pytest.raises(rel.InputError, match="2,000,000 rows"):
        saved("x\n" + "1\n" * 2_100_000)


@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 2), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", ".")]),
)
def test_numbers_are_read_back_exactly(tmp_path_factory, rows, style):
    separator, mark = style
    path = tmp_path_factory.getbasetemp() / "round-trip.csv"
    lines = [separator.join(repr(x).replace(".", mark) for x in row) for row in rows]
    path.write_text("\n".join([f"a{separator}b", *lines]))
    table = rel.read_table(path, decimal=mark)
    assert list(zip(np.asarray(table["a"]), np.asarray(table["b"]), strict=True)) == rows
