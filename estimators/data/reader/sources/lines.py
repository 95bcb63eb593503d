"""A text file or a workbook as numbered lines."""

import re

from estimators.data.reader.options import Options
from estimators.data.reader.questions import Unreadable, answer
from estimators.data.reader.sources.limits import MOST_BYTES, MOST_ROWS, TOO_MANY_ROWS
from estimators.data.reader.sources.workbook import sheet_text
from estimators.data.reader.table import Lines
from estimators.data.text import decode, read_bytes

# Nothing but separators, Markdown's rules and fences, or a comment. "#N/A" and "#12" are not comments.
_IGNORED = re.compile(r"[\s,;|]*$|[\s|:+]*[-=]{3}[-=\s|:+]*$|```\w*$|\s*#(?:[\s#]|$)|(?:\"\"[,;\t])+\"\"$")
_BROKEN_CELL = re.compile(
    r'(?:^|(?<=[,;\t|]))"(?:[^"\n]|"")*+(\n(?:[^"]|"")*+)?"(?=[,;\t|]| *$)', re.MULTILINE
)


def read_lines(path: str, options: Options) -> Lines:
    content = read_bytes(path, MOST_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Unreadable(None, "this is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return lines_of(sheet_text(content, options.sheet))
    if options.sheet is not None:
        raise Unreadable(None, f"this is not a workbook. Leave out {answer('sheet')}.")
    return lines_of(decode(content, path, options.encoding))


def lines_of(text: str) -> Lines:
    if text.count("\n") > 2 * MOST_ROWS + 1000:  # before it takes memory; every other line may be empty
        raise Unreadable(None, TOO_MANY_ROWS)
    texts = _with_whole_cells(_narrow(text)).split("\n")
    numbers = [number for number, text in enumerate(texts, 1) if not _IGNORED.match(text)]
    if not numbers:
        raise Unreadable(None, "the file holds no data.")
    if len(numbers) > MOST_ROWS + 1:
        raise Unreadable(None, TOO_MANY_ROWS)
    return Lines(numbers, [texts[number - 1] for number in numbers])


def _narrow(text: str) -> str:
    """East Asian keyboards type full-width digits and punctuation."""
    return (
        text if text.isascii() else re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
    )


def _with_whole_cells(text: str) -> str:
    """Bring each quoted cell onto the line where it starts. Empty lines keep the later ones' numbers."""
    if '"' not in text:
        return text
    parts, done, owed = [], 0, 0
    for cell in _BROKEN_CELL.finditer(text):
        if not cell[1] or _holds_rows(cell[1], text[text.rfind("\n", 0, cell.start()) + 1 : cell.start()]):
            continue
        between = text[done : cell.start()]
        parts += [between.replace("\n", "\n" * (owed + 1), 1), " ".join(cell[0].split())]
        done, owed = cell.end(), cell[0].count("\n") + owed * ("\n" not in between)
    return "".join([*parts, text[done:].replace("\n", "\n" * (owed + 1), 1)])


def _holds_rows(rest: str, before: str) -> bool:
    """A note may span lines, but one that holds whole rows comes from a stray quote."""
    mark = before[-1:]
    rows = (line.split(mark) for line in rest.split("\n")) if mark else ()
    return any(
        len(cells) > before.count(mark) and any(re.fullmatch(r"\s*[\d.,]+\s*", cell) for cell in cells)
        for cells in rows
    )
