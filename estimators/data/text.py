"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
from os import PathLike
from pathlib import Path

from estimators.errors import InputError

MEGABYTE = 1_000_000

# UTF-32 comes first, since its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_LOOKALIKES = {
    "\r\r\n": "\n",
    "\r\n": "\n",
    "\r": "\n",
    "\u2028": "\n",
    "\u2212": "-",  # minus sign
    "\u00a0": " ",  # no-break space
    "\u202f": " ",  # narrow no-break space
    "\u2009": " ",  # thin space
    "\u200b": "",  # zero-width space
    "\ufeff": "",  # byte-order mark
}
_DASH_AS_MINUS = re.compile(r"(?<![\w)])\u2013(?=[\d.])")


def read_bytes(path: str | PathLike[str], limit: int) -> bytes:
    """The content of a file or a pipe of at most `limit` bytes."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name a file.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(content) > limit:
        raise InputError(
            f"{path}: the file is over the limit of {limit // MEGABYTE} MB. Is it the right one?"
        )
    return content


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
    """Text with Unix line ends and plain spaces and minus signs. `place` starts any message.

    What is not Unicode is taken as Windows-1252, in which digits are safe.
    """
    encoding = encoding or unicode_encoding(content)
    try:
        text = content.decode(encoding) if encoding else content.decode("cp1252", errors="replace")
    except LookupError:
        raise InputError(f"'{encoding}' is not an encoding. Try utf-8, cp1252 or cp1251.") from None
    except UnicodeDecodeError as error:
        line = content[: error.start].decode(error.encoding, errors="replace").count("\n") + 1
        raise InputError(f"{place}, line {line}: this is not {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{place}: this is not a text file. Save it as plain text, in UTF-8.")
    for lookalike, plain in _LOOKALIKES.items():
        text = text.replace(lookalike, plain)
    if "\u2013" in text:
        text = _DASH_AS_MINUS.sub("-", text)
    return text.removesuffix("\x1a")  # DOS's end-of-file mark


def unicode_encoding(content: bytes) -> str | None:
    """None if the bytes are in a legacy code page."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows in the zero half of each ASCII character.
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
