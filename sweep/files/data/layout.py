"""The shape of a file: its title, its header, its delimiter, and whether it is a table at all."""

import csv
import re
from collections.abc import Sequence
from itertools import zip_longest

from sweep.files.data.columns import ALL, is_numbering, is_plain_time, role_of, same_name
from sweep.files.data.pasted import is_prose, read_pasted
from sweep.files.data.records import DataOptions, Lines, Table, Unreadable, shown
from sweep.files.data.values import MISSING, NUMBER, looks_like_status

_DELIMITERS = "\t;|,"
_SAMPLE = 200
"""Lines in which to look for the header and the delimiter."""
_FEWEST_ROW_NAMES = 30
"""With fewer rows, times such as 1,5 and 2,25 could count up by chance."""
_MOST_CELLS = 50_000_000
_WORDS_OF_A_TITLE = re.compile(r"\b(?:of|in|the|for|and|to|from|data)\b", re.IGNORECASE)
_SUMMARY = re.compile(r"\s*(?:(?:grand )?totals?|sum|mean|average|median)[:\s]*", re.IGNORECASE)
_ONE_WITH_COMMA = re.compile(r"""\s*"?>?[\d.]*(?:,\d+)?(?:[eE][+-]?\d+)?\+?"?\s*""")


def read_table(lines: Lines, options: DataOptions) -> Table:
    if re.fullmatch(r'"?sep=.?"?[,;]*', lines.texts[0].strip(), re.IGNORECASE):  # Excel's hint
        lines = lines.after(1)
    head = [text[:10_000] for text in lines.texts[:_SAMPLE]]
    header = _named_header(head, options)
    start = (
        header + 1 if header is not None else next((i for i, text in enumerate(head) if _is_data(text)), None)
    )
    if start is None or start >= len(lines.texts):
        raise Unreadable(None, "no times were found. Put them in a column under the header 'time'.")
    body = lines.after(start)
    if options.time_column == ALL:
        return read_pasted(body, options.decimal)
    if start == 0:
        return _without_header(body, options, title=None)
    title, number = head[start - 1], lines.numbers[start - 1]
    delimiter = _header_delimiter(title, head[start:])
    if delimiter is None:
        return _without_header(body, options, title.strip(_DELIMITERS + ' "'))
    table = _with_header(_cells(title, delimiter), number, body, delimiter)
    _refuse_rows_above(table, lines, start - 1)
    _refuse_totals(table)
    return table


def _cells(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        text = " ".join(text.split())
    return [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])]


def _pieces(text: str) -> list[str]:
    """The cells of a line under any delimiter but a space."""
    return [piece for cell in re.split(f"[{_DELIMITERS}]", text) if (piece := cell.strip(' "'))]


def _is_data(text: str) -> bool:
    """Also a row that is faulty, which must be refused rather than passed over as a title."""
    pieces, words = _pieces(text), re.sub(r'["&\\]', "", text).split()
    if not pieces or any(NUMBER.fullmatch(piece.strip("()[]{}.")) for piece in pieces):
        return True
    numeric = sum(bool(NUMBER.fullmatch(word.strip("()[]{}.,;"))) for word in words)
    missing = pieces[0].casefold() in MISSING | {"inf", "-inf", "infinity", "=formula"} or re.match(
        "#[A-Z/0]+[!?]", text
    )
    starts_as_number = len(words) <= 2 and re.match(r"[<>~+-]?\.?\d", pieces[0])
    return bool(missing or starts_as_number) or 2 * numeric > len(words)


