"""The error for a user's mistake."""

import re
from collections.abc import Iterable

_LETTERS_TO_A_SLIP = 4
"""Shorter names lie so close together (mse, mre, mae) that one letter changes the meaning."""
_MOST_SLIPS = 2


class InputError(ValueError):
    """Input that cannot be used. The message gives the cause and the mend."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice of which `word` is a misspelling, or else all of them."""
    choices = list(dict.fromkeys(choices))
    if meant := misspelt(word, choices):
        return f"Did you mean '{meant}'?"
    return f"Choose from: {', '.join(choices)}." if choices else "There are none."


def misspelt(word: str, choices: Iterable[str]) -> str | None:
    """The one choice that slips of the fingers would turn into `word`. A different word is never offered."""
    slips = {choice: count for choice in choices if (count := _slips(word[:200], choice)) is not None}
    nearest = [choice for choice, count in slips.items() if count == min(slips.values())]
    return nearest[0] if len(nearest) == 1 else None


def _slips(word: str, choice: str) -> int | None:
    """None for more than typing explains. It keeps a name's first letter (asin, sin) and its digits."""
    typed, meant = (re.findall(r"[^\W_]+", text.casefold()) for text in (word, choice))
    a, b = "".join(typed), "".join(meant)
    if a == b or sorted(typed) == sorted(meant):
        return 0
    if abs(len(a) - len(b)) > _MOST_SLIPS or re.findall(r"\d", a) != re.findall(r"\d", b):
        return None
    edits = _edits(a, b)
    swapped, doubled = sorted(a) == sorted(b), re.sub(r"(.)\1", r"\1", a) == b
    dropped = len(a) < len(b) and a[:1] + a[-1:] == b[0] + b[-1]
    if edits == 1 and (swapped or doubled or dropped):
        return 1
    allowed = min(min(len(a), len(b)) // _LETTERS_TO_A_SLIP, _MOST_SLIPS)
    return edits if a[:1] == b[:1] and edits <= allowed else None


def _edits(a: str, b: str) -> int:
    """The optimal string alignment distance: letters added, dropped, changed, or swapped with the next."""
    rows = [list(range(len(b) + 1))]
    for i, letter in enumerate(a, 1):
        row = [i]
        for j, other in enumerate(b, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (letter != other)))
            if i > 1 and j > 1 and (letter, other) == (b[j - 2], a[i - 2]):
                row[j] = min(row[j], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
