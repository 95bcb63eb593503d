"""A study, from a file or from Python."""

from collections.abc import Mapping
from math import isinf
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from estimators import InputError
from estimators.language import catalog, suggestion
from sweep.studies import bundled_studies
from sweep.study.places import Source, plain_name
from sweep.study.schema import StudyTable, first_mistake
from sweep.text import read_text, read_toml


class Study:
    """A simulation study. The arguments are the keys of a study file.

    >>> Study(seed=1, n=[20, 50], model={"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}})

    An `estimators.Distribution` may stand for a model's distribution.
    """

    def __init__(self, **keys: Any) -> None:
        self._source = Source()
        self._table = _validated(keys, self._source)

    @classmethod
    def read(cls, study: str | PathLike[str]) -> "Study":
        """The study in a TOML file, or the bundled study of that name."""
        path = locate(study)
        table = read_toml(path)
        if not any(plain_name(key) == "name" for key in table):
            table["name"] = path.stem
        name = f"{study}.toml" if path == Path(f"{study}.toml").expanduser() else str(study)
        # A pipe cannot be read twice, so its mistakes go without a line number.
        return from_table(table, Source(name, read_text(path) if path.is_file() else ""))

    def replace(self, **keys: Any) -> "Study":
        """A copy in which these keys have new values."""
        changed = from_table(self.to_dict() | keys, Source(self._source.name))
        changed._source = self._source
        return changed

    def to_dict(self) -> dict[str, Any]:
        """Every key, defaults included, in plain types: `Study(**study.to_dict())` is the same study."""
        table = self._table.model_dump(exclude_none=True)
        for kind, key in (("method", "methods"), ("loss", "losses")):
            # A default is a built-in. Spelt out, it would mean a user's own of that name.
            if key not in self._table.model_fields_set and catalog.find(kind, table[key][0]).source:
                del table[key]
        for declared in table["distributions"].values():
            for ends in declared.get("bounds", {}).values():
                ends[:] = [str(end) if isinf(end) else end for end in ends]  # JSON has no infinity
        return table

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self._table == other._table

    def __repr__(self) -> str:
        keys = self._table.model_dump(exclude_defaults=True)
        return f"Study({', '.join(f'{key}={value!r}' for key, value in keys.items())})"


def as_study(study: "Study | Mapping[str, Any] | str | PathLike[str]") -> Study:
    if isinstance(study, Study):
        return study
    if isinstance(study, Mapping):
        return from_table(study, Source())
    if isinstance(study, str | PathLike):
        return Study.read(study)
    raise InputError(
        f"A study is a file's path, a bundled study's name or a sweep.Study, not {type(study).__name__}."
    )


def from_table(table: Mapping[str, Any], source: Source) -> Study:
    study = Study.__new__(Study)
    study._source, study._table = source, _validated(table, source)
    return study


def locate(study: str | PathLike[str]) -> Path:
    """The file that STUDY names. A file of the user's comes before a bundled study."""
    path, bundled = Path(study).expanduser(), bundled_studies()
    # `sweep init NAME` writes NAME.toml, so NAME finds it again.
    for file in (path, Path(f"{path}.toml")):
        if file.exists() and not file.is_dir():
            return file
    if (name := plain_name(study).replace("_", "-")) in bundled:
        return bundled[name]
    if (path / "zarr.json").exists():
        raise InputError(
            f"{study} is a store, not a study file. To go on with its study, use `sweep resume`."
        )
    if path.is_dir():
        raise InputError(f"{study} is a folder. Name a study file.")
    nearby = [str(file) for file in path.parent.glob("*.toml")]
    raise InputError(
        f"{study}: there is no such file or bundled study. {suggestion(str(study), [*nearby, *bundled])}"
    )


def _validated(table: Mapping[str, Any], source: Source) -> StudyTable:
    try:
        return StudyTable.model_validate(_with_declarations(table, source))
    except ValidationError as error:
        raise source.error(*first_mistake(error)) from None


def _with_declarations(table: Mapping[str, Any], source: Source) -> dict[str, Any]:
    """`table` with each Distribution object replaced by its name, and declared as a file would."""
    table = dict(table)
    given = table.get("distributions", {})
    if isinstance(given, list | tuple) and all(hasattr(item, "declaration") for item in given):
        given = {item.name: item for item in given}
    if not isinstance(given, Mapping):
        return table
    declared = {name: getattr(item, "declaration", item) for name, item in given.items()}

    def by_name(model: Any) -> Any:
        own = model.get("distribution") if isinstance(model, Mapping) else None
        if own is None or not hasattr(own, "declaration"):
            return model
        if not _is_built_in(own) and declared.setdefault(own.name, own.declaration) != own.declaration:
            raise source.error(("distributions", own.name), "two different distributions have this name.")
        return {**model, "distribution": own.name}

    for key in {"model", "models"} & table.keys():
        table[key] = (
            list(map(by_name, table[key])) if isinstance(table[key], list | tuple) else by_name(table[key])
        )
    return table | {"distributions": declared} if declared else table


def _is_built_in(own: Any) -> bool:
    from estimators import distribution

    try:
        return distribution(own.name) == own
    except InputError:
        return False
