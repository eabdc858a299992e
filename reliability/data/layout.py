"""Where the names and the numbers of a table stand on its sheet."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property

from reliability.data.numbers import is_number, marks_of, shown_mark
from reliability.data.sheets import HEAD, Sheet
from reliability.errors import InputError

_UNIT = re.compile(r"\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|(?:,|\s/|\sin)\s+(\S+))\s*$")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_NO_UNIT = re.compile(r"(?i)[-+−.]?\d(?!/)|#|(n/?a|nan|null|none|-?inf\w*)$")  # a slip or a gap, where a unit could be


class SheetLayout:
    """Where a sheet's names and numbers stand, judged from its first rows."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.filled = [i for i, row in enumerate(sheet.rows) if "".join(row).strip()]
        self.head = self.filled[:HEAD]
        numbers = {i: {j for j, cell in enumerate(sheet.rows[i]) if is_number(cell)} for i in self.head}
        self.numeric = {i: columns for i, columns in numbers.items() if columns}  # row -> its columns of numbers

    @cached_property
    def names(self) -> list[str]:
        """The fullest row of text above the longest run of rows with numbers."""
        blocks: list[tuple[list[int], list[int]]] = [([], [])]
        for i in self.head:
            if i not in self.numeric and blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][i in self.numeric].append(i)
        above, _ = max(blocks, key=lambda block: len(block[1]))
        rows = [[cell.strip() for cell in self.sheet.rows[i] if cell.strip()] for i in above]
        return max(rows, key=len, default=[])

    def find(self, key: str | int) -> list[tuple[int, int]]:
        """The header's row (−1 if there is none) and the column of each best match."""
        if isinstance(key, int):
            first = next((i for i, columns in self.numeric.items() if key - 1 in columns), None)
            if first is None:
                return []
            return [(max((i for i in self.head if i < first and i not in self.numeric), default=-1), key - 1)]
        ranks = dict(self._matches(key))
        best = max(ranks, key=lambda place: ranks[place], default=None)
        return [place for place, rank in ranks.items() if best and rank == ranks[best] and place[0] == best[0]]

    def _matches(self, key: str) -> Iterator[tuple[tuple[int, int], tuple[bool, ...]]]:
        """Each cell with this name, and how well it does as a header. A title or a setting may have the name too."""
        key, wanted = key.strip(), _folded(key)
        for position, i in enumerate(self.head):
            if i in self.numeric and position >= len(self.head) // 2:
                continue
            for j, cell in enumerate(self.sheet.rows[i]):
                name = name_and_unit(cell)[0]
                if wanted and wanted in (_folded(cell), _folded(name)):
                    below = [j in self.numeric.get(k, ()) for k in self.head[position + 1 : position + 3]]
                    yield (i, j), (any(below), i not in self.numeric, any(below[:1]), key in (name, cell.strip()))

    def is_units(self, i: int, j: int) -> bool:
        return i not in self.numeric and not _NO_UNIT.match(cell_at(self.sheet.rows[i], j))

    def decimal_mark(self, cells: list[str], label: str) -> str:
        """The mark that the column proves, or else the rest of the file. 1,234 alone proves neither."""
        telling = [cell for cell in cells if "." in cell or "," in cell][:HEAD]
        own = shown_mark(telling)
        if own or not telling:
            return own or "."
        others = shown_mark(self.sheet.rows[i][j] for i, columns in self.numeric.items() for j in columns)
        usual = others or ("," if self.sheet.separator == ";" and "," in telling[0] else ".")
        if usual in telling[0] or len(marks_of(telling[0])) < 2:
            return usual
        raise InputError(
            "decimal",
            f"the mark in '{telling[0]}', in {label}, may be decimal or stand between thousands."
            ' Say which mark is the decimal one: decimal = "." or decimal = ",".',
        )


def cell_at(row: Sequence[str], j: int) -> str:
    return row[j].strip() if j < len(row) else ""


def name_and_unit(cell: str) -> tuple[str, str]:
    text = " ".join(cell.translate(_WIDE_BRACKETS).strip(' #"').split())
    unit = _UNIT.search(text)
    if not unit or not unit.start():
        return text, ""
    return text[: unit.start()], (unit[1] or unit[2] or unit[3] or "").strip()


def _folded(name: str) -> str:
    return re.sub(r"[\s_#\"']", "", unicodedata.normalize("NFKC", name).casefold())
