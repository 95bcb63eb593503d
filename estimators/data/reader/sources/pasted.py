"""Numbers as a paper prints them, all of them times: "0.8, 1.5, 2.25 and 4.1."."""

import re

from estimators.data.reader.cells.numbers import NUMBER, grouped
from estimators.data.reader.cells.times import BRACKETED
from estimators.data.reader.questions import EITHER_DECIMAL, Unreadable, shown
from estimators.data.reader.sources.limits import MOST_ROWS, TOO_MANY_ROWS
from estimators.data.reader.table import BRACKETS, Lines, Table

_OPENING = re.compile(
    r"^(?:[^\d]*[^\W\d][^\d]*:|\s*[^\W\d][\w.]*\s*(?:=|<-))?\s*(?:(?:c|(?:np\.|numpy\.)?array)(?=\())?"
)
_SEPARATORS = re.compile(r"""(?:[\s;|&(){}\[\]"]|\\\\|\band\b|,(?!\d)|(?<![\d]),(?=\d))+""")
_LISTING_COMMA = re.compile(r",(?:\s|$)")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2} \d{3}(?!\d)")
_EITHER = re.compile(
    rf"(?:\d+,\d+(?:[eE][+-]?\d+)?|{grouped(',').pattern}(?:\.\d+)?|{grouped('.').pattern},\d+)\+?"
)
_SIGN_APART = re.compile(r"(?<=[<>≤≥]) (?=[\d.])|(?<=\d) (?=\+(?![\d.]))")
_ANNOTATED = re.compile(r"(?<![\w.])\d[\d.]*\+? ?\(\d+\)")
_WHOLE = re.compile(f"{_ANNOTATED.pattern}|{BRACKETED.pattern}", re.IGNORECASE)


def is_prose(lines: Lines) -> bool:
    """Whether the lines are punctuated as a sentence or a list is, and no table."""
    first, last = lines.texts[0], lines.texts[-1].rstrip()
    opened = _OPENING.sub("", first)
    wrapped = first.rstrip().endswith(",") and not last.endswith(",") and ", " in first
    return (
        wrapped
        or opened != first.lstrip()
        or opened[:1] in "([{"
        or bool(re.search(r"\band\s+\d|\d\.$", last))
    )


def is_list(lines: Lines) -> bool:
    """Whether brackets show that the lines hold a list: 7(3), 9 or (7, 1), (9, 0)."""
    head = [text[:10_000] for text in lines.texts[:200]]
    return any(_ANNOTATED.search(text) or len(BRACKETED.findall(text)) > 1 for text in head)


def read_pasted(lines: Lines, decimal: str | None) -> Table:
    texts = [_OPENING.sub("", lines.texts[0]), *lines.texts[1:]]
    texts[-1] = texts[-1].rstrip().removesuffix(".")
    texts = [_SIGN_APART.sub("", text) for text in texts]
    if len(texts) == 1 and (pair := BRACKETED.fullmatch(texts[0].strip())) and pair[1] + pair[5] != "(]":
        texts = [pair[0][1:-1]]  # a list of two
    cells, numbers = _cells(Lines(lines.numbers, texts), decimal)
    if not any(NUMBER.match(cell.lstrip("([")) for cell in cells):
        raise Unreadable(lines.numbers[0], "there are no numbers here.")
    delimiter = ";" if ";" in texts[0] else ""
    if all(BRACKETED.fullmatch(cell) and cell[0] + cell[-1] in ("()", "[]") for cell in cells):
        return Table(None, list(zip(*(re.split("[,;]", cell[1:-1]) for cell in cells), strict=True)), numbers)
    if any(map(_ANNOTATED.search, cells)):
        times, _, notes = zip(*(cell.removesuffix(")").partition("(") for cell in cells), strict=True)
        return Table(["time", BRACKETS], [times, notes], numbers, delimiter)
    return Table(None, [cells], numbers, delimiter)


def _cells(lines: Lines, decimal: str | None) -> tuple[list[str], list[int]]:
    """Each time, and its line. What belongs to one time, as in 7(3) and [6, 10], stays in its cell."""
    listing_commas = any(_LISTING_COMMA.search(text) for text in lines.texts)
    rows = [_words(text) for text in lines.texts]
    commas_only = all(len(row) <= 1 for row in rows) and decimal != ","
    cells: list[str] = []
    numbers: list[int] = []
    for number, text, row in zip(lines.numbers, lines.texts, rows, strict=True):
        _refuse_what_is_unclear(text, number, listing_commas)
        for word in row:
            if word[-1] in ")]":
                parts = [word]
            else:
                parts = word.split(",") if commas_only else _parts(word, number, decimal, listing_commas)
            cells += parts
            numbers += [number] * len(parts)
        if len(cells) > MOST_ROWS:
            raise Unreadable(None, TOO_MANY_ROWS)
    return cells, numbers


def _words(text: str) -> list[str]:
    words, done = [], 0
    for whole in _WHOLE.finditer(text) if re.search(r"[(\[]", text) else ():
        words += [*_SEPARATORS.split(text[done : whole.start()]), whole[0]]
        done = whole.end()
    return [word for word in (*words, *_SEPARATORS.split(text[done:])) if word]


def _refuse_what_is_unclear(text: str, line: int, listing_commas: bool) -> None:
    if gap := re.search(r"\d\s*[,;]\s*[,;]+\s*\d", text):
        raise Unreadable(line, f"a time is missing in {shown(gap[0])}. Fill it in, or close the gap.")
    if (listing_commas or ";" in text) and (spaced := _SPACED_THOUSANDS.search(text)):
        raise Unreadable(
            line, f"{shown(spaced[0])} may be one number or two. Remove the space, or add a comma."
        )
    apart = re.search(r"[(\[]\s*[\d.]+\s*[)\]]", _ANNOTATED.sub("", text))
    if apart and apart[0] != text.strip():
        raise Unreadable(
            line,
            f"the brackets of {shown(apart[0])} may mark a censored time. "
            "If so, write + after it in their place; if not, delete them.",
        )


def _parts(word: str, line: int, decimal: str | None, listing_commas: bool) -> list[str]:
    """A comma with digits on both sides may be inside a number, or a separator whose space was forgotten."""
    if not _EITHER.fullmatch(word):
        return word.split(",")
    if decimal is None and listing_commas:
        raise Unreadable(
            line,
            f"{shown(word)} may be one number or two. Put a space after a comma that separates, "
            f"or say which is the decimal mark: {EITHER_DECIMAL}",
        )
    separates = decimal == "." and not grouped(",").fullmatch(word.removesuffix("+").partition(".")[0])
    return word.split(",") if separates else [word]
