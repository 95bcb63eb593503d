"""The call syntax shared by study files, options and labels: `linex(c=[-1, 1], omega=0.3)`."""

import re
from typing import NamedTuple, TypeAlias

from estimators.errors import InputError

Value: TypeAlias = "float | str | tuple[Value, ...]"

MAX_LENGTH = 100_000
_MAX_LIST_DEPTH = 2
_DASHES = str.maketrans(dict.fromkeys("−–‐‑", "-"))
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>[-+]?\s*(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<word>[^\W\d][\w-]*)|(?P<quoted>'[\w -]*'|"[\w -]*")|(?P<mark>[][(),=])|(?P<other>\S))""",
    re.VERBOSE,
)


class Call(NamedTuple):
    name: str
    positional: list[Value]
    keywords: dict[str, Value]


def plain_dashes(text: str) -> str:
    """`text` with the minus signs and hyphens of typeset papers as ASCII."""
    return text.translate(_DASHES)


def canonical_name(word: str) -> str:
    """A name without its letter case and hyphens."""
    return re.sub(r"[-\s]+", "_", plain_dashes(word).strip()).casefold()


def spell(value: object) -> str:
    """The shortest text that reads back as `value`."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, tuple):
        return f"[{', '.join(map(spell, value))}]"
    if isinstance(value, int | float):
        text = repr(float(value) + 0.0).removesuffix(".0")  # adding zero turns -0 into 0
        return re.sub(r"e\+?(-?)0*", r"e\1", text)
    return str(value)


def read_call(text: str) -> Call:
    """Split a call into its name and arguments. Nothing is evaluated."""
    if not isinstance(text, str):
        raise InputError(f"Expected text such as 'linex(c=1)', not {text!r}.")
    if len(text) > MAX_LENGTH:
        raise InputError(f"A component may have at most {MAX_LENGTH:,} characters.")
    return _Reader(text).call()


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        found = [
            (m.lastgroup or "", m[m.lastgroup or 0]) for m in _TOKEN.finditer(plain_dashes(text).strip())
        ]
        self.tokens = [("end", ""), ("end", ""), *reversed(found)]

    def call(self) -> Call:
        words = [self.take("word", "a name")]
        while self.tokens[-1][0] == "word":
            words.append(self.take("word", "a name"))
        call = Call("_".join(words), [], {})
        if self.skip("("):
            while not self.skip(")"):
                self.argument(call)
                self.separator(")")
        self.take("end", "nothing more")
        return call

    def argument(self, call: Call) -> None:
        if self.tokens[-2] == ("mark", "="):
            key = canonical_name(self.take("word", "an argument's name"))
            self.skip("=")
            if key in call.keywords:
                raise InputError(f"'{self.text}' gives {key} twice.")
            call.keywords[key] = self.value(0)
        elif call.keywords:
            raise self.unexpected("name=value after a named argument")
        else:
            call.positional.append(self.value(0))

    def value(self, depth: int) -> Value:
        kind = self.tokens[-1][0]
        if kind == "number":
            return float("".join(self.tokens.pop()[1].split()))
        if kind in ("word", "quoted"):
            return canonical_name(self.tokens.pop()[1].strip("'\""))
        if depth == _MAX_LIST_DEPTH or not self.skip("["):
            raise self.unexpected("a number or a word")
        items = [self.value(depth + 1)]
        self.separator("]")
        while not self.skip("]"):
            items.append(self.value(depth + 1))
            self.separator("]")
        return tuple(items)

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
