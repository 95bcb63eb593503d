"""Figures written to the digit that their Monte Carlo error supports."""

import math
from dataclasses import replace

import numpy as np

from sweep.arrays import Array
from sweep.presentation.tables.layout import MISSING, Cell, Table

SHARES = ("coverage", "bias_eliminated_coverage", "failed_share", "selected_share")
"""Measures whose error follows from their value, and is zero at 0 and 1."""
_PLACE_OF_EXACT_SHARES = -2
_LARGEST_FIXED = 1e9
"""A wild MSE can have a hundred digits before its point."""


def last_places(mcse: Array) -> Array:
    """The power of ten of the last digit worth showing: the error is 3 to 30 units of it. NaN without one."""
    with np.errstate(all="ignore"):
        return np.where(mcse > 0, np.floor(np.log10(mcse / 3) + 1e-9), np.nan)


def shared_places(own: Array, usual: Array) -> Array:
    """The `usual` place of a group of figures wherever that is within a digit of their own, so they align."""
    return np.where(np.isnan(own) | (np.abs(own - usual) <= 1), usual, own)


def common_place(own: Array) -> float:
    """The one place for all of a table's SHARES, so that 39/40 has one spelling and 1 aligns with it."""
    known = own[~np.isnan(own)]
    return float(np.floor(np.median(known))) if known.size else _PLACE_OF_EXACT_SHARES


def figure(value: float, place: float) -> str:
    if not math.isfinite(value):
        return MISSING
    if math.isnan(place):
        return f"{value:.4g}"
    size = math.floor(math.log10(abs(value))) if value else int(place)
    last = max(int(place), size - 11)
    if max(size, last) >= 6 or (last < -6 and size < -4):
        return _bare_exponent(f"{value:.{max(size - last, 0)}e}")
    return f"{round(float(value), -last):z.{max(-last, 0)}f}"


def with_error(value: float, mcse: float, place: float) -> str:
    text = figure(value, place)
    if not (math.isfinite(value) and 0 < mcse < math.inf):
        return text
    # An error is never rounded to zero.
    return f"{text} ± {figure(mcse, min(place, math.floor(math.log10(2 * mcse))))}"


def number_cell(value: float | None, spec: str = "#.5g") -> Cell:
    """A figure that has no Monte Carlo error to say how many digits it deserves."""
    if value is None:
        return Cell()
    text = format(value, spec).removesuffix(".") if not math.isnan(value) else MISSING
    return Cell(text, figures=((value, math.nan),))


def with_decimals(table: Table, decimals: int) -> Table:
    """`table` with that many decimal places in every figure. Counts and labels stay as they are."""

    def written(value: float) -> str:
        if abs(value) < _LARGEST_FIXED:
            return f"{value:z.{decimals}f}"
        return _bare_exponent(f"{value:.{decimals}e}")

    def rewritten(cell: Cell) -> Cell:
        texts = [cell.text, cell.aside]
        for index, (value, error) in enumerate(cell.figures):
            if math.isfinite(value):
                texts[index] = written(value) + (f" ± {written(error)}" if 0 < error < math.inf else "")
        return cell._replace(text=texts[0], aside=texts[1])

    return replace(table, cells=[list(map(rewritten, row)) for row in table.cells])


def _bare_exponent(text: str) -> str:
    return text.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")
