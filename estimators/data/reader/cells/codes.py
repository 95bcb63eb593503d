"""What the codes in a column of statuses mean."""

import re
from collections.abc import Collection
from enum import IntEnum

from estimators.data.reader.cells import vocabulary
from estimators.data.reader.cells.names import Name
from estimators.data.reader.cells.vocabulary import Meaning


class Fate(IntEnum):
    FAILED = 0
    """At its time, or between its bounds if it has any."""
    CENSORED = 1
    LEFT_CENSORED = 2
    INTERVAL_CENSORED = 3
    EXACT = 4

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


MISSING = {"", ".", "*", "-", "--", "–", "—", "?", "na", "n/a", "#n/a", "nan", "nat", "null", "none"}
MISSING |= {"missing", "<na>"}
TRUE, FALSE = {"1", "true", "t", "yes", "y"}, {"0", "false", "no", "n"}

_SPELLINGS = {
    Fate.FAILED: "fail, failed, failure, dead, death, died, deceased, event, observed, uncensored, "
    "not censored, broken, relapse, relapsed",
    Fate.CENSORED: "censored, censor, cens, suspended, suspension, suspend, susp, alive, living, survived, "
    "survivor, surviving, running, still running, runout, run out, right censored, rightcensored, rcensored, "
    "unfailed, not failed, no failure, did not fail, no event, working, operating, in service, pass, passed, "
    "withdrawn, lost to follow up, end of test, end of study, >",
    Fate.LEFT_CENSORED: "left censored, leftcensored, lcensored, <",
    Fate.INTERVAL_CENSORED: "interval, interval censored, intervalcensored",
    Fate.EXACT: "exact, exact failure, =",
}
WORDS = {word: fate for fate, words in _SPELLINGS.items() for word in words.split(", ")}
"""Codes that are clear under any name."""
# Each of these is clear only beside one of its companions.
_IN_COMPANY = {
    "right": (Fate.CENSORED, {"left", "interval", "exact", "failed", "failure", "none", "observed"}),
    "left": (Fate.LEFT_CENSORED, {"right", "interval", "exact", "failed", "failure", "none", "observed"}),
    "r": (Fate.CENSORED, {"f", "l", "i"}),
    "l": (Fate.LEFT_CENSORED, {"r"}),
    "i": (Fate.INTERVAL_CENSORED, {"r"}),
    "e": (Fate.EXACT, {"r"}),
    "rc": (Fate.CENSORED, {"f", "lc", "ic"}),
    "lc": (Fate.LEFT_CENSORED, {"rc"}),
    "ic": (Fate.INTERVAL_CENSORED, {"rc"}),
    "complete": (Fate.FAILED, {"censored"}),
    "ok": (Fate.CENSORED, {"fail", "failed", "failure"}),
    "removed": (Fate.CENSORED, {"fail", "failed", "failure"}),
}
_MAY_BE_CENSORED = re.compile(
    r"censor|suspen|surviv|\balive|running|run ?out|withdr|remov|\blost|retired|working|intact|ongoing|active"
    r"|\b(?:ok|good|still|stopped|terminated|unfailed|planned|scheduled|preventive)\b|in (?:service|use)"
    r"|\b(?:no|not|without)\b.*(?:fail|fault|br[eo]a?k)|\bend(?:ed)?\b"
)


def code(cell: str) -> str:
    """A status as it is compared: 1.0 is 1, TRUE is true, Run-out is run out, and NA is empty."""
    text = cell.strip().casefold()
    if text in MISSING and text != "none":
        return ""
    return re.sub(r"(?<=\d)[.,]0*$", "", re.sub(r"(?<=[a-z])[-_\s]+(?=[a-z])", " ", text))


def looks_like_status(cells: Collection[str]) -> bool:
    codes = {code(cell) for cell in set(cells)} - {"", "none"}
    return bool(codes) and (codes <= TRUE | FALSE | {"f", "s", "c", *WORDS} or codes <= {"0", "1", "2"})


def may_be_censored(word: str) -> bool:
    return WORDS.get(word, Fate.FAILED) != Fate.FAILED or bool(_MAY_BE_CENSORED.search(word))


