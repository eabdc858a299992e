"""Text as people really save it: in any common encoding, with any line end."""

import codecs
import logging
import re

from reliability.errors import InputError

# The mark of UTF-32 LE starts with that of UTF-16 LE, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def decode(content: bytes, advice: str = "", what: str = "file") -> str:
    """The text, with each line ended by a line feed.

    `advice` follows the refusal of a file that is not text, and `what` names the file in a note on its encoding.
    """
    encoding = wide_encoding(content) or "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError("", f"starts as {encoding.upper()} text but is damaged. Save it again as UTF-8.") from None
        # Keys, words and numbers are ASCII, and so the same in every code page: only a label can come out wrong.
        logging.getLogger("mems").info("The %s has characters that are not UTF-8; they are read as Windows-1252.", what)
        mixed = content.decode(encoding, "surrogateescape")  # a file edited in two programs may hold both
        text = re.sub("[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) % 256]).decode("cp1252", "replace"), mixed)
    text = text.rstrip("\0")
    if "\0" in text:
        raise InputError("", f"is not a text file. {advice}".strip())
    return re.sub("\r*\n|\r", "\n", text)


def wide_encoding(content: bytes) -> str | None:
    """UTF-16 or UTF-32, known by its mark or by the zero bytes of its ASCII letters."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:200]
    for zeros, others, encoding in ((head[1::2], head[::2], "utf-16-le"), (head[::2], head[1::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and 0 not in others:
            return encoding
    return None
