"""The call syntax shared by study files, options and labels: `linex(c=[-1, 1], omega=0.3)`."""

import re
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

from estimators.errors import InputError

Value: TypeAlias = "float | Word | Call | tuple[Value, ...]"

MAX_LENGTH = 100_000
MAX_ITEMS = 1_000_000
"""In all the lists of one text, with their repeats written out."""
_MAX_LIST_DEPTH = 2
_MAX_CALL_DEPTH = 4
_LEAST_RUN = 3
"""A shorter run of equal items is no longer when written out."""
_CLOSING = {"[": "]", "(": ")"}
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>[-+]?\s*(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<word>[^\W\d][\w-]*)|(?P<quoted>'[^'"]*'|"[^'"]*")|(?P<mark>[][(),=*×])|(?P<other>\S))""",
    re.VERBOSE,
)


class Word(str):
    """A word in its canonical spelling. `typed` keeps the user's own, for the name of a part."""

    typed: str


@dataclass(frozen=True)
class Call:
    name: str
    positional: list[Value]
    keywords: dict[str, Value]


def plain_dashes(text: str) -> str:
    """`text` with the minus signs and hyphens of typeset papers as ASCII."""
    return text.translate(_DASHES)


def canonical_name(word: str) -> str:
    """A name without its letter case and hyphens."""
    return re.sub(r"[-\s]+", "_", plain_dashes(word).strip()).casefold()


def spell(value: object, *, repeats: bool = False) -> str:
    """The canonical text that reads back as `value`. For showing, `repeats` writes [10, 0*19]."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        items = []
        for item, run in groupby(spell(each, repeats=repeats) for each in value):
            count = len(list(run))
            items += [f"{item}*{count}"] if repeats and count >= _LEAST_RUN else [item] * count
        return f"[{', '.join(items)}]"
    if isinstance(value, Call):
        arguments = [spell(each, repeats=repeats) for each in value.positional]
        arguments += [f"{name}={spell(each, repeats=repeats)}" for name, each in value.keywords.items()]
        return f"{value.name}({', '.join(arguments)})" if arguments else value.name
    if isinstance(value, str):
        text = getattr(value, "typed", value)
        return text if re.fullmatch(r"[^\W\d][\w-]*|0|[1-9]\d{0,9}", text) else f"'{text}'"
    if isinstance(value, int | float):
        text = repr(float(value) + 0.0).removesuffix(".0")  # adding zero turns -0 into 0
        return re.sub(r"e\+?(-?)0*", r"e\1", text)
    return str(value)


def shortened(label: str) -> str:
    """`label` as it is shown, with the runs in its lists of numbers as repeats: [10, 0*19]."""

    def short(found: re.Match[str]) -> str:
        return spell(tuple(map(float, found[1].split(", "))), repeats=True)

    number = r"-?\d+(?:\.\d+)?(?:e-?\d+)?"
    return re.sub(rf"\[({number}(?:, {number})*+)\]", short, label)


def read_value(text: str) -> Value:
    """What `text` would be as an argument."""
    values = read_call(f"value({text})").positional
    if len(values) != 1:
        raise InputError(f"'{text}' should be one value: a number, a word, a call or a list in brackets.")
    return values[0]


def read_call(text: str) -> Call:
    """Split a call into its name and arguments. Nothing is evaluated."""
    if not isinstance(text, str):
        raise InputError(f"Expected text such as 'linex(c=1)', not {text!r}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"A component may have at most {MAX_LENGTH:,} characters.")
    return _Reader(text).whole()


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.items = text, 0.0
        found = [
            (m.lastgroup or "", m[m.lastgroup or 0]) for m in _TOKEN.finditer(plain_dashes(text).strip())
        ]
        self.tokens = [("end", ""), ("end", ""), *reversed(found)]

    def whole(self) -> Call:
        call = self.call(0)
        self.take("end", "nothing more")
        return call

    def call(self, nesting: int) -> Call:
        words = [self.take("word", "a name")]
        while self.tokens[-1][0] == "word":
            words.append(self.take("word", "a name"))
        call = Call("_".join(words), [], {})
        if self.skip("("):
            while not self.skip(")"):
                self.argument(call, nesting)
                self.separator(")")
        return call

    def argument(self, call: Call, nesting: int) -> None:
        if self.tokens[-2] == ("mark", "="):
            key = canonical_name(self.take("word", "an argument's name"))
            self.skip("=")
            if key in call.keywords:
                raise InputError(f"'{self.text}' gives {key} twice.")
            call.keywords[key] = self.value(0, nesting)
        elif call.keywords:
            raise self.unexpected("name=value after a named argument")
        else:
            call.positional.append(self.value(0, nesting))

    def value(self, depth: int, nesting: int) -> Value:
        kind, text = self.tokens[-1]
        if kind == "number":
            return float("".join(self.tokens.pop()[1].split()))
        if kind == "word" and self.tokens[-2] == ("mark", "(") and nesting < _MAX_CALL_DEPTH:
            return self.call(nesting + 1)
        if kind in ("word", "quoted"):
            typed = self.tokens.pop()[1].strip("'\"").strip()
            word = Word(canonical_name(typed))
            word.typed = typed
            return word
        # Papers put a plan of removals in round brackets.
        if depth == _MAX_LIST_DEPTH or not (self.skip("[") or self.skip("(")):
            raise self.unexpected("a number or a word")
        items: list[Value] = []
        while not items or not self.skip(_CLOSING[text]):
            item = self.value(depth + 1, nesting)
            items += [item] * self.repeats(item)
            self.separator(_CLOSING[text])
        return tuple(items)

    def repeats(self, item: Value) -> int:
        """How often a number stands in a list: 19 times in 0*19."""
        count = 1.0
        if isinstance(item, float) and (self.skip("*") or self.skip("×")):
            count = float("".join(self.take("number", "the number of repeats, as in 0*19").split()))
            if count < 0 or (count <= MAX_ITEMS and not count.is_integer()):
                raise InputError(f"A number is repeated a whole number of times, not {spell(count)}.")
        self.items += count
        if self.items > MAX_ITEMS:
            raise InputError(f"The lists of one component may have at most {MAX_ITEMS:,} items.")
        return int(count)

    def separator(self, closing: str) -> None:
        if not self.skip(",") and self.tokens[-1] != ("mark", closing):
            raise self.unexpected(f"',' or '{closing}'")

    def skip(self, mark: str) -> bool:
        found = self.tokens[-1] == ("mark", mark)
        if found:
            self.tokens.pop()
        return found

    def take(self, kind: str, wanted: str) -> str:
        if self.tokens[-1][0] != kind:
            raise self.unexpected(wanted)
        return self.tokens.pop()[1]

    def unexpected(self, wanted: str) -> InputError:
        found = self.tokens[-1][1]
        shown = self.text if len(self.text) < 120 else f"{self.text[:117]}..."
        if found and found in "“”‘’":
            return InputError(f"'{shown}' has curly quotes. Use straight ones, or none.")
        return InputError(
            f"Cannot read '{shown}': expected {wanted}, found {repr(found) if found else 'the end'}."
        )
