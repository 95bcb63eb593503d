"""Which column says what became of each unit."""

import numpy as np

from estimators.arrays import BoolArray
from estimators.data.reader.cells import codes, vocabulary
from estimators.data.reader.cells.codes import Fate
from estimators.data.reader.cells.vocabulary import Meaning
from estimators.data.reader.column import MOST_CODES, Column
from estimators.data.reader.roles.choice import Choice

BOUNDED = {Fate.LEFT_CENSORED, Fate.INTERVAL_CENSORED}
_RESULTS = {"result", "outcome", "condition"}
_HAPPENED = {"failed", "died", "censored", "suspended", "event", "failure", "death"}
_OTHER_EVENTS = {"previously", "ever", "interval", "past", "history", "family", "adverse", *vocabulary.BEFORE}
_SIGNED_NAMES = {"x", "xl", "xr"}


def find(choice: Choice) -> None:
    flags = [column for column in choice.free if column.meaning is Meaning.LEFT_CENSORED and column.is_flag]
    choice.take_only("left_censored", flags)
    if not choice.is_open("status"):
        return
    free = [
        column for column in choice.free if not (column.is_empty or column.is_dates or column.is_row_names)
    ]
    named = [column for column in free if column.meaning is Meaning.STATUS or is_signed(column)]
    found = [column for column in named if _holds_codes(column)]
    found = [column for column in found if not _is_a_place(column, found)]
    found += [column for column in free if column not in found and _speaks_for_itself(column)]
    found = found or _likely(choice, free) or [column for column in named if _may_be_faulty(column, choice)]
    found = found or [
        column for column in choice.free if column.meaning is Meaning.STATUS and column.is_empty
    ]
    if found:
        _choose(choice, found)


def is_signed(column: Column) -> bool:
    """Whether it is the `c` of surpyval's x, c, n."""
    headings = {heading.strip().casefold() for heading in column.table.names or ()}
    is_named = column.name.only("c") and column.codes <= codes.SIGNED.keys() and headings & _SIGNED_NAMES
    return bool(is_named and ("n" in headings or "xl" in headings or "-1" in column.codes))


def is_from_surv(status: Column) -> bool:
    """Whether it stands beside `time2` as in R's Surv(type = "interval"), where only code 3 has two ends."""
    return "time2" in (status.table.names or ()) and "3" in status.codes and status.codes <= codes.SURV.keys()


def meanings(column: Column) -> dict[str, Fate | None]:
    if is_signed(column):
        return {word: codes.SIGNED[word] for word in column.codes}
    if is_from_surv(column):
        return {word: codes.SURV[word] for word in column.codes}
    return codes.fates(column.codes, column.name)


def rows(column: Column, fate: Fate) -> BoolArray:
    """Those whose code clearly has this meaning."""
    fates = meanings(column)
    return np.array([fates.get(column.coded[cell]) == fate for cell in column.cells])


def may_be_status(column: Column) -> bool:
    """Whether its values alone could be a status."""
    if column.is_empty or column.is_row_names or len(column.codes) > MOST_CODES:
        return False
    return codes.looks_like_status(column.codes) or column.codes <= {"-1", "0", "1"}


def _holds_codes(column: Column) -> bool:
    if column.is_numeric:
        return column.codes <= {"-1", "0", "1", "2", "3"}
    return any(fate is not None for fate in meanings(column).values()) or len(column.codes) <= 2


def _is_a_place(column: Column, found: list[Column]) -> bool:
    """Whether it is a `state` in unknown words, beside a status whose codes are clear."""
    if not column.name.only("state") or column.is_numeric or any(map(codes.may_be_censored, column.codes)):
        return False
    has_better = any(each is not column and None not in meanings(each).values() for each in found)
    return has_better and all(fate is None for fate in meanings(column).values())


def _may_be_faulty(column: Column, choice: Choice) -> bool:
    """A status by its name, and not by its values. It is asked about, unless those may be the times."""
    others = (each for each in choice.columns if each is not column and not each.is_row_names)
    return not column.is_numeric or any(
        each.meaning is not None and each.is_numeric and not each.is_flag for each in others
    )


def _speaks_for_itself(column: Column) -> bool:
    """Words such as Failed and Suspended need no name above them."""
    if column.is_numeric or (len(column.codes) > MOST_CODES and column.meaning is not Meaning.MODE):
        return False
    found = meanings(column)
    in_letters = column.codes == {"f", "s"} and not column.name.subject - _RESULTS  # not `season`
    in_words = column.codes & codes.WORDS.keys() or in_letters or column.meaning is Meaning.MODE
    # A unit may pass or fail any test, and that is its life's only under a fitting name.
    other_test = column.codes & {"pass", "passed"} and (column.name.subject - _RESULTS)
    return bool(in_words and not other_test and None not in found.values() and len(set(found.values())) > 1)


def _likely(choice: Choice, free: list[Column]) -> list[Column]:
    """A name that is a status's only for want of a better, such as `relapse`, or `pump failed`."""
    subjects = [column.name.subject for column in free if "time" in column.name.hints]

    def is_named(column: Column) -> bool:
        name = column.name
        is_verb = name.words & _HAPPENED and len(name.subject) == 1
        is_paired = "status" in name.hints and name.subject and name.subject in subjects
        is_past = name.words & _OTHER_EVENTS
        return column.meaning is Meaning.OUTCOME or bool((is_verb or is_paired) and not is_past)

    flags = [column for column in free if may_be_status(column) and not column.name.is_covariate]
    found = [column for column in flags if is_named(column)]
    return found if len(flags) == 1 or (found and choice.options.names_codes) else []


def _choose(choice: Choice, found: list[Column]) -> None:
    """Of several, the clearest if they agree; else the one called `status`, if no other is as likely."""
    clear = [
        column
        for column in found
        if None not in meanings(column).values() and "" not in column.coded.values()
    ]
    clear.sort(key=lambda column: -len(set(meanings(column).values())))
    own = [column for column in found if column.name.only("status")]
    rivals = [
        column
        for column in found
        if column.name.only("censored") or column.name.only("event") or _speaks_for_itself(column)
    ]
    if choice.options.names_codes:
        clear = []  # the user's codes are those of the column that was asked about
    if clear and all(_agrees(column, clear[0]) for column in found):
        best = clear[0]
        choice.redundant += [column for column in found if column is not best]
    elif len(found) == 1 or (len(own) == 1 and not set(rivals) - set(own)):
        best = (own or found)[0]
    else:
        raise choice.which("status", found)
    choice.take("status", best)


def _agrees(column: Column, clear: Column) -> bool:
    """Whether its codes part the censored units from the failed ones, as `clear` does."""
    own, theirs = meanings(column), meanings(clear)
    pairs = {
        (column.coded[cell], theirs[clear.coded[other]] == Fate.CENSORED)
        for cell, other in set(zip(column.cells, clear.cells, strict=True))
    }
    is_opposed = any(
        own.get(word) is not None and (own[word] == Fate.CENSORED) != censored for word, censored in pairs
    )
    says_more = {*own.values()} & BOUNDED - {*theirs.values()}
    return len(pairs) == len(dict(pairs)) and not is_opposed and not says_more
