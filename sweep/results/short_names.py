"""Short names for labels that would not fit a cell or a legend."""

from collections.abc import Callable, Collection, Sequence
from itertools import count

from sweep.results.labels import split_label, without

LONGEST = 34
"""Characters. It admits a balanced loss, `general_entropy(q=-0.5, omega=0.3)`, which reads well as it is."""
NOUNS = {"prior": "Prior", "censoring": "Scheme", "parameters": "Set", "censoring_removals": "Plan"}


def short_names(
    axis: str, labels: Sequence[str], spell: Callable[[str], str], taken: Collection[str]
) -> dict[str, str]:
    """For those of an axis's `labels` that need one. Labels of one family are shortened alike.

    A call first loses the arguments that its whole family shares, and a scheme then its name. What is
    still too long is numbered, past the names that the user has `taken`.
    """
    if axis not in ("censoring", "method", "loss", "interval", "target"):
        fits = all(len(spell(label)) <= LONGEST for label in labels)
        return {} if fits or axis not in NOUNS else _numbered(NOUNS[axis], labels, labels, taken)
    families: dict[str, list[str]] = {}
    for label in labels:
        families.setdefault(split_label(label)[0], []).append(label)
    names: dict[str, str] = {}
    for family, members in families.items():
        if all(len(spell(label)) <= LONGEST for label in members):
            continue
        shared = set.intersection(*(set(split_label(label)[1]) for label in members))
        dropped = {key for key, _ in shared} | ({""} if len(families) == 1 < len(members) else set())
        brief = {label: spell(without(label, dropped)) for label in members}
        bare = {label: spell(without(label, dropped | {""})) for label in members}
        if all(0 < len(text) <= LONGEST for text in brief.values()):
            names |= brief
        elif axis in NOUNS and all(0 < len(t) <= LONGEST and t not in names.values() for t in bare.values()):
            names |= bare
        elif axis in NOUNS:
            names |= _numbered(NOUNS[axis], members, labels, taken)
        elif len(members) > 1:
            names |= _numbered(spell(family), members, members, taken)
    return names


def _numbered(
    noun: str, labels: Sequence[str], among: Sequence[str], taken: Collection[str]
) -> dict[str, str]:
    free = (name for number in count(1) if (name := f"{noun} {number}") not in taken)
    names = dict(zip((label for label in among if label != "none"), free, strict=False))
    return {label: names[label] for label in labels if label in names}


def in_common(labels: Sequence[str]) -> str:
    """What one name stands for. "Scheme I" may name a removal plan whatever its r."""
    families, arguments = zip(*map(split_label, labels), strict=True)
    shared = set.intersection(*map(set, arguments))
    if len(labels) == 1 or len(set(families)) > 1 or not shared or not families[0]:
        return " or ".join(labels)
    opening = labels[0][: labels[0].index("(") + 1]
    return opening + ", ".join(f"{k}={v}" if k else v for k, v in arguments[0] if (k, v) in shared) + ")"
