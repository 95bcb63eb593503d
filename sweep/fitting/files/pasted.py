"""Numbers as a paper prints them, all of them times: "0.8, 1.5, 2.25 and 4.1."."""

import re

from sweep.fitting.files.lines import MOST_ROWS, TOO_MANY_ROWS
from sweep.fitting.files.records import Lines, Table, Unreadable, shown
from sweep.fitting.files.values import NUMBER, grouped

_OPENING = re.compile(r"^(?:[^\d]*[^\W\d][^\d]*:|\s*[^\W\d][\w.]*\s*(?:=|<-))?\s*(?:c(?=\())?")
_SEPARATORS = re.compile(r"""(?:[\s;|&(){}\[\]"]|\\\\|\band\b|,(?!\d)|(?<![\d]),(?=\d))+""")
_LISTING_COMMA = re.compile(r",(?:\s|$)")
_SPACED_THOUSANDS = re.compile(r"(?<![\d.,])[1-9]\d{0,2} \d{3}(?!\d)")
_EITHER = re.compile(
    rf"(?:\d+,\d+(?:[eE][+-]?\d+)?|{grouped(',').pattern}(?:\.\d+)?|{grouped('.').pattern},\d+)\+?"
)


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


def read_pasted(lines: Lines, decimal: str | None) -> Table:
    texts = [_OPENING.sub("", lines.texts[0]), *lines.texts[1:]]
    texts[-1] = texts[-1].rstrip().removesuffix(".")
    listing_commas = any(_LISTING_COMMA.search(text) for text in texts)
    rows = [[word for word in _SEPARATORS.split(text) if word] for text in texts]
    commas_only = all(len(row) <= 1 for row in rows) and decimal != ","
    cells: list[str] = []
    numbers: list[int] = []
    for number, text, row in zip(lines.numbers, texts, rows, strict=True):
        if gap := re.search(r"\d\s*[,;]\s*[,;]+\s*\d", text):
            raise Unreadable(number, f"a time is missing in {shown(gap[0])}. Fill it in, or close the gap.")
        if (listing_commas or ";" in text) and (spaced := _SPACED_THOUSANDS.search(text)):
            raise Unreadable(
                number, f"{shown(spaced[0])} may be one number or two. Remove the space, or add a comma."
            )
        for word in row:
            parts = _parts(word, number, decimal, listing_commas) if not commas_only else word.split(",")
            cells += parts
            numbers += [number] * len(parts)
        if len(cells) > MOST_ROWS:
            raise Unreadable(None, TOO_MANY_ROWS)
    if not any(NUMBER.fullmatch(cell) for cell in cells):
        raise Unreadable(lines.numbers[0], "there are no numbers here.")
    return Table(None, [cells], numbers, ";" if ";" in texts[0] else "")


def _parts(word: str, line: int, decimal: str | None, listing_commas: bool) -> list[str]:
    """A comma with digits on both sides may be inside a number, or a separator whose space was forgotten."""
    if not _EITHER.fullmatch(word):
        return word.split(",")
    if decimal is None and listing_commas:
        raise Unreadable(
            line,
            f"{shown(word)} may be one number or two. Put a space after a comma that separates, "
            "or say which is the decimal mark: --decimal . or --decimal ,",
        )
    separates = decimal == "." and not grouped(",").fullmatch(word.removesuffix("+").partition(".")[0])
    return word.split(",") if separates else [word]
