"""A study, from a file or from Python."""

from collections.abc import Mapping
from math import isinf
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import tomli_w
from pydantic import ValidationError

from estimators import InputError
from estimators.language import catalog, suggestion
from sweep.studies import bundled_studies
from sweep.study.places import Source, plain_name
from sweep.study.schema import DeclarationsTable, StudyTable, first_mistake
from sweep.text import read_text, read_toml

T = TypeVar("T", bound=DeclarationsTable)


class Study:
    """A simulation study. The arguments are the keys of a study file.

    >>> Study(seed=1, n=[20, 50], model={"distribution": "weibull", "parameters": {"shape": 2, "scale": 1}})

    An `estimators.Distribution` may stand for a model's distribution, or for one that it fits.
    """

    def __init__(self, **keys: Any) -> None:
        self._source = Source()
        self._table = validated(StudyTable, keys, self._source)
        self._text: str | None = None
        """The file that says exactly this, if there is one."""

    @classmethod
    def read(cls, study: str | PathLike[str]) -> "Study":
        """The study in a TOML file, or the bundled study of that name."""
        return from_table(*read_table(study))

    def replace(self, **keys: Any) -> "Study":
        """A copy in which these keys have new values."""
        kept = self.to_dict()
        if keys.keys() & {"n", "designs"}:  # either takes the place of the other
            kept = {key: value for key, value in kept.items() if key not in ("n", "designs")}
        changed = from_table(kept | keys, Source(self._source.name))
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
    study._source, study._table = source, validated(StudyTable, table, source)
    study._text = source.text or None
    return study


def read_table(study: str | PathLike[str]) -> tuple[dict[str, Any], Source]:
    path = locate(study)
    table = read_toml(path)
    if not any(plain_name(key) == "name" for key in table):
        table["name"] = path.stem
    name = f"{study}.toml" if path == Path(f"{study}.toml").expanduser() else str(study)
    # A pipe cannot be read twice, so its mistakes go without a line number.
    return table, Source(name, read_text(path) if path.is_file() else "")


def as_toml(study: Mapping[str, Any]) -> str:
    """A study file for what `Study.to_dict` gave."""

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return f"{{ {', '.join(lines(value))} }}"
        if isinstance(value, list):
            return f"[{', '.join(map(inline, value))}]"
        return tomli_w.dumps({"v": value}).removeprefix("v = ").strip()

    def key(name: str) -> str:
        return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")

    def lines(table: Mapping[str, Any]) -> list[str]:
        return [f"{key(name)} = {inline(value)}" for name, value in table.items() if value != [[]]]

    tables = [("[[model]]", model) for model in study["model"]]
    tables += [
        (f"[distributions.{key(name)}]", each) for name, each in study.get("distributions", {}).items()
    ]
    tables += [(f"[{name}]", study[name]) for name in ("formulas", "priors", "labels") if study.get(name)]
    top = {
        name: value for name, value in study.items() if name not in ("model", *DeclarationsTable.model_fields)
    }
    return (
        "\n\n".join(["\n".join(lines(top)), *("\n".join([head, *lines(each)]) for head, each in tables)])
        + "\n"
    )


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


def validated(schema: type[T], table: Mapping[str, Any], source: Source) -> T:
    try:
        return schema.model_validate(_with_declarations(table, source))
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
    declared: dict[str, Any] = {}

    def declare(name: str, declaration: Any) -> None:
        if isinstance(declaration, Mapping) and isinstance(declaration.get("own"), Mapping):
            for inner in declaration["own"].items():  # the user's own, which its parts name
                declare(*inner)
            declaration = {key: value for key, value in declaration.items() if key != "own"}
        if declared.setdefault(name, declaration) != declaration:
            raise source.error(("distributions", name), "two different distributions have this name.")

    def name_of(own: Any) -> Any:
        if isinstance(own, list | tuple):
            return list(map(name_of, own))
        if not hasattr(own, "declaration"):
            return own
        if not _is_built_in(own):
            declare(own.name, own.declaration)
        return own.name

    def by_name(model: Any) -> Any:
        if not isinstance(model, Mapping):
            return model
        return {
            key: name_of(value) if key in ("distribution", "fit") else value for key, value in model.items()
        }

    for name, item in given.items():
        declare(name, getattr(item, "declaration", item))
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
