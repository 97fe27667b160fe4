"""Decoding of text files that people edit."""

import codecs
import os
from pathlib import Path

from Libraries.exceptions import InputError

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: str | os.PathLike[str], limit: int | None = None) -> str:
    """The content of a text file, as `decode` gives it. A file of more than `limit` bytes is refused unread."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(-1 if limit is None else limit + 1)
    except OSError as failure:
        raise InputError(f"cannot read {path}: {failure.strerror}.") from failure
    if limit is not None and len(data) > limit:
        raise InputError(f"{path} is larger than {limit / 1e6:g} MB. Check that it is the right file.")
    return decode(data, str(path))


def decode(data: bytes, source: str) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or a Western code page, with "\\n" for every line ending and no byte-order mark.

    Names and numbers are ASCII in all our formats, so taking one code page for another changes comments only.
    """
    wide = _wide_encoding(data)
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as failure:
        if wide:
            raise InputError(f"{source} is damaged {wide.upper()} text: {failure.reason}. Save it as UTF-8.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    # Concatenated files carry a mark in the middle; old editors end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").removesuffix("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{source}, line {line}: a zero byte. The file is damaged, or is not plain text.")
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32 if the file is marked so, or if every other byte is zero as in unmarked UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:256:2], data[1:256:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None