def one_means(name: Name) -> Fate | None:
    """What 1 or TRUE means under this name. None if data sets differ."""
    words = name.words
    if name.meaning is Meaning.LEFT_CENSORED:
        return Fate.LEFT_CENSORED
    survived = words & (vocabulary.CENSORED | vocabulary.SURVIVED)
    if name.is_negated or words & vocabulary.EITHER or (survived and words & vocabulary.FAILED):
        return None
    return Fate.CENSORED if survived or name.meaning is Meaning.SUSPENSIONS else Fate.FAILED


def fates(present: Collection[str], name: Name) -> dict[str, Fate | None]:
    """The meaning of each code in a column of this name; None where it is unclear."""
    codes = set(present)
    if codes == {"-1", "0", "1"} and (name.only("c") or name.words & {"censored", *vocabulary.EITHER}):
        return {word: SIGNED[word] for word in present}
    legend = _legend(name, codes)
    found = {word: legend[word] if word in legend else _fate(word, codes, name) for word in present}
    if name.meaning is Meaning.MODE and Fate.CENSORED in found.values() and not codes & (TRUE | FALSE):
        # Beside "Suspended", the other modes are ways to fail.
        found |= {
            word: Fate.FAILED
            for word, fate in found.items()
            if fate is None and word and not may_be_censored(word)
        }
    return found


SIGNED = {"-1": Fate.LEFT_CENSORED, "0": Fate.EXACT, "1": Fate.CENSORED, "2": Fate.INTERVAL_CENSORED}
"""The codes of surpyval's `c`."""
SURV = {"0": Fate.CENSORED, "1": Fate.EXACT, "2": Fate.LEFT_CENSORED, "3": Fate.INTERVAL_CENSORED}
"""The codes of R's Surv(type = "interval")."""


def _fate(word: str, present: set[str], name: Name) -> Fate | None:
    one = one_means(name)
    of_censoring = bool(name.words & (vocabulary.CENSORED | vocabulary.EITHER))
    # F is FALSE beside T, and a failure beside S.
    if word == "f" and "t" in present:
        word = "false" if present == {"t", "f"} else ""
    if word in TRUE | FALSE:
        if one is None or name.meaning is Meaning.MODE:
            return None
        return one if word in TRUE else Fate.CENSORED if one == Fate.FAILED else Fate.FAILED
    if word == "none":
        of_failure = name.meaning is Meaning.MODE or name.words & vocabulary.FAILED
        return Fate.EXACT if of_censoring else Fate.CENSORED if of_failure else None
    if word in _IN_COMPANY:
        fate, companions = _IN_COMPANY[word]
        return fate if present & companions else None
    if word in ("f", "s", "c"):
        is_label = name.meaning is Meaning.MODE and not present <= {"f", "s", "c"}  # modes A, B and C
        return None if is_label else Fate.FAILED if word == "f" else Fate.CENSORED
    return WORDS.get(re.sub(r"^\d:\s*", "", word))


def _legend(name: Name, present: set[str]) -> dict[str, Fate | None]:
    """The codes that a name such as `Status (0 = failed)` explains."""
    pairs = re.findall(r"(-?\w+)\s*(?:[=:]|\bif\b)\s*([\w -]+?)\s*(?=$|[,;/]|-?\w+\s*[=:])", name.aside)
    legend: dict[str, Fate | None] = {}
    for first, second in pairs:
        key, word = (first, second) if code(first) in present or second[0].isalpha() else (second, first)
        legend[code(key)] = _fate(code(word), {"left", "right", "failed"}, name)
    known = {key: fate for key, fate in legend.items() if fate is not None and key in present}
    if len(present) == 2 and len(known) == 1 and "" not in present:
        (other,) = present - known.keys()
        legend[other] = Fate.CENSORED if Fate.FAILED in known.values() else Fate.FAILED
    elif not legend and re.search(r"(?i)censor|suspen|alive", name.aside) and one_means(name) == Fate.FAILED:
        return dict.fromkeys(present & (TRUE | FALSE))
    return legend
