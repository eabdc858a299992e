"""The pieces of a page. Every piece escapes the text that it is given, so a user's words never become markup."""

import base64
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from mems.tables import Cell, Table, cell_text

# Even markup that slipped through could load nothing and run nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def document(title: str, parts: Iterable[str]) -> str:
    """A whole page that makes no request: its style, its pictures and its empty icon are all inside it."""
    style = files(__package__).joinpath("page.css").read_text(encoding="utf-8")
    body = "\n".join(part for part in parts if part)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
{text("title", title)}
<style>
{style}</style>
</head>
<body>
{text("h1", title)}
{body}
</body>
</html>
"""


def text(tag: str, words: str, kind: str = "") -> str:
    attribute = f' class="{escape(kind)}"' if kind else ""
    return f"<{tag}{attribute}>{escape(words)}</{tag}>"


def badge(status: str) -> str:
    return text("b", status, f"status {status}")


def verdict(status: str, sentence: str) -> str:
    return f'<p class="answer">{badge(status)} {escape(sentence)}</p>'


def bullets(sentences: Iterable[str]) -> str:
    entries = "".join(text("li", sentence) for sentence in sentences)
    return f"<ul>{entries}</ul>" if entries else ""


def section(heading: str, content: str) -> str:
    """A heading with its content, or nothing if there is none."""
    return f"{text('h2', heading)}\n{content}" if content else ""


def figure(png: bytes, caption: str, captioned: bool = True) -> str:
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    return f"<figure>{image}{text('figcaption', caption) if captioned else ''}</figure>"


def grid(table: Table, most_rows: int = 200) -> str:
    """A table without its empty columns. One that is wider than the page scrolls by itself."""
    rows = table.rows[:most_rows]
    kinds = {i: _kind([row[i] for row in rows]) for i in range(len(table.columns))}
    kinds = {i: kind for i, kind in kinds.items() if any(row[i] is not None for row in rows)}
    head = "".join(text("th", table.columns[i], kind) for i, kind in kinds.items())
    lines = ("".join(text("td", cell_text(row[i]), kind) for i, kind in kinds.items()) for row in rows)
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    left = len(table.rows) - len(rows)
    more = text("p", f"{left:,} more rows are in {table.name}.csv.", "aside") if left else ""
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>{more}'


def _kind(column: list[Cell]) -> str:
    return "" if any(isinstance(cell, str | bool) for cell in column) else "number"
