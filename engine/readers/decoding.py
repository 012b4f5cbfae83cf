"""From bytes to clean text."""

import codecs
import re

from engine.errors import InputError
from engine.readers.limits import check_bytes

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark is a prefix of it.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What PDFs, word processors and old systems put in place of plain characters. Line ends come last.
_PLAIN = {"−": "-", "–": "-", "‐": "-", "…": "...", "“": '"', "”": '"', "\ufeff": "", "\u200b": "", "\x1a": ""}
_PLAIN |= {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n"}
_COLOUR = re.compile(r"\x1b\[[0-9;]{0,30}+[mK]")  # As a terminal's saved output has them.


def is_binary(data: bytes) -> bool:
    """Whether these bytes start like an archive, a workbook or a file of arrays."""
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB 5", b"MATLAB 7", b"\x89HDF", b"\x93NUMPY"))


def _decode(data: bytes) -> str:
    if is_binary(data):
        raise InputError("This is a workbook or a binary array, not text. Save the data as CSV.")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and 4 * data.count(0) > len(data):
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError("The file is cut short or is not text. Save it again as UTF-8 CSV.") from None
        # Digits are the same in every legacy code page, so a wrong guess can only misspell a name.
        return data.decode("cp1252", errors="replace")


def plain_text(data: bytes | str) -> str:
    """The text of a file in any common encoding, with plain minus signs and line ends."""
    check_bytes(len(data))
    text = data if isinstance(data, str) else _decode(data)
    for odd, plain in _PLAIN.items():
        text = text.replace(odd, plain)
    text = _COLOUR.sub("", text).rstrip("\0")
    if "\0" in text:
        raise InputError("The file is not text. Save the data as CSV.")
    return text
