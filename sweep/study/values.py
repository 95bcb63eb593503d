"""The types of a study's values. A single value may stand for a list, and Python's kin of lists for one."""

from collections.abc import Mapping
from math import isinf
from sys import float_info
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from estimators.simulation import MAX_N

MOST_REPLICATIONS = 10**9
MOST_SCENARIOS = 1_000_000
"""No list can usefully be longer."""
MOST_LEVELS = 100
LONGEST_NAME = 200
_DEEPEST_ARGUMENT = 3
"""By sample, an axis, and a list that is one value."""
FORMS = ("<one>", "<several>")
"""What pydantic calls the two forms of a value, in the place of a mistake."""


def _plain(value: Any) -> Any:
    """Python's own types for ranges, tuples, arrays and NumPy's numbers."""
    is_long = (
        value[MOST_SCENARIOS:] if isinstance(value, range) else getattr(value, "size", 0) > MOST_SCENARIOS
    )
    if is_long:
        raise ValueError(f"has more than {MOST_SCENARIOS:,} values, which is the limit")
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range | tuple) else value


def listed(value: Any) -> list[Any]:
    value = _plain(value)
    return value if isinstance(value, list) else [value]


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return _plain(value)


def name_lists(value: Any) -> list[Any]:
    """One list of names, or a list of such lists, as a list of lists."""
    value = listed(value)
    return list(map(listed, value)) if any(isinstance(item, list | tuple) for item in value) else [value]


def priors(value: Any) -> list[Any]:
    found = [
        {key: listed(axis) for key, axis in prior.items()} if isinstance(prior, dict) else prior
        for prior in listed(value)
    ]
    for prior in found:
        texts = [text for axis in prior.values() for text in axis] if isinstance(prior, dict) else [prior]
        if not all(isinstance(text, str) for text in texts):
            raise ValueError('should be text such as "gamma(2, 2)", a table of such by parameter, or a list')
    return found


def one_prior(value: Any) -> str | dict[str, str]:
    texts = [*value, *value.values()] if isinstance(value, dict) else [value]
    if not texts or not all(isinstance(text, str) for text in texts):
        raise ValueError('should be one prior: text such as "gamma(2, 2)", or a table of such by parameter')
    return value


def ends(value: Any) -> list[float | str]:
    """Of a support. An infinite one is text, as JSON has no infinity."""
    found = [str(end) if isinstance(end, float) and isinf(end) else _number(end) for end in listed(value)]
    if len(found) != 2 or not all(map(_is_text_or_finite, found)):
        raise ValueError('should be two ends, each a number or a parameter, as in [0, 1] or ["theta", inf]')
    return found


def argument(value: Any, depth: int = 0) -> Any:
    """Of a scheme, in a row of `designs`."""
    value = _plain(value)
    if isinstance(value, Mapping) and value and not depth:
        return {str(name): argument(each, 1) for name, each in value.items()}
    if isinstance(value, list) and value and depth < _DEEPEST_ARGUMENT:
        return [argument(each, depth + 1) for each in value]
    if _is_text_or_finite(value):
        return value
    raise ValueError("a scheme's argument should be a number, a text, a list of such, or a table by sample")


def _is_text_or_finite(value: Any) -> bool:
    return isinstance(value, str) or (isinstance(value, int | float) and abs(value) <= float_info.max)


def _shown(text: str) -> str:
    if not text.strip() or len(text) > LONGEST_NAME or any(letter < " " for letter in text):
        raise ValueError(f"a name is one line of 1 to {LONGEST_NAME} characters")
    return text


def _distinct(levels: float | list[float]) -> float | list[float]:
    """A list of one stays a list, so that its intervals keep their labels when it grows."""
    return list(dict.fromkeys(levels)) if isinstance(levels, list) else levels


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)]
Shown = Annotated[str, AfterValidator(_shown)]
Texts = Annotated[list[str], BeforeValidator(listed)]
SomeTexts = Annotated[list[str], Field(min_length=1), BeforeValidator(listed)]
Numbers = Annotated[list[Number], Field(min_length=1), BeforeValidator(listed)]

_BY_SAMPLE = Discriminator(lambda value: FORMS[isinstance(value, Mapping)])
_Size = Annotated[Whole, Field(ge=1, le=MAX_N), Tag(FORMS[0])]
_SizeOfSample = Annotated[Whole, Field(ge=0, le=MAX_N)]
_SizesOfSample = Annotated[list[_SizeOfSample], Field(min_length=1), BeforeValidator(listed)]
_SizeTable = Annotated[dict[str, _SizesOfSample], Field(min_length=1), Tag(FORMS[1])]
Sizes = Annotated[
    list[Annotated[_Size | _SizeTable, _BY_SAMPLE]], Field(min_length=1), BeforeValidator(listed)
]

_SchemeTable = Annotated[dict[str, SomeTexts], Field(min_length=1), Tag(FORMS[1])]
_Scheme = Annotated[Annotated[str, Tag(FORMS[0])] | _SchemeTable, _BY_SAMPLE]
Schemes = Annotated[list[_Scheme], Field(min_length=1), BeforeValidator(listed)]

_Level = Annotated[Number, Field(gt=0, lt=1)]
Levels = Annotated[
    Annotated[_Level, Tag(FORMS[0])]
    | Annotated[list[_Level], Field(min_length=1, max_length=MOST_LEVELS), Tag(FORMS[1])],
    Discriminator(lambda value: FORMS[isinstance(value, list)]),
    BeforeValidator(_plain),
    AfterValidator(_distinct),
]