def _named_header(head: Sequence[str], options: DataOptions) -> int | None:
    """The line that best names the columns, above the first that holds only numbers."""
    best, best_score, passed_data = None, (False, 0), False
    for index, text in enumerate(head):
        pieces = _pieces(text)
        if not pieces:  # "", which is how Python and pandas write an empty row of one column
            continue
        if all(NUMBER.fullmatch(piece) for piece in pieces):
            break
        if _is_data(text):
            passed_data = True
            continue
        if len(pieces) == 1 and _header_delimiter(text, head[index + 1 :]) == " ":
            pieces = _cells(text, " ")
        chosen = [any(same_name(piece, name) for name in options.columns.values()) for piece in pieces]
        roles = {role_of(piece) for piece in pieces} - {None}
        certain = any(chosen) or any(map(is_plain_time, pieces))
        if passed_data and not certain and "time" not in roles:
            continue
        score = (certain, len(roles) + sum(chosen))
        # Of equals the lower is the header and the upper a title, unless rows lie between them.
        if score[1] and (score > best_score or (score == best_score and not passed_data and not certain)):
            best, best_score = index, score
    if best is None or best_score[0] or best + 1 == len(head) or _is_data(head[best + 1]):
        return best
    # A title may speak of times, above a header that does not.
    return None if len(_pieces(head[best + 1])) > len(_pieces(head[best])) == 1 else best


def _header_delimiter(header: str, below: Sequence[str]) -> str | None:
    """None if the line is one name, or a title."""
    for delimiter in _DELIMITERS:
        names = _cells(header, delimiter)
        named_status = any(len(name.split()) == 1 and role_of(name) == "status" for name in names)
        if len(names) > 1 and (named_status or any(delimiter in text for text in below)):
            beside = _cells(below[0], delimiter)[1:] if below else []
            if not any(names[1:]) and beside and all(beside):
                return None  # a spreadsheet pads a title with empty cells
            return delimiter
    names = _cells(header, " ")
    if len(names) < 2 or not below or _WORDS_OF_A_TITLE.search(header):
        return None
    cells = _cells(below[0], " ")
    fits = len(cells) - len(names) in (0, 1) and not any(cell.endswith((",", ";")) for cell in cells)
    return " " if fits and (any(map(role_of, names)) or header.lstrip().startswith('"')) else None


def _split(lines: Lines, delimiter: str) -> tuple[list[list[str]], Sequence[int]]:
    """Rows, and the line on which each starts."""
    texts = [" ".join(text.split()) for text in lines.texts] if delimiter == " " else lines.texts
    if not any('"' in text for text in texts):
        return [text.split(delimiter) for text in texts], lines.numbers
    ended = (text.rstrip(" ") + "\n" for text in texts)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, numbers, used = [], [], 0
    try:
        for row in reader:
            # A note may span lines, but one that holds whole rows comes from a stray quote.
            inner = texts[used + 1 : reader.line_num]
            if any(_is_data(text) and text.count(delimiter) >= len(row) - 1 for text in inner):
                raise csv.Error
            rows.append(row)
            numbers.append(lines.numbers[used])
            used = reader.line_num
    except csv.Error:
        raise Unreadable(
            lines.numbers[used], 'a quote (") here is not closed at the end of its cell.'
        ) from None
    return rows, numbers


def _transposed(rows: list[list[str]]) -> list[Sequence[str]]:
    if len(rows) * max(map(len, rows)) > _MOST_CELLS:
        raise Unreadable(
            None, f"it is over the limit of {_MOST_CELLS:,} cells. Keep only the columns in use."
        )
    columns: list[Sequence[str]] = list(zip_longest(*rows, fillvalue=""))
    while len(columns) > 1 and not "".join(columns[-1]).strip():
        columns.pop()
    return columns


def _with_header(names: list[str], header_line: int, body: Lines, delimiter: str) -> Table:
    rows, numbers = _split(body, delimiter)
    columns = _transposed(rows)
    if len(columns) == len(names) + 1 and _has_row_names(body, columns):
        names = ["", *names]
    if len(columns) > len(names):
        row = next(index for index, cells in enumerate(rows) if "".join(cells[len(names) :]).strip())
        mend = (
            "Decimal commas need semicolons between the cells." if delimiter == "," else "Name every column."
        )
        raise Unreadable(numbers[row], f"there are more cells here than the header's {len(names)}. {mend}")
    if delimiter == " " and (short := [i for i, cells in enumerate(rows) if len(cells) < len(names)]):
        raise Unreadable(numbers[short[0]], f"there are fewer cells here than the header's {len(names)}.")
    columns += [[""] * len(rows)] * (len(names) - len(columns))
    return Table(names, columns, numbers, delimiter, header_line)


