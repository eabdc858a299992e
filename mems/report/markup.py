"""The pieces of a page. Every piece escapes the text that it is given, so a user's words never become markup."""

import base64
from collections.abc import Iterable
from html import escape
from importlib.resources import files

from mems.report.tables import Table, cell_text, is_text

_MOST_ROWS = 200  # of a table on a page; the CSV file has the rest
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


def grid(table: Table, most_rows: int = _MOST_ROWS) -> str:
    """A table with its footnotes. One that is wider than the page scrolls by itself."""
    head, columns = "", []
    for heading, cells in table.shown(most_rows):
        kind = "" if is_text(cells) else "number"
        head += text("th", heading, kind)
        columns.append([text("td", cell_text(cell), kind) for cell in cells])
    body = "\n".join(f"<tr>{''.join(line)}</tr>" for line in zip(*columns, strict=True))
    notes = [f"{note.mark} {note.warning or note.text}" for note in table.footnotes]
    if len(table.rows) > most_rows:
        notes.append(f"{len(table.rows) - most_rows:,} more rows are in {table.name}.csv.")
    below = "".join(text("p", note, "aside") for note in notes)
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table></div>{below}'
