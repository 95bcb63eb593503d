"""From lines to a table: under a header, in columns without one, or as pasted numbers."""

import csv
import re
from collections.abc import Sequence
from itertools import zip_longest

from estimators.data.reader.cells.codes import looks_like_status
from estimators.data.reader.cells.names import parse, role_of
from estimators.data.reader.cells.numbers import NUMBER, is_numbering
from estimators.data.reader.cells.times import BRACKETED
from estimators.data.reader.cells.vocabulary import CENSORED
from estimators.data.reader.options import ALL, Options
from estimators.data.reader.questions import Unreadable, shown
from estimators.data.reader.sources.header import (
    DELIMITERS,
    aligned_names,
    cells_of,
    header_delimiter,
    is_data,
    named_header,
    pieces_of,
)
from estimators.data.reader.sources.lists import named_lists, printed_by_r
from estimators.data.reader.sources.pasted import is_list, is_prose, read_pasted
from estimators.data.reader.table import BRACKETS, Lines, Table

_SAMPLE = 200
"""Lines in which to look for the header and the delimiter."""
_FEWEST_ROW_NAMES = 30
"""With fewer rows, times such as 1,5 and 2,25 could count up by chance."""
_MOST_CELLS = 50_000_000
_SUMMARY = re.compile(r"\s*(?:(?:grand )?totals?|sum|mean|average|median)[:\s]*", re.IGNORECASE)
_ONE_WITH_COMMA = re.compile(r"""\s*"?>?[\d.]*(?:,\d+)?(?:[eE][+-]?\d+)?\+?"?\s*""")


def read_table(lines: Lines, options: Options) -> Table:
    if re.fullmatch(r'"?sep=.?"?[,;]*', lines.texts[0].strip(), re.IGNORECASE):  # Excel's hint
        lines = lines.after(1)
    if listed := printed_by_r(lines) or named_lists(lines, options.decimal):
        return listed
    head = [text[:10_000] for text in lines.texts[:_SAMPLE]]
    header = named_header(head, options)
    start = (
        header + 1 if header is not None else next((i for i, text in enumerate(head) if is_data(text)), None)
    )
    if start is None or start >= len(lines.texts):
        raise Unreadable(None, "no times were found. Put them in a column under the header 'time'.")
    body = lines.after(start)
    if header is None or len(pieces_of(head[header])) == 1:
        _refuse_times_in_title(lines, start)
    if options.columns.get("time") == ALL:
        return read_pasted(body, options.decimal)
    if start == 0:
        return _without_header(body, options, title=None)
    title, number = head[start - 1], lines.numbers[start - 1]
    delimiter = header_delimiter(title, head[start:])
    if names := aligned_names(title, body.texts[0]):
        table = _with_header(names, number, body, " ")
    elif delimiter is None:
        return _without_header(body, options, title.strip(DELIMITERS + ' "'))
    else:
        table = _with_header(cells_of(title, delimiter), number, body, delimiter)
    _refuse_rows_above(table, lines, start - 1)
    refuse_totals(table)
    return table


def _split(lines: Lines, delimiter: str) -> tuple[list[list[str]], Sequence[int]]:
    """Rows, and the line on which each starts."""
    texts = [" ".join(text.split()) for text in lines.texts] if delimiter == " " else lines.texts
    if delimiter in ",;" and any(BRACKETED.search(text) for text in texts[:_SAMPLE]):
        texts = [text if '"' in text else BRACKETED.sub(r'"\g<0>"', text) for text in texts]
    if not any('"' in text for text in texts):
        return [text.split(delimiter) for text in texts], lines.numbers
    ended = (text.rstrip(" ") + "\n" for text in texts)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, numbers, used = [], [], 0
    try:
        for row in reader:
            inner = texts[used + 1 : reader.line_num]
            if any(is_data(text) and text.count(delimiter) >= len(row) - 1 for text in inner):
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
    if delimiter == "\t" and "" in names[1:]:
        names, rows = _without_padding(names, rows)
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


