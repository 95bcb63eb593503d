"""What a column's name says. A meaning needs every word of the name; one word alone is only a hint."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.vocabulary import Meaning

_ASIDE = re.compile(r"\(([^()]*)\)|\[([^\[\]]*)\]")


class Name(NamedTuple):
    words: frozenset[str]
    meaning: Meaning | None
    hints: frozenset[str]
    """The keys of `vocabulary.HINTS` that some word suggests."""
    aside: str
    """What stands in brackets: a unit, or a legend."""

    def only(self, word: str) -> bool:
        return self.words == {word}

    @property
    def subject(self) -> frozenset[str]:
        """The words that mean nothing to the reader, such as the `pump` of `pump hours`."""
        return self.words - vocabulary.KNOWN - vocabulary.GLUE

    @property
    def is_covariate(self) -> bool:
        is_named = self.words & vocabulary.COVARIATES or (
            len(self.words) == 1 and self.words <= vocabulary.LABELS
        )
        return self.meaning is None and (bool(is_named) or is_measured(self.aside))

    @property
    def counts_other_things(self) -> bool:
        others = vocabulary.NOT_UNITS | vocabulary.OF_A_UNIT
        return bool(self.words & others) or self.only("no") or is_measured(self.aside)

    @property
    def is_negated(self) -> bool:
        """As `event free` is. The status of a `relapse-free survival` has the usual codes."""
        is_endpoint = "survival" in self.words and len(self.words) > 3
        return bool(self.words & vocabulary.NEGATIONS - ({"free"} if is_endpoint else set()))

    @property
    def is_transformed(self) -> bool:
        """As `log_time`, `lnT`, `logdays` and `Hours (log10)` are."""
        return any(
            word == start or (word.startswith(start) and word.removeprefix(start) in vocabulary.CLOCK | {"t"})
            for word in self.words | {*_words(self.aside)}
            for start in vocabulary.TRANSFORMS
        )

    @property
    def time_unit(self) -> str | None:
        words = self.words | {*_words(self.aside)}
        return next(
            (unit for unit in ("hour", "day", "week", "month", "year") if {unit, f"{unit}s"} & words), None
        )


@lru_cache(maxsize=4096)
def parse(text: str) -> Name:
    text = text[:200]
    aside = " ".join(first or second for first, second in _ASIDE.findall(text))
    ordered = _words(_ASIDE.sub(" ", text))
    if len(ordered) > 1 and ordered[-1] in vocabulary.NUMBER_WORDS and ordered[-1] != "n":
        ordered[-1] = "id"  # "failure number" labels, and does not count
    if len(ordered) == 2 and ordered[0] in vocabulary.TIMES and ordered[1] in vocabulary.SUFFIXES:
        ordered[1] = vocabulary.SUFFIXES[ordered[1]]
    meaning = _meaning(ordered)
    if meaning is Meaning.COUNT and is_measured(aside):  # Frequency (Hz)
        meaning = None
    elif aside and (fuller := _meaning([*ordered, *_words(aside)])) in _SAID_ASIDE:  # Hours (start)
        meaning = fuller
    hints = {hint for hint, words in vocabulary.HINTS.items() if words.intersection(ordered)}
    if any(word.endswith("time") for word in ordered):
        hints.add("time")
    if "size" in ordered and {*ordered} & {"group", "sample", "batch", "lot"}:
        hints.add("count")
    return Name(frozenset(ordered), meaning, frozenset(hints), aside)


_SAID_ASIDE = (Meaning.LEFT, Meaning.RIGHT, Meaning.START, Meaning.END, Meaning.ENTRY)


def _words(text: str) -> list[str]:
    """The words of SurvivalTime2 are survival, time and 2."""
    text = unicodedata.normalize("NFKC", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).replace("#", " number ")
    return [part for word in re.findall(r"[^\W\d_]+|\d+", text.casefold()) for part in _parted(word)]


def _parted(word: str) -> tuple[str, ...]:
    """Two known words that were run together, as in ageentry and tstart."""
    if word not in vocabulary.KNOWN and word not in vocabulary.COVARIATES:
        for at in range(1, len(word) - 2):
            head, tail = word[:at], word[at:]
            if (
                tail in vocabulary.KNOWN
                and head in vocabulary.KNOWN
                and (at > 1 or (head in "tn" and len(tail) > 3))
            ):
                return head, tail
    return (word,)


def _meaning(ordered: list[str]) -> Meaning | None:
    if (whole := " ".join(ordered)) in vocabulary.WHOLE:
        return vocabulary.WHOLE[whole]
    words = frozenset(ordered) - vocabulary.GLUE
    for meaning, needed, allowed in vocabulary.GRAMMAR:
        if all(words & each for each in needed) and words <= allowed.union(*needed):
            return meaning
    # Days to anything are a lifetime.
    return (
        Meaning.TIME
        if len(ordered) > 2 and ordered[0] in vocabulary.CLOCK | vocabulary.USAGE and ordered[1] == "to"
        else None
    )


def is_measured(aside: str) -> bool:
    """Whether brackets hold a physical unit other than one of time."""
    unit = r"[kmMGµμn]?(?:hz|pa|g|v|a|w|m|l)|lbs?|psi|ksi|bar|rpm|cpm|°\s?[cf]|%|\S*/\S+"
    return bool(re.fullmatch(unit, aside.strip(), re.IGNORECASE)) and not re.fullmatch(
        r"(?i)f/[sc]|\d/\d|y.*/n.*", aside
    )


def role_of(text: str) -> str | None:
    """The kind of column that a cell would head. Enough to tell a header from a title, and no more."""
    name = parse(text)
    if name.meaning in (Meaning.STATUS, Meaning.COUNT, Meaning.REMOVED):
        return name.meaning.name.lower()
    if name.meaning in (Meaning.TIME, *_SAID_ASIDE) or name.only("x") or "time" in name.hints:
        return "time"
    if name.meaning is not None:
        return name.meaning.name.lower()
    return "status" if name.words & vocabulary.STATUS and len(name.words) <= 3 else None


def same_name(name: str, wanted: str) -> bool:
    return " ".join(name.casefold().split()) == " ".join(wanted.casefold().split())
