"""Keeps a store's labels meaning what they meant when their numbers were stored."""

import json
import re
from typing import Any

from estimators import InputError
from estimators.simulation import revisions
from sweep.store.axes import read_labels
from sweep.store.files import Files
from sweep.store.header import Header
from sweep.study.definitions import BUILT_IN, UNKNOWN_CODE
from sweep.study.design import Design

NO_FORMULA = "no formula"


def refuse_changes(files: Files, header: Header, design: Design) -> None:
    """Refuse a study, or a lifesweep, under which the stored numbers would mean something else."""
    if header.written_by[-1] > revisions.NUMERICS_REVISION:
        raise InputError(
            f"{files.name} holds results of revision {header.written_by[-1]} of the numerics, and this "
            f"lifesweep has only revision {revisions.NUMERICS_REVISION}. It can still be read. To compute "
            "with it, upgrade lifesweep."
        )
    stored = {"seed": header.study["seed"]} | header.meanings
    asked = {"seed": design.table.seed} | design.definitions
    # Under a list of levels each interval's label states its own, so only a single one has a meaning.
    levels = [each["level"] for each in (*header.earlier_studies, header.study)]
    for level in levels if not isinstance(design.table.level, list) else ():
        if not isinstance(level, list):
            stored["level"], asked["level"] = level, design.table.level
    # A formula may take the name of a parameter or a built-in target, or give it back.
    if header.sizes and any(name.startswith("target ") and name not in stored for name in asked):
        stored = {f"target {label}": NO_FORMULA for label in read_labels(files, header)[0]["target"]} | stored
    asked = {f"target {label}": NO_FORMULA for label in design.targets} | asked
    changed = [name for name, value in asked.items() if name in stored and not _same(stored[name], value)]
    for name in changed:
        if asked[name] == BUILT_IN and not name.startswith("distribution "):
            raise plugin_needed(files, *name.split(" ", 1))
    if changed:
        pairs = ((name, stored[name], asked[name]) for name in changed)
        lines = "\n".join(
            f"  {name}: {_shown(old, new)} in the store, {_shown(new, old)} now" for name, old, new in pairs
        )
        raise InputError(
            f"This study would change the meaning of the numbers in {files.name}:\n{lines}\n"
            "Undo the change, give what changed a new name, or name a new --store."
        )


def plugin_needed(files: Files, kind: str, name: str) -> InputError:
    return InputError(
        f"{files.name} uses your own {kind} '{name}', and a store never imports code. "
        "Name its file with --plugin FILE."
    )


def _same(stored: Any, asked: Any) -> bool:
    return asked != BUILT_IN if stored == UNKNOWN_CODE else _essence(stored) == _essence(asked)


def _essence(definition: Any) -> str:
    """A definition without what cannot matter: spaces, and the way a power is written."""
    return re.sub(r"\s|\\[nt]", "", json.dumps(definition, sort_keys=True)).replace("**", "^")


def _shown(definition: Any, other: Any) -> str:
    if isinstance(definition, dict):
        other = other if isinstance(other, dict) else {}
        differing = {key: value for key, value in definition.items() if other.get(key) != value}
        return (
            ", ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in differing.items())
            or "without it"
        )
    return (
        f"code with fingerprint {definition[:12]}"
        if isinstance(definition, str) and definition not in (BUILT_IN, UNKNOWN_CODE, NO_FORMULA)
        else str(definition)
    )
