"""Several names or components in one text, with commas between them."""

from collections.abc import Iterable


def split_commas(text: str) -> list[str]:
    """`text` cut at the commas that are outside brackets."""
    parts, depth, start = [], 0, 0
    for index, character in enumerate(text):
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            parts.append(text[start:index].strip())
            start = index + 1
    return [*parts, text[start:].strip()]


def listed(texts: str | Iterable[str] | None) -> list[str]:
    """The items of one text or of several, without repeats."""
    several = [texts] if isinstance(texts, str) else texts or ()
    return list(dict.fromkeys(part for text in several for part in split_commas(text) if part))
