"""Creates a store for a study, or grows one to hold an edited study. Safe to repeat after a kill."""

import json
import platform
import re
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from estimators import InputError
from estimators.simulation import NUMERICS_REVISION
from sweep.arrays import Array
from sweep.store.axes import Axes, labels_checksum, write_labels
from sweep.store.files import Files
from sweep.store.header import Header, find_header, write_header
from sweep.store.layout import choose_chunks
from sweep.store.request import Request
from sweep.store.snapshot import Snapshot
from sweep.study.design import BUILT_IN, Design

_LIBRARIES = ("lifesweep", "numpy", "scipy", "sympy", "numcodecs", "distributed")


def prepare(files: Files, design: Design) -> Snapshot:
    """The store, with room and labels for all of `design`. The caller holds the lock."""
    study = design.study.to_dict()
    header = find_header(files)
    if header is None or not header.sizes:
        # Marks the folder as ours, and lets `sweep resume` finish what a kill cuts short.
        header, axes = Header(study, NUMERICS_REVISION, definitions=design.definitions), Axes()
        write_header(files, header)
    else:
        refuse_changes(files, header, design)
        store = Snapshot.read(files)
        if study == header.study:
            files.remove_leftovers()
            write_header(files, header)  # undoes what a killed growth did to the arrays' own metadata
            return store
        axes, earlier = store.axes, header.earlier_studies
        header = replace(
            header, earlier_studies=earlier if header.study in earlier else [*earlier, header.study]
        )
    files.remove_leftovers()
    axes = extended(axes, design)
    request = request_of(design, axes)
    sizes = axes.sizes(max(design.table.replications, header.sizes.get("replicate", 0)))
    header = replace(
        header,
        study=study,
        definitions=header.definitions | design.definitions,
        versions=header.versions or [library_versions()],
        sizes=sizes,
        chunks=header.chunks or choose_chunks(sizes),
        request=request.to_json(),
        finished=False,
    )
    return commit_labels(Snapshot(files, header, axes, request))


def commit_labels(store: Snapshot) -> Snapshot:
    arrays = store.axes.arrays()
    write_labels(store.files, arrays)
    return amended(store, labels_checksum=labels_checksum(arrays, store.request.truth_asked()))


def amended(store: Snapshot, **fields: Any) -> Snapshot:
    """The store after a change to its header."""
    header = replace(store.header, **fields)
    write_header(store.files, header)
    return replace(store, header=header)


def under_way(store: Snapshot) -> Snapshot:
    """The store marked as unfinished, with a record of the libraries about to write to it."""
    versions, ours = store.header.versions, library_versions()
    return amended(store, finished=False, versions=versions if ours in versions else [*versions, ours])


def with_replications(store: Snapshot, replications: Array) -> Snapshot:
    """The store asking for these numbers of replicates, by scenario of the study."""
    request = replace(store.request, replications=replications)
    sizes = store.axes.sizes(max(int(replications.max()), store.header.sizes["replicate"]))
    return amended(replace(store, request=request), request=request.to_json(), sizes=sizes, finished=False)


def extended(axes: Axes, design: Design) -> Axes:
    """`axes` with the design's new labels at their ends."""
    scenarios = list(dict.fromkeys([*axes.scenarios, *design.settings]))
    targets = list(dict.fromkeys([*axes.targets, *design.targets]))
    truth = np.full((len(scenarios), len(targets)), np.nan)
    for row, scenario in enumerate(scenarios):
        if setting := design.settings.get(scenario):
            truth[row] = [setting.point.truth.get(target, np.nan) for target in targets]
    np.copyto(truth[: len(axes.scenarios), : len(axes.targets)], axes.truth, where=~np.isnan(axes.truth))
    return Axes(
        scenarios,
        list(dict.fromkeys([*axes.estimators, *design.estimators])),
        targets,
        list(dict.fromkeys([*axes.diagnostics, *design.diagnostics])),
        truth,
    )


def request_of(design: Design, axes: Axes) -> Request:
    scenarios, estimators = _positions(axes.scenarios), _positions(axes.estimators)
    targets = _positions(axes.targets)
    patterns: dict[frozenset[Any], int] = {}
    pattern_of = {}
    for analyses in dict.fromkeys(setting.analyses for setting in design.settings.values()):
        cells = frozenset(cell for analysis in analyses for cell in design.cells[analysis])
        pattern_of[analyses] = patterns.setdefault(cells, len(patterns))
    masks = np.zeros((len(patterns), len(estimators), len(targets)), bool)
    for mask, cells in zip(masks, patterns, strict=True):
        for estimator, target in cells:
            mask[estimators[estimator], targets[target]] = True
    return Request(
        np.array([scenarios[scenario] for scenario in design.settings]),
        [estimators[estimator] for estimator in design.estimators],
        [targets[target] for target in design.targets],
        masks,
        np.array([pattern_of[setting.analyses] for setting in design.settings.values()]),
        np.full(len(design.settings), design.table.replications),
        len(scenarios),
    )


def refuse_changes(files: Files, header: Header, design: Design) -> None:
    """Refuse a study under which the stored numbers would mean something else."""
    if header.numerics_revision != NUMERICS_REVISION:
        raise InputError(
            f"{files.name} was computed with revision {header.numerics_revision} of the numerics, and this "
            f"lifesweep has revision {NUMERICS_REVISION}; their numbers must not be mixed. It can still be "
            f"read. To add to it, install lifesweep {header.versions[-1]['lifesweep']}, or name a new "
            "--store."
        )
    stored = {key: header.study[key] for key in ("seed", "level")} | header.definitions
    asked = {"seed": design.table.seed, "level": design.table.level} | design.definitions
    changes = [
        f"  {name}: {_shown(stored[name], value)} in the store, {_shown(value, stored[name])} now"
        for name, value in asked.items()
        if name in stored and _essence(stored[name]) != _essence(value)
    ]
    if changes:
        lines = "\n".join(changes)
        raise InputError(
            f"This study would change the meaning of the numbers in {files.name}:\n{lines}\n"
            "Undo the change, give what changed a new name, or name a new --store."
        )


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in _LIBRARIES} | {"python": platform.python_version()}


def _positions(labels: list[Any]) -> dict[Any, int]:
    return {label: position for position, label in enumerate(labels)}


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
        if isinstance(definition, str) and definition != BUILT_IN
        else str(definition)
    )
