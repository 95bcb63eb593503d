"""The keys of a study and the types of their values. What the values mean is checked in `design`."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from estimators.language import suggestion
from estimators.simulation import MAX_N
from sweep.study.places import Keys, plain_name

MOST_REPLICATIONS = 10**9


def _plain(value: Any) -> Any:
    """Python's own types for ranges, tuples, arrays and NumPy's numbers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, range | tuple) else value


def _listed(value: Any) -> list[Any]:
    value = _plain(value)
    return value if isinstance(value, list) else [value]


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number, not true or false")
    return _plain(value)


def _name_lists(value: Any) -> list[Any]:
    """One list of names, or a list of such lists, as a list of lists."""
    value = _listed(value)
    return list(map(_listed, value)) if any(isinstance(item, list | tuple) for item in value) else [value]


def _priors(value: Any) -> list[Any]:
    for prior in (priors := _listed(value)):
        texts = (
            [text for axis in prior.values() for text in _listed(axis)]
            if isinstance(prior, dict)
            else [prior]
        )
        if not all(isinstance(text, str) for text in texts):
            raise ValueError('should be text such as "gamma(2, 2)", a table of such by parameter, or a list')
    return [
        {k: _listed(v) for k, v in prior.items()} if isinstance(prior, dict) else prior for prior in priors
    ]


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_number)]
Count = Annotated[Whole, Field(ge=1, le=MOST_REPLICATIONS)]
Texts = Annotated[list[str], BeforeValidator(_listed)]
SomeTexts = Annotated[list[str], Field(min_length=1), BeforeValidator(_listed)]
Sizes = Annotated[
    list[Annotated[Whole, Field(ge=1, le=MAX_N)]], Field(min_length=1), BeforeValidator(_listed)
]
Numbers = Annotated[list[Number], Field(min_length=1), BeforeValidator(_listed)]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)
    synonyms: ClassVar[dict[str, str]] = {}
    misplaced: ClassVar[dict[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        spelt: dict[str, Any] = {}
        for written, value in table.items():
            key = plain_name(written)
            key = cls.synonyms.get(key, key)
            if key not in cls.model_fields:
                problem = (
                    cls.misplaced.get(key) or f"there is no such key. {suggestion(key, cls.model_fields)}"
                )
            elif key in spelt:
                problem = f"{key} is given twice. Keep one."
            else:
                spelt[key] = value
                continue
            raise PydanticCustomError("key", "{problem}", {"problem": problem, "key": str(written)})
        return spelt


def _each(keys: Iterable[str], message: str) -> dict[str, str]:
    return dict.fromkeys(keys, message)


_AXES = {"method": "methods", "loss": "losses", "interval": "intervals", "target": "targets"}
_AXES |= {"censorings": "censoring", "sample_size": "n", "sample_sizes": "n"}
_ABOVE = "this key belongs at the top of the file, above the first table."


class ModelTable(_Table):
    synonyms = _AXES | {"parameter": "parameters", "priors": "prior"}
    misplaced = _each(("seed", "replications", "level", "precision", "name"), _ABOVE)

    distribution: str
    parameters: Annotated[list[dict[str, Numbers]], Field(min_length=1), BeforeValidator(_listed)]
    known: Annotated[list[list[str]], BeforeValidator(_name_lists)] = [[]]
    prior: Annotated[list[str | dict[str, list[str]]], BeforeValidator(_priors)] = []
    n: Sizes | None = None
    censoring: SomeTexts | None = None
    methods: SomeTexts | None = None
    losses: Texts | None = None
    intervals: Texts | None = None
    targets: Texts | None = None


class DistributionTable(_Table):
    synonyms = {"parameter": "parameters"}
    misplaced = _each(
        ("seed", "replications", "level", "precision", "n", "censoring", *_AXES.values()), _ABOVE
    )

    parameters: SomeTexts
    cdf: str | None = None
    survival: str | None = None
    cumulative_hazard: str | None = None
    quantile: str | None = None
    bounds: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = None


class Precision(_Table):
    relative_mcse: Annotated[Number, Field(gt=0, lt=1)]
    max_replications: Count


class StudyTable(_Table):
    synonyms = _AXES | {"models": "model", "replicates": "replications"}
    misplaced = _each(
        ("distribution", "parameters", "known", "prior"), "this key belongs under a [[model]] line."
    )

    name: str = "study"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    replications: Count = 1000
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    precision: Precision | None = None
    n: Sizes | None = None
    censoring: SomeTexts = ["complete"]
    methods: SomeTexts = ["mle"]
    losses: Texts = ["squared_error"]
    intervals: Texts = []
    targets: Texts = []
    model: Annotated[list[ModelTable], Field(min_length=1), BeforeValidator(_listed)]
    distributions: dict[str, DistributionTable] = {}


_MISSING = {
    "model": "a study needs at least one [[model]] table. `sweep init` writes an example.",
    "distribution": 'is missing. Name one, as in distribution = "weibull".',
}
_EXPECTED = {
    "string": 'should be text in "quotes"',
    "int": "should be a whole number",
    "finite": "should be a whole number",
    "float": "should be a number",
    "dict": "should be a table, as in { name = value }",
    "model": "should be a table, as in { name = value }",
    "list": "should be a list",
}


def first_mistake(error: ValidationError) -> tuple[Keys, str]:
    """The place and the message of pydantic's first complaint."""
    first = error.errors()[0]
    kind, path, given = first["type"], first["loc"], first["input"]
    # Positions in lists are left out, as a single value may have stood for the list; models are numbered.
    keys: Keys = tuple(
        key for i, key in enumerate(path) if isinstance(key, str) or (i, path[0]) == (1, "model")
    )
    if kind == "key":
        return (*keys, first["ctx"]["key"]), first["ctx"]["problem"]
    if kind == "missing":
        return keys, _MISSING.get(str(keys[-1]), "is missing.")
    if kind == "too_short" and not given:
        return keys, "is empty. Give at least one value."
    if kind == "value_error":
        return keys, f"{first['ctx']['error']}."
    expected = _EXPECTED.get(kind.partition("_")[0]) or first["msg"].removeprefix("Input ").removeprefix(
        "List "
    )
    mend = " Write 95% as 0.95." if keys == ("level",) else ""
    return keys, f"{expected.partition(' after validation')[0]}, not {repr(given)[:60]}.{mend}"
