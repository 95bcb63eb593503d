"""Says where in a study a mistake is."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from estimators import InputError
from estimators.language import canonical_name

Keys = tuple[str | int, ...]
"""A path into a study, such as ("model", 0, "censoring")."""


def plain_name(name: object) -> str:
    """One spelling for a key, whatever its letter case, hyphens or spaces."""
    return canonical_name(str(name))


class Source(NamedTuple):
    """Where a study came from: a file's name and text, or a description alone."""

    name: str = "study"
    text: str = ""

    def error(self, keys: Keys, message: object) -> InputError:
        line = self._line(keys)
        path = "".join(f" {key + 1}" if isinstance(key, int) else f", {key[:60]}" for key in keys)
        return InputError(f"{self.name}{f', line {line}' if line else ''}{path}: {message}")

    @contextmanager
    def at(self, *keys: str | int) -> Iterator[None]:
        """Put this place before the message of an InputError."""
        try:
            yield
        except InputError as error:
            raise self.error(keys, error) from None

    def _line(self, keys: Keys) -> int | None:
        """The line of the deepest part of `keys` that stands at the start of one."""
        wanted = tuple(key if isinstance(key, int) else _stem(key) for key in keys)
        table: Keys = ()
        best, depth, models = None, 0, 0
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[\[?\s*([A-Za-z][^\[\],]*)\]\]?\s*(#|$)", line):
                table = tuple(map(_stem, header[1].split(".")))
                if table[0] == "model":
                    models += len(table) == 1
                    table = ("model", models - 1, *table[1:])
                path = table
            elif key := re.match(r"\s*([^\s=#{\[][^=#]*)=", line):
                path = (*table, _stem(key[1].split(".")[0]))
            else:
                continue
            if len(path) > depth and wanted[: len(path)] == path:
                best, depth = number, len(path)
        return best


def _stem(key: str) -> str:
    """A key without its quotes or plural ending."""
    return re.sub(r"s*(es)?$", "", plain_name(key.strip().strip("\"'")), count=1)
