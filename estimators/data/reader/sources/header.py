"""Tell a header from a title and from data, and find its delimiter."""

import csv
import re
from collections.abc import Sequence

from estimators.data.reader.cells.codes import MISSING
from estimators.data.reader.cells.dates import DATE
from estimators.data.reader.cells.names import parse, role_of, same_name
from estimators.data.reader.cells.numbers import NUMBER
from estimators.data.reader.cells.times import is_interval
from estimators.data.reader.options import Options

DELIMITERS = "\t;|,"
_WORDS_OF_A_TITLE = re.compile(r"\b(?:of|in|the|for|and|to|from|data)\b", re.IGNORECASE)


def cells_of(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]


def pieces_of(text: str) -> list[str]:
    """The cells of a line under any delimiter but a space."""
    return [piece for cell in re.split(f"[{DELIMITERS}]", text) if (piece := cell.strip(' "'))]


def is_data(text: str) -> bool:
    """Also a row that is faulty, which must be refused rather than passed over as a title."""
    pieces, words = pieces_of(text), re.sub(r'["&\\]', "", text).split()
    if not pieces or any(NUMBER.fullmatch(piece.strip("()[]{}.")) for piece in pieces):
        return True
    if any(DATE.fullmatch(piece) or is_interval(piece) for piece in pieces):
        return True
    numeric = sum(bool(NUMBER.fullmatch(word.strip("()[]{}.,;"))) for word in words)
    missing = pieces[0].casefold() in MISSING | {"inf", "-inf", "infinity", "=formula"} or re.match(
        "#[A-Z/0]+[!?]", text
    )
    starts_as_number = len(words) <= 2 and re.match(r"[<>~+-]?\.?\d", pieces[0])
    return bool(missing or starts_as_number) or 2 * numeric > len(words)


def aligned_names(header: str, below: str) -> list[str] | None:
    """Names that hold spaces, in a table whose columns are set further apart."""
    names = re.split(r" {2,}", header.strip())
    fits = len(names) > 1 and len(names) == len(below.split()) and len(pieces_of(header)) == 1
    return names if fits and any(map(role_of, names)) else None


def named_header(head: Sequence[str], options: Options) -> int | None:
    """The line that best names the columns, above the first that holds only numbers."""
    best, best_score, passed_data = None, (False, 0), False
    for index, text in enumerate(head):
        pieces = pieces_of(text)
        if not pieces:  # "", which is how Python and pandas write an empty row of one column
            continue
        if all(NUMBER.fullmatch(piece) for piece in pieces):
            break
        if is_data(text):
            passed_data = True
            continue
        if len(pieces) == 1 and header_delimiter(text, head[index + 1 :]) == " ":
            pieces = cells_of(text, " ")
        chosen = [any(same_name(piece, name) for name in options.columns.values()) for piece in pieces]
        roles = {role_of(piece) for piece in pieces} - {None}
        certain = any(chosen) or any(parse(piece).only("time") for piece in pieces)
        if passed_data and not certain and "time" not in roles:
            continue
        score = (certain, len(roles) + sum(chosen))
        # Of equals the lower is the header and the upper a title, unless rows lie between them.
        if score[1] and (score > best_score or (score == best_score and not passed_data and not certain)):
            best, best_score = index, score
    if best is None or best_score[0] or best + 1 == len(head) or is_data(head[best + 1]):
        return best
    # A title may speak of times, above a header that does not.
    return None if len(pieces_of(head[best + 1])) > len(pieces_of(head[best])) == 1 else best


def header_delimiter(header: str, below: Sequence[str]) -> str | None:
    """None if the line is one name, or a title."""
    for delimiter in DELIMITERS:
        names = cells_of(header, delimiter)
        named_status = any(len(name.split()) == 1 and role_of(name) == "status" for name in names)
        if len(names) > 1 and (named_status or any(delimiter in text for text in below)):
            beside = cells_of(below[0], delimiter)[1:] if below else []
            if not any(names[1:]) and beside and all(beside):
                return None  # a spreadsheet pads a title with empty cells
            return delimiter
    names = cells_of(header, " ")
    if len(names) < 2 or not below or _WORDS_OF_A_TITLE.search(header):
        return None
    cells = cells_of(below[0], " ")
    fits = len(cells) - len(names) in (0, 1) and not any(cell.endswith((",", ";")) for cell in cells)
    return " " if fits and (any(map(role_of, names)) or header.lstrip().startswith('"')) else None