def _has_row_names(body: Lines, columns: Sequence[Sequence[str]]) -> bool:
    """R's write.table gives its first column no place in the header."""
    if not all(columns[-1]):
        return False
    if all(text.startswith('"') for text in body.texts):
        return len(set(columns[0])) == len(columns[0])
    if not is_numbering(columns[0]) or columns[0][0] == "0":
        return False
    if len(body.texts) < _FEWEST_ROW_NAMES and all(re.fullmatch(r"\d+,[^.]*", text) for text in body.texts):
        raise Unreadable(
            body.numbers[0],
            "the first comma may be a decimal mark, or follow a row number. "
            "Write decimals with a point, or name every column in the header.",
        )
    return True


def _refuse_rows_above(table: Table, lines: Lines, header: int) -> None:
    times = [index for index, name in enumerate(table.names or []) if role_of(name) == "time"]
    for number, text in zip(lines.numbers[:header], lines.texts[:header], strict=True):
        cells = _cells(text[:10_000], table.delimiter)
        if len(cells) == len(table.columns) and any(NUMBER.fullmatch(cells[index]) for index in times):
            raise Unreadable(number, f"this looks like a row, above the header on line {table.header_line}.")


def _refuse_totals(table: Table) -> None:
    for row in range(len(table.lines))[-5:]:
        if found := [cells[row] for cells in table.columns if _SUMMARY.fullmatch(cells[row])]:
            raise Unreadable(
                table.lines[row], f"{shown(found[0])} marks a summary, not a unit. Delete the row."
            )


def _without_header(body: Lines, options: DataOptions, title: str | None) -> Table:
    """One column, pasted numbers, or columns without names. `title` is the text above, or the one name."""
    names = [title] if title else None
    sample = body.texts[:_SAMPLE]
    if (len(sample) == 1 and len(sample[0]) > 100) or (is_prose(body) and not options.columns):
        return read_pasted(body, options.decimal)
    delimiter = next((mark for mark in _DELIMITERS if any(mark in text.strip() for text in sample)), " ")
    if delimiter == "," and not any(", " in text for text in sample) and " " in sample[0].strip():
        delimiter = " "  # between numbers that have decimal commas
    rows, numbers = _split(body, delimiter)
    if len(rows) == 1 and len(rows[0]) > 2 and not options.columns:
        return read_pasted(body, options.decimal)
    columns = _transposed(rows)
    while len(columns) > 1 and not "".join(columns[0]).strip():
        columns.pop(0)
    if len(columns) == 1:
        return Table(names, columns, numbers, delimiter)
    is_name = title is not None and (is_plain_time(title) or (len(title.split()) == 1 and len(columns) == 2))
    if is_name and len(columns) == 2 and options.decimal != "," and _has_row_names(body, columns):
        return Table(["", title or ""], columns, numbers, delimiter)
    if _is_one_column(body, columns, delimiter, options, is_name):
        return Table(names, [[text.strip(' "') for text in body.texts]], body.numbers)
    telling = (looks_like_status(cells) or is_numbering(cells) for cells in columns if all(cells))
    lone_pair = len(rows) == 1 and not _ONE_WITH_COMMA.fullmatch(sample[0])
    if not options.columns and (lone_pair or (len(columns) > 3 and not any(telling))):
        return read_pasted(body, options.decimal)
    return Table(None, columns, numbers, delimiter)


def _is_one_column(
    body: Lines, columns: Sequence[Sequence[str]], delimiter: str, options: DataOptions, is_name: bool
) -> bool:
    """Whether what looked like delimiters are decimal commas, or marks between thousands."""
    if any(name.isdecimal() and name != "1" for name in options.columns.values()):
        return False
    if options.decimal == "," and delimiter == ",":
        return True
    if looks_like_status(columns[1]):
        return False
    if is_name:
        return len(columns) == 2 or (len(columns) == 3 and not all(columns[2]))
    if delimiter != "," or not all(map(_ONE_WITH_COMMA.fullmatch, body.texts)):
        return False
    # No time is 0 and no column's number starts with 0; and a table would have a comma on every line.
    return any(
        re.match(r"\s*0,|.*,0\d", text) or "," not in text for text in body.texts
    ) and "." not in "".join(columns[0])
