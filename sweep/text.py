"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from estimators import InputError

MEGABYTE = 1_000_000
TOML_LIMIT = 5 * MEGABYTE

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
_CURLY_QUOTES = re.compile("[“”„‘’«»]")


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


def read_text(path: str | PathLike[str], encoding: str | None = None, limit: int = TOML_LIMIT) -> str:
    """A file's text, with Unix line ends and plain spaces and minus signs."""
    return decode(read_bytes(path, limit), str(path), encoding)


def decode(content: bytes, place: str, encoding: str | None = None) -> str:
    """`read_text` for bytes. What is not Unicode is taken as Windows-1252, in which digits are safe."""
    encoding = encoding or _unicode_encoding(content)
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


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """A TOML file's table."""
    content = read_bytes(path, TOML_LIMIT)
    text = decode(content, str(path))
    table = parse_toml(text, str(path))
    if _unicode_encoding(content) is None:
        _refuse_guessed_letters(text, table, str(path))
    return table


def parse_toml(text: str, place: str) -> dict[str, Any]:
    """`read_toml` for text; `place` starts any message."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explain(error, text, place)) from None
    except RecursionError:
        raise InputError(f"{place}: lists or tables are nested too deeply.") from None
    except ValueError:
        raise InputError(f"{place}: a number has too many digits.") from None


def _unicode_encoding(content: bytes) -> str | None:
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


def _refuse_guessed_letters(text: str, table: dict[str, Any], place: str) -> None:
    """A code page cannot be told from its bytes: harmless in a comment, but not in a name."""
    guessed = {letter for letter in repr(table) if not letter.isascii()}
    for number, line in enumerate(text.split("\n"), 1):
        if guessed.intersection(line) and not line.lstrip().startswith("#"):
            raise InputError(
                f"{place}, line {number}: the file is in a legacy code page, so the letters beyond ASCII "
                "here are uncertain. Save it with the encoding UTF-8."
            )


def _explain(error: tomllib.TOMLDecodeError, text: str, place: str) -> str:
    lines = text.rstrip("\n").split("\n")
    cause, _, position = str(error).rpartition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    code = line.partition("#")[0]
    if quote := _CURLY_QUOTES.search(re.sub('"[^"]*"', "", code)):
        return f'{place}, line {number}: {quote[0]} is a curly quote. Retype the quotes as straight ones (").'
    mend = ""
    if cause.startswith("Cannot overwrite"):
        cause, mend = "this key is given twice", " Keep one."
    elif "\\" in code and re.search("hex value|Unescaped", cause):
        mend = " Put a Windows path in single quotes."
    elif re.search(r"[=\[,]\s*-?\.\d", code):
        mend = " Write a zero before the point, as in 0.5."
    elif re.search(r"=\s*-?\d+,\d+\s*$", code):
        mend = " Write decimals with a point, and lists in [square brackets]."
    elif cause == "Invalid value":
        mend = ' Text goes in "quotes"; true and false are in lower case.'
    elif re.match(r"[^\s\"'=]*[^\x00-\x7f]", code) or re.search(r"[{,]\s*[^\x00-\x7f]\w*\s*=", code):
        mend = ' A key with letters beyond ASCII goes in "quotes".'
    return f"{place}, line {number}: {cause[:1].lower()}{cause[1:]}, in `{line[:80]}`.{mend}"
