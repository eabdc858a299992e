"""The cells of a CSV file or a workbook, as text, before any of them has a meaning."""

import csv
import io
import re
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass

from reliability.data.numbers import is_number, shown_mark
from reliability.data.units import is_unit
from reliability.errors import InputError
from reliability.text import decode

MOST_BYTES = 100_000_000
MOST_ROWS = 2_000_000
MOST_CELLS = 20_000_000  # of a workbook's sheet, which is held whole, empty cells and all
HEAD = 300  # the rows from which the layout is judged

CellRow = tuple[str, ...]  # unlike a list, a tuple of text costs the garbage collector nothing

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
_WORD_WITH_UNIT = re.compile(r'"[^"]*"|[^\s#]\S*(?:\s+[(\[][^)\]]*[)\]])?')


@dataclass(frozen=True)
class Sheet:
    rows: list[CellRow]
    lines: Sequence[int]  # the number of each row, as an editor or a spreadsheet shows it
    name: str = ""  # in a workbook
    separator: str = ""  # in a text file


def read_sheets(content: bytes) -> list[Sheet]:
    """The visible sheets of a workbook, or the one sheet of a text file. The content tells which, not the suffix."""
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(content)
    return [_delimited(decode(content, "Save the table as CSV or .xlsx.", "table"))]


def _workbook(content: bytes) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        _check_extent(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible]
        cells = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names}
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError("", f"cannot be read as a workbook ({error}). Save it again, as CSV or .xlsx.") from None
    return [Sheet(_as_text(rows), range(1, len(rows) + 1), name) for name, rows in cells.items()]


def _as_text(rows: Sequence[Sequence[object]]) -> list[CellRow]:
    """True numbers are written with the decimal mark of those that were stored as text, so that all read alike."""
    mark = shown_mark(cell for row in rows[:HEAD] for cell in row if isinstance(cell, str))
    if mark != ",":
        return [tuple(map(str, row)) for row in rows]
    return [
        tuple(str(cell).replace(".", ",") if isinstance(cell, float) else str(cell) for cell in row) for row in rows
    ]


def _check_extent(content: bytes) -> None:
    """One stray cell in a far corner would fill the memory. An .xlsx sheet starts by saying how far it reaches."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
            with archive.open(name) as part:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
            columns = sum((letter - 64) * 26**i for i, letter in enumerate(corner[1][::-1])) if corner else 0
            if corner and columns * int(corner[2]) > MOST_CELLS:
                reach = f"has a sheet that reaches to cell {(corner[1] + corner[2]).decode()}"
                raise InputError("", f"{reach}; the limit is {MOST_CELLS:,} cells. Copy the table to a new workbook.")


def _delimited(text: str) -> Sheet:
    if text.count("\n") > MOST_ROWS + HEAD:
        raise InputError("", f"has more than {MOST_ROWS:,} rows, which is the limit. Keep a random part of them.")
    if "```" in text:
        text = re.sub(r"(?m)^```\w*[ \t]*$", "", text)
    lines = text.replace("\ufeff", "").rstrip("\n\x1a").split("\n")
    declared = re.fullmatch(r'"?sep=(.)"?[\s,;]*', lines[0], re.IGNORECASE)
    separator = declared[1] if declared else _separator([line.strip(" ") for line in lines[:HEAD] if line.strip()])
    if separator == " ":
        rows = [tuple(_WORD_WITH_UNIT.findall(line)) for line in lines]
        return Sheet(rows, range(1, len(rows) + 1), separator=separator)
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator or "\0", skipinitialspace=True)
    rows, starts = [], [1]
    try:
        for row in reader:
            if reader.line_num > starts[-1] and _holds_rows(row, separator):
                raise csv.Error
            rows.append(tuple(row))
            starts.append(reader.line_num + 1)
    except csv.Error:
        raise InputError("", f'line {starts[-1]} opens a quotation mark (") that is not closed. Remove it.') from None
    return Sheet(rows, starts, separator=separator)


def _holds_rows(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines has swallowed rows of numbers, unlike a header or a remark that is wrapped."""
    lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(is_number(part) for line in lines for part in line.split(separator or "\0"))


def _separator(head: list[str]) -> str:
    """What stands between the cells; nothing, if there is one column. A comma comes last, as it may be decimal."""
    bare = [re.sub(r'"[^"]*"', "_", line) for line in head]
    body = bare[len(bare) // 2 :]  # titles and the header are above it

    def mostly(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in "\t;|":
        if mostly([separator in line for line in body]):
            return separator
    if mostly([_is_spaced(line) for line in body]):
        return " "
    return "," if any("," in line for line in body) and not _is_one_column(bare) else ""


def _is_spaced(line: str) -> bool:
    words = line.split()
    if len(words) < 2 or not any(map(is_number, words)) or is_number(line):
        return len(words) > 1 and all(map(is_number, words)) and not re.search(r"[\u00a0\u202f]", line)
    return all(is_number(word) for word in words if "," in word) and not any(word.endswith(",") for word in words)


def _is_one_column(lines: list[str]) -> bool:
    """Whether lines such as -0,25 are numbers with a decimal comma, and not two whole numbers."""
    first = next((i for i, line in enumerate(lines) if is_number(line)), None)
    if first is None:
        return False
    below = lines[first:]
    numbers = [line for line in below if is_number(line)]
    if 2 * len(numbers) <= len(below):
        return False
    header = re.sub(r"\(.*?\)|\[.*?\]", "", lines[first - 1]) if first else ""
    telling = any(re.match(r"[-−]0,|.*,0\d", line) for line in numbers)  # no whole number is written so
    return not re.search(r",\S", header) and ("," not in header or telling or is_unit(header.partition(",")[2]))
