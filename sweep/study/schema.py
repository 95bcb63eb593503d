"""The keys of a study and the types of their values. What the values mean is checked in `design`."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from estimators.language import suggestion
from sweep.study import values
from sweep.study.places import Keys, plain_name
from sweep.study.values import Count, Levels, Number, Numbers, Schemes, Sizes, SomeTexts, Texts, Whole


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
_AXES |= {"censorings": "censoring", "sample_size": "n", "sample_sizes": "n", "design": "designs"}
_ABOVE = "this key belongs at the top of the file, above the first table."
_SETTINGS = ("seed", "replications", "level", "precision")


class DesignRow(BaseModel):
    """Sample sizes, with the arguments of the schemes that go with them."""

    model_config = ConfigDict(extra="allow", frozen=True)

    n: Sizes
    censoring: Schemes | None = None

    @model_validator(mode="before")
    @classmethod
    def _spell_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        spelt = {_AXES.get(plain_name(key), plain_name(key)): value for key, value in table.items()}
        if len(spelt) < len(table):
            raise ValueError("a row gives a key twice. Letter case is free, so write the plan R as removals")
        return {
            key: value if key in cls.model_fields else values.argument(value) for key, value in spelt.items()
        }


Rows = Annotated[list[DesignRow], Field(min_length=1), BeforeValidator(values.listed)]


class ModelTable(_Table):
    synonyms = _AXES | {"parameter": "parameters", "priors": "prior", "fits": "fit"}
    misplaced = _each((*_SETTINGS, "name"), _ABOVE)

    distribution: str
    parameters: Annotated[list[dict[str, Numbers]], Field(min_length=1), BeforeValidator(values.listed)]
    known: Annotated[list[list[str]], BeforeValidator(values.name_lists)] = [[]]
    prior: Annotated[list[str | dict[str, list[str]]], BeforeValidator(values.priors)] = []
    fit: SomeTexts | None = None
    n: Sizes | None = None
    designs: Rows | None = None
    censoring: Schemes | None = None
    methods: SomeTexts | None = None
    losses: Texts | None = None
    intervals: Texts | None = None
    targets: Texts | None = None


class DistributionTable(_Table):
    synonyms = {"parameter": "parameters", "density": "pdf"}
    misplaced = _each((*_SETTINGS, "n", "censoring", *_AXES.values()), _ABOVE)

    parameters: SomeTexts
    cdf: str | None = None
    survival: str | None = None
    cumulative_hazard: str | None = None
    hazard: str | None = None
    pdf: str | None = None
    quantile: str | None = None
    bounds: dict[str, Annotated[list[Number], Field(min_length=2, max_length=2)]] | None = None
    support: Annotated[list[Any], BeforeValidator(values.ends)] | None = None
    samples: dict[str, str] | None = None
    causes: dict[str, str] | None = None
    masked: Number | None = None


class Precision(_Table):
    relative_mcse: Annotated[Number, Field(gt=0, lt=1)]
    max_replications: Count


class DeclarationsTable(_Table):
    """What a study lends to a fit of real data."""

    distributions: dict[str, DistributionTable] = {}
    formulas: dict[str, str] | None = None
    priors: dict[values.Shown, Annotated[Any, BeforeValidator(values.one_prior)]] | None = None
    labels: dict[str, values.Shown] | None = None


class _Settings(_Table):
    name: str = "study"
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 0
    replications: Count = 1000
    level: Levels = 0.95
    precision: Precision | None = None
    n: Sizes | None = None
    designs: Rows | None = None
    censoring: Schemes = ["complete"]
    methods: SomeTexts = ["mle"]
    losses: Texts = ["squared_error"]
    intervals: Texts = []
    targets: Texts = []
    model: Annotated[list[ModelTable], Field(min_length=1), BeforeValidator(values.listed)]


class StudyTable(DeclarationsTable, _Settings):
    synonyms = _AXES | {"models": "model", "replicates": "replications", "levels": "level"}
    misplaced = _each(
        ("distribution", "parameters", "known", "prior", "fit"), "this key belongs under a [[model]] line."
    )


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
    # Positions in lists are left out, as a single value may have stood for the list; tables are numbered.
    keys: Keys = tuple(
        key
        for before, key in zip((None, *path), path, strict=False)
        if (key not in (*values.FORMS, "[key]") if isinstance(key, str) else before in ("model", "designs"))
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
    mend = " Write 95% as 0.95." if keys[:1] == ("level",) else ""
    return keys, f"{expected.partition(' after validation')[0]}, not {repr(given)[:60]}.{mend}"
