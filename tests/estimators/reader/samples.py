"""Samples as sorted units, and the advice in a question."""

import ast
import math
import re
from collections import Counter

INF = math.inf


def units_of(sample):
    """How many units have each (left, right, entry)."""
    found = Counter()
    for *key, count in zip(sample.left, sample.right, sample.entry, sample.count, strict=True):
        found[tuple(round(float(end), 9) for end in key)] += int(count)
    return +found


def units(text):
    """From `5 8+ 3- 2..4 9x3 1>7`: exact, right, left, interval, three of them, and entered at 1."""
    found = Counter()
    for word in text.split():
        entry, low, mark, high, count = re.fullmatch(
            r"(?:([\d.]+)>)?(\d+(?:\.\d+)?)(\+|-|\.\.)?([\d.]+)?(?:x(\d+))?", word
        ).groups()
        low = float(low)
        ends = {None: (low, low), "+": (low, INF), "-": (0, low), "..": (low, float(high or 0))}[mark]
        found[(*ends, float(entry or 0))] += int(count or 1)
    return found


def advice(message):
    """Each set of keywords that a message in Python offers together."""
    keyword = r"(\w+)=('[^']*'|\[[^\]]*\]|\d+)"
    return [
        {name: ast.literal_eval(value) for name, value in re.findall(keyword, group[0])}
        for group in re.finditer(f"{keyword}(?:, {keyword})*", message)
    ]
