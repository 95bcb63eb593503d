"""A table as every writer sees it, and how it is cut to the width of a page."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise, takewhile
from typing import Literal, NamedTuple

Mark = Literal["", "best", "tied"]
MISSING = "n/a"
SPLIT_HEADING = 0.375
"""What it costs to cut through a heading, where one more panel costs 1."""


class Cell(NamedTuple):
    """Plain text, never markup: each writer escapes it."""

    text: str = ""
    number: bool = True
    aside: str = ""
    """A second figure, shown in brackets."""
    mark: Mark = ""
    failed: int = 0
    dominated: bool = False
    figures: tuple[tuple[float, float], ...] = ()
    """Behind `text` and `aside`: each value in full, with the error shown beside it or NaN."""

    @property
    def signs(self) -> str:
        """What follows a figure that needs care."""
        return "†" * self.dominated + (f"[{self.failed}]" if self.failed else "")


class Span(NamedTuple):
    """A heading over `size` columns from `start`."""

    text: str
    start: int
    size: int


@dataclass(frozen=True)
class Table:
    """Rows of labels (the stub) and of cells, under headings that may have several levels."""

    stub: Sequence[str]
    labels: Sequence[tuple[str, ...]]
    headings: Sequence[tuple[str, ...]]
    cells: Sequence[Sequence[Cell]]
    title: str = ""
    notes: Sequence[str] = field(default=())
    judged_by: str = ""
    """What makes a cell the best, such as "lowest MSE"."""
    paired: bool = True
    """Whether that was judged in pairs of replicates, and not from the figures alone."""
    totals: int = 0
    """How many of the last rows sum up the others, and are set apart from them."""

    @property
    def depth(self) -> int:
        return len(self.headings[0]) if self.headings else 1

    @property
    def levels(self) -> list[int]:
        """Those of the headings that say anything."""
        return [level for level in range(self.depth) if any(each[level] for each in self.headings)] or [0]

    def has_subheadings(self, level: int, span: Span) -> bool:
        return any(any(each[level + 1 :]) for each in self.headings[span.start : span.start + span.size])

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.cells]

    def is_numeric(self, index: int) -> bool:
        return all(cell.number for cell in self.column(index) if cell.text)

    def spans(self, level: int) -> Iterator[Span]:
        """The headings of one level, with neighbours under the same parents merged."""
        start = 0
        for key, run in groupby(heading[: level + 1] for heading in self.headings):
            size = len(list(run))
            yield Span(key[-1], start, size)
            start += size

    def sparse_labels(self) -> list[tuple[str, ...]]:
        """The labels, blank where a row repeats the start of the one above."""
        result = []
        for above, row in zip([(), *self.labels], self.labels, strict=False):
            same = 0
            while same < min(len(above), len(row) - 1) and above[same] == row[same]:
                same += 1
            result.append(("",) * same + row[same:])
        return result

    def group_starts(self) -> set[int]:
        """Rows that begin a new value of the first label, if there are groups worth setting apart."""
        end = len(self.labels) - self.totals
        starts = {i for i in range(1, end) if self.labels[i][:1] != self.labels[i - 1][:1]}
        starts = starts if len(self.stub) > 1 and 2 * len(starts) < end else set()
        return starts | {end} if self.totals else starts

    def part(self, start: int, stop: int) -> "Table":
        """Some of the columns, without the rows that are empty in them."""
        kept = [i for i, row in enumerate(self.cells) if any(cell.text for cell in row[start:stop])]
        kept = kept or list(range(len(self.cells)))
        return replace(
            self,
            labels=[self.labels[i] for i in kept],
            headings=self.headings[start:stop],
            cells=[self.cells[i][start:stop] for i in kept],
        )


def legend(tables: Sequence[Table], best: str, tied: str, failed: str, dominated: str) -> list[str]:
    """Explain the signs that `tables` use, as the writer spells them, and add the tables' own notes."""
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    cells = {
        (table.judged_by, cell.mark, cell.failed > 0, cell.dominated)
        for table in tables
        for row in table.cells
        for cell in row
    }
    lines = []
    if judged := [text for text in dict.fromkeys(table.judged_by for table in tables) if text]:
        ties = f"; {tied} cannot be told from it" if any(cell[1] == "tied" for cell in cells) else ""
        if any(cell[1] for cell in cells):
            # Otherwise a reader wonders why the mark is not on the lowest figure shown.
            in_pairs = any(cell[2] for cell in cells) and all(table.paired for table in tables)
            pairs = ", on the replicates where both of a pair are ok" * in_pairs
            lines.append(f"{best} {', or '.join(judged)}{pairs}{ties}.")
    if any(cell[2] for cell in cells):
        lines.append(f"{failed} k replicates failed and are left out of this figure.")
    if any(cell[3] for cell in cells):
        lines.append(f"{dominated} a few replicates dominate the MSE or width; a median is safer there.")
    return lines + notes


def panels(table: Table, fits: Callable[[Table], bool]) -> list[Table]:
    """`table` cut into runs of columns that each fit; every panel repeats the stub.

    They are few, cut between the outermost headings where that is possible, and then evenly filled.
    """
    count = len(table.headings)
    if count < 2 or fits(table):
        return [table]
    # For the first `stop` columns: the cost of the best cuts, the sum of their squared sizes, and the cuts.
    best: list[tuple[float, int, list[int]]] = [(0.0, 0, [0])]
    first = 0
    for stop in range(1, count + 1):
        while first < stop - 1 and not fits(table.part(first, stop)):
            first += 1
        cost, squares, edges = min((c, s + (stop - e[-1]) ** 2, e) for c, s, e in best[first:])
        cost += 1 + (_cut(*table.headings[stop - 1 : stop + 1]) if stop < count else 0)
        best.append((cost, squares, [*edges, stop]))
    return [table.part(start, stop) for start, stop in pairwise(best[-1][2])]


def _cut(left: tuple[str, ...], right: tuple[str, ...]) -> float:
    shared = takewhile(lambda pair: pair[0] == pair[1], zip(left, right, strict=True))
    return SPLIT_HEADING * sum(bool(text) for text, _ in shared)


def awkwardness(parts: Sequence[Table]) -> float:
    """The number of panels, and a little for each heading that is cut through."""
    return len(parts) + sum(_cut(left.headings[-1], right.headings[0]) for left, right in pairwise(parts))


def wrap(label: str, width: int) -> list[str]:
    """A label in lines of about `width`, broken at spaces and before its arguments, never in a word."""
    lines = textwrap.wrap(label, max(width, 1), break_long_words=False, break_on_hyphens=False)
    name, bracket, arguments = label.partition("(")
    if len(label) > width and name.strip() and "=" in arguments:
        rest = textwrap.wrap(
            bracket + arguments, max(width, 1), break_long_words=False, break_on_hyphens=False
        )
        return [*wrap(name.strip(), width), *rest]
    return lines or [""]


def wrap_title(title: str, width: int) -> list[str]:
    """A title in lines, broken between its clauses where they fit."""
    lines: list[str] = []
    for clause in title.replace("; ", ";\n").splitlines():
        if lines and len(lines[-1]) + len(clause) < width:
            lines[-1] += f" {clause}"
        else:
            lines += textwrap.wrap(clause, width, break_on_hyphens=False)
    return lines


def printable(text: str) -> str:
    """`text` on one line, without control characters."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
