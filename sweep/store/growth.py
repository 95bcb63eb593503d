"""Creates a store for a study, or grows one to hold an edited study. Safe to repeat after a kill."""

import platform
from dataclasses import replace
from functools import cache
from importlib.metadata import distributions
from typing import Any

import numpy as np

from estimators import InputError
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.store import journal
from sweep.store.axes import Axes, labels_checksum, write_labels
from sweep.store.files import Files
from sweep.store.header import Header, find_header, write_header
from sweep.store.layout import choose_chunks
from sweep.store.meanings import refuse_changes
from sweep.store.plain_labels import write_plain_labels
from sweep.store.request import Request
from sweep.store.snapshot import Snapshot
from sweep.study.design import Design
from sweep.study.places import Source
from sweep.study.study import from_table

_LIBRARIES = ("lifesweep", "numpy", "scipy", "sympy", "llvmlite", "numcodecs", "distributed")


def prepare(files: Files, design: Design) -> Snapshot:
    """The store, with room and labels for all of `design`. The caller holds the lock."""
    study = design.study.to_dict()
    header = find_header(files)
    if header is None or not header.sizes:
        # Marks the folder as ours, and lets `sweep resume` finish what a kill cuts short.
        header = Header(study, revisions.NUMERICS_REVISION).upgraded()
        header, axes = replace(header, definitions=design.definitions, text=design.study._text), Axes()
        write_header(files, header)
        tidy(files)
    else:
        refuse_changes(files, header, design)
        store = Snapshot.read(files)
        tidy(files)
        if _asks_the_same(store, design):
            # This also undoes what a killed growth did to the arrays' own metadata.
            return amended(store, text=design.study._text or header.text if header.format > 1 else None)
        axes, earlier = store.axes, header.earlier_studies
        header = replace(
            header.upgraded(),
            earlier_studies=earlier if header.study in earlier else [*earlier, header.study],
        )
    axes = extended(axes, design)
    request = request_of(design, axes)
    sizes = axes.sizes(max(design.table.replications, header.sizes.get("replicate", 0)))
    header = replace(
        header,
        study=study,
        text=design.study._text,
        names=design.names or None,
        predictions=list(dict.fromkeys([*(header.predictions or ()), *design.predictions])) or None,
        definitions=header.definitions | design.definitions,
        versions=header.versions or [library_versions()],
        sizes=sizes,
        chunks=header.chunks or choose_chunks(sizes),
        request=request.to_json(),
        finished=False,
    )
    return commit_labels(Snapshot(files, header, axes, request))


def tidy(files: Files) -> None:
    """Drop the writes that a killed run had begun, and finish those that it had committed."""
    files.remove_leftovers()
    journal.finish_all(files)


def _asks_the_same(store: Snapshot, design: Design) -> bool:
    """Whether `design` is the store's own study. A later lifesweep may spell that with more keys."""
    try:
        stored = from_table(store.header.study, Source()).to_dict()
        request = request_of(design, store.axes)
    except (InputError, KeyError):
        return False
    # Under `precision`, the store has gone beyond the study's own number.
    return (
        stored == design.study.to_dict()
        and replace(request, replications=store.request.replications).to_json() == store.header.request
    )


def commit_labels(store: Snapshot) -> Snapshot:
    arrays = store.axes.arrays(store.header)
    return replace(store, header=with_labels(store.files, store.header, arrays))


def with_labels(files: Files, header: Header, arrays: dict[str, Array]) -> Header:
    """Write the labels, and then the header that vouches for them."""
    write_labels(files, arrays)
    if header.format > 1:
        write_plain_labels(files, arrays)
    asked = Request.from_json(header.request, header.sizes).truth_asked()
    header = replace(header, labels_checksum=labels_checksum(arrays, asked))
    write_header(files, header)
    return header


def amended(store: Snapshot, **fields: Any) -> Snapshot:
    """The store after a change to its header."""
    header = replace(store.header, **fields)
    write_header(store.files, header)
    return replace(store, header=header)


def under_way(store: Snapshot) -> Snapshot:
    """The store in the current format and marked as unfinished, with a record of what will write to it."""
    header = store.header.upgraded()
    if header != store.header:
        # This only adds files, and the root that lists them comes last: a kill leaves the store as it was.
        store = commit_labels(replace(store, header=header))
    versions, ours = header.versions, library_versions()
    return amended(
        store,
        finished=False,
        versions=versions if ours in versions else [*versions, ours],
        revisions=sorted({*header.written_by, revisions.NUMERICS_REVISION}),
    )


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


@cache
def library_versions() -> dict[str, str]:
    installed = {name: each.version for name in _LIBRARIES for each in list(distributions(name=name))[:1]}
    return installed | {"python": platform.python_version()}


def _positions(labels: list[Any]) -> dict[Any, int]:
    return {label: position for position, label in enumerate(labels)}
