"""How the reader refuses: with a cause, and answers that are spelt for the command or for Python."""

from estimators.language import quoted

# No file's text holds this, and `shown` escapes it in a table's.
_MARK = "\0"


class Unreadable(Exception):
    """A cause and its mend, to which the source's name is yet to be added."""

    def __init__(self, line: int | None, message: str) -> None:
        super().__init__(message)
        self.line = line

    def spelt(self, as_flags: bool) -> str:
        parts = str(self).split(_MARK)
        del parts[2 if as_flags else 1 :: 3]
        return "".join(parts)


def answer(option: str, value: str | int | None = None, in_python: object = None) -> str:
    """An option for the message of an `Unreadable`: `--time-column 2`, or `time_column=2`."""
    flag, keyword = f"--{option.replace('_', '-')}", f"{option}="
    if value is True:
        keyword += "True"
    elif value is not None:
        flag += f" {quoted(str(value).replace(_MARK, ''))}"
        keyword += repr(value if in_python is None else in_python)
    return f"{_MARK}{flag}{_MARK}{keyword}{_MARK}"


def together(*answers: str) -> str:
    """Options that must all be given."""
    return f"{_MARK} {_MARK}, {_MARK}".join(answers)


def shown(text: str) -> str:
    """A cell as a message quotes it: short, and without control characters."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:37] + "...")


EITHER_DECIMAL = f"{answer('decimal', '.')} or {answer('decimal', ',')}"
