"""The error for a user's mistake."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message gives the cause and the mend."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or all of them when none is near."""
    spelling = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(word[:100].casefold(), spelling, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean '{spelling[nearest[0]]}'?"
    return f"Choose from: {', '.join(spelling.values())}." if spelling else "There are none."
