"""Vectors as R prints them, and lists with a name each, as in `Failures: 35, 70` and `status <- c(1, 0)`."""

import re
from collections.abc import Sequence

from estimators.data.reader.cells import codes, names, vocabulary
from estimators.data.reader.cells.numbers import NUMBER
from estimators.data.reader.cells.times import BRACKETED
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.questions import Unreadable, shown
from estimators.data.reader.sources.pasted import read_pasted
from estimators.data.reader.table import Lines, Table

_SAMPLE = 200
_INDEX = re.compile(r"\s*\[(\d+)\]\s+(?=[^,;\s])")
_R_CELL = re.compile(rf"{BRACKETED.pattern}|[^\s\"]+", re.IGNORECASE)
_LABEL = re.compile(
    r"""\s*"?([^\W\d][^\d:=<,;\t"]{0,40}?)"?\s*(?:<-|[:=,;\t])\s*(?:c|(?:np\.)?array)?(?=[\s(\[]*\S)"""
)


def printed_by_r(lines: Lines) -> Table | None:
    """`[1] 412 530 1105+`, where each line starts with the position of its first value."""
    start = next((row for row, text in enumerate(lines.texts[:_SAMPLE]) if _INDEX.match(text)), None)
    if start is None or any(NUMBER.fullmatch(text.split()[0].rstrip(",")) for text in lines.texts[:start]):
        return None
    cells: list[str] = []
    numbers: list[int] = []
    for number, text in zip(*lines.after(start), strict=True):
        if text.strip() == ">":
            continue
        index = _INDEX.match(text)
        if not index or index[1] != str(len(cells) + 1):
            raise Unreadable(
                number,
                f"in a vector that R printed, this line should start with [{len(cells) + 1}]. "
                "Keep one vector, and all of it.",
            )
        found = [cell[0] for cell in _R_CELL.finditer(text, index.end())]
        cells += found
        numbers += [number] * len(found)
    return Table(None, [cells], numbers, from_r=True)


def named_lists(lines: Lines, decimal: str | None) -> Table | None:
    """Two or more lists, each after a name that the reader knows. A list may run over several lines."""
    if len(lines.texts) > _SAMPLE:
        return None
    labels = {row: found for row, text in enumerate(lines.texts) if (found := _label(text))}
    if not 1 < len(labels) == len({names.parse(found[1]).words for found in labels.values()}):
        return None
    starts = [*labels]
    if any(re.search(r"\d[,;\t]\s*\d", text) for text in lines.texts[: starts[0]]):
        return None
    columns = []
    for start, stop in zip(starts, [*starts[1:], len(lines.texts)], strict=True):
        texts = [lines.texts[start][labels[start].end() :], *lines.texts[start + 1 : stop]]
        cells = re.findall(r"""[^\s,;()\[\]"']+""", " ".join(texts))
        if not codes.looks_like_status(cells):
            try:
                (cells,) = map(list, read_pasted(Lines(lines.numbers[start:stop], texts), decimal).columns)
            except (Unreadable, ValueError):
                return None
            if not all(map(NUMBER.fullmatch, cells)):
                return None
        columns.append(cells)
    headings = [found[1].strip() for found in labels.values()]
    columns = padded(headings, columns)
    return Table(headings, columns, [lines.numbers[starts[0]]] * len(columns[0]))


def _label(text: str) -> re.Match[str] | None:
    found = _LABEL.match(text)
    name = found and names.parse(found[1])
    return found if name and (name.meaning or name.only("x")) else None


def padded(headings: Sequence[str], columns: Sequence[Sequence[str]]) -> list[list[str]]:
    """Lists of failures and of suspensions may differ in length. No others may."""
    longest = max(map(len, columns))
    apart = any(
        name.meaning in (Meaning.SUSPENSIONS, Meaning.CENSORED_TIME)
        or (name.words & vocabulary.CENSORED and not codes.looks_like_status(cells))
        for name, cells in zip(map(names.parse, headings), columns, strict=True)
    )
    for heading, cells in zip(headings, columns, strict=True):
        if len(cells) < longest and not apart:
            raise Unreadable(None, f"{shown(heading)} has {len(cells):,} values for {longest:,} rows.")
    return [[*cells, *[""] * (longest - len(cells))] for cells in columns]