def _without_padding(names: list[str], rows: list[list[str]]) -> tuple[list[str], list[list[str]]]:
    """Where tabs were typed to line columns up, each row has a cell for each name, and the rest are empty."""
    kept = [[cell for cell in row if cell.strip()] for row in (names, *rows)]
    return (kept[0], kept[1:]) if len(set(map(len, kept))) == 1 else (names, rows)


def _has_row_names(body: Lines, columns: Sequence[Sequence[str]]) -> bool:
    """R and pandas print their first column without a name."""
    if not all(columns[-1]):
        return False
    if all(re.match(r'"| *\[\d+,\]', text) for text in body.texts):
        return len(set(columns[0])) == len(columns[0])
    if not is_numbering(columns[0]) or (columns[0][0] == "0" and "," in body.texts[0]):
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
        cells = cells_of(text[:10_000], table.delimiter)
        if len(cells) == len(table.columns) and any(NUMBER.fullmatch(cells[index]) for index in times):
            raise Unreadable(number, f"this looks like a row, above the header on line {table.header_line}.")


def _refuse_times_in_title(lines: Lines, start: int) -> None:
    """In a pasted sentence, the first times may share a line with the words that lead up to them."""
    above, below = lines.texts[start - 1][-100:].strip(), lines.texts[start]
    runs_on = re.search(r"\d\+?[,;]$", above) and re.search("[,;] ", below)
    if start and (runs_on or re.search(r"(?::\s*|\d\+? +)\d[\d.]*\+?$", above)):
        raise Unreadable(
            lines.numbers[start - 1],
            "this line ends in a number that may be a time. "
            "Delete its words, or start it with '# ' if it is a title.",
        )


def refuse_totals(table: Table) -> None:
    for row in range(len(table.lines))[-5:]:
        if found := [cells[row] for cells in table.columns if _SUMMARY.fullmatch(cells[row])]:
            raise Unreadable(
                table.lines[row], f"{shown(found[0])} marks a summary, not a unit. Delete the row."
            )


def _without_header(body: Lines, options: Options, title: str | None) -> Table:
    """One column, pasted numbers, or columns without names. `title` is the text above, or the one name."""
    names = [title] if title else None
    sample = body.texts[:_SAMPLE]
    is_named = bool({*options.columns.values()} - {BRACKETS})
    if (len(sample) == 1 and len(sample[0]) > 100) or is_list(body) or (is_prose(body) and not is_named):
        return read_pasted(body, options.decimal)
    sample = [BRACKETED.sub("0", text) for text in sample]
    delimiter = next((mark for mark in DELIMITERS if any(mark in text.strip() for text in sample)), " ")
    if delimiter == "," and not any(", " in text for text in sample) and " " in sample[0].strip():
        delimiter = " "  # between numbers that have decimal commas
    rows, numbers = _split(body, delimiter)
    if len(rows) == 1 and len(rows[0]) > 2 and not is_named:
        return read_pasted(body, options.decimal)
    columns = _transposed(rows)
    while len(columns) > 1 and not "".join(columns[0]).strip():
        columns.pop(0)
    if len(columns) == 1:
        return Table(names, columns, numbers, delimiter)
    is_name = title is not None and (
        parse(title).only("time") or (len(title.split()) == 1 and len(columns) == 2)
    )
    if is_name and len(columns) == 2 and options.decimal != "," and _has_row_names(body, columns):
        return Table(["", title or ""], columns, numbers, delimiter)
    if _is_one_column(body, columns, delimiter, options, is_name):
        return Table(names, [[text.strip(' "') for text in body.texts]], body.numbers)
    telling = (looks_like_status(cells) or is_numbering(cells) for cells in columns if all(cells))
    lone_pair = len(rows) == 1 and not _ONE_WITH_COMMA.fullmatch(sample[0])
    if not is_named and (lone_pair or (len(columns) > 3 and not any(telling))):
        return read_pasted(body, options.decimal)
    if title and len(columns) == 2 and parse(last := title.split()[-1]).words & CENSORED:
        return Table([title.removesuffix(last).strip(), last], columns, numbers, delimiter)  # 1 is censored
    return Table(None, columns, numbers, delimiter)


def _is_one_column(
    body: Lines, columns: Sequence[Sequence[str]], delimiter: str, options: Options, is_name: bool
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
