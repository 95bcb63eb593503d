"""Study files and cluster profiles as text and as TOML, with a mend for each usual mistake."""

import re
import tomllib
from os import PathLike
from typing import Any

from estimators import InputError
from estimators.data import MEGABYTE, decode, read_bytes, unicode_encoding

TOML_LIMIT = 5 * MEGABYTE

_CURLY_QUOTES = re.compile("[“”„‘’«»]")


def read_text(path: str | PathLike[str], encoding: str | None = None, limit: int = TOML_LIMIT) -> str:
    """A file's text, with Unix line ends and plain spaces and minus signs."""
    return decode(read_bytes(path, limit), str(path), encoding)


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    """A TOML file's table."""
    content = read_bytes(path, TOML_LIMIT)
    text = decode(content, str(path))
    table = parse_toml(text, str(path))
    if unicode_encoding(content) is None:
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
