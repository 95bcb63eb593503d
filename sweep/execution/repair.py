"""Verifies a store, and computes again whatever in it is damaged."""

from dataclasses import replace
from functools import partial
from itertools import islice

from estimators import InputError
from estimators.simulation import revisions
from sweep.arrays import Array
from sweep.errors import StoreError
from sweep.execution.engine import Engine, Resources
from sweep.execution.planner import Planner
from sweep.execution.profiles import cluster_spec
from sweep.execution.progress import Progress
from sweep.store import damage, growth
from sweep.store.axes import Axes, read_labels
from sweep.store.files import Files
from sweep.store.header import ROOT, SPARE, Header, intact_header, read_header, write_header
from sweep.store.history import stored_design
from sweep.store.layout import LABELS
from sweep.store.lock import write_lock
from sweep.store.meanings import refuse_changes
from sweep.store.plain_labels import read_plain_labels
from sweep.store.scans import map_on
from sweep.store.snapshot import Snapshot
from sweep.study.design import Design

_LARGE_BYTES = 2**30
"""One core reads this in about the time that workers take to start."""
_TILES_TO_A_TASK = 32
"""A few tenths of a second."""


def find_faults(
    files: Files, resources: Resources | None = None, progress: Progress | None = None
) -> list[str]:
    """Everything that is wrong with the store. Data are looked at once its header and labels are sound."""
    header = _surviving_header(files)
    if not header.sizes:
        return []
    faults = damage.metadata_faults(files, header)
    labels = damage.label_faults(files, header)
    if labels or intact_header(files, ROOT) is None:
        return faults + labels
    scanned = _scan(Snapshot.read(files), resources or Resources(), progress or Progress(shown=False))
    return faults + [fault for found in scanned for fault in found.faults]


def _scan(store: Snapshot, resources: Resources, progress: Progress) -> list[damage.TileDamage]:
    """On the workers that are named, or else on all cores if the store is large."""
    if resources.cluster is None and resources.workers is None and store.files.size() < _LARGE_BYTES:
        return damage.tile_damage(store, store.all_tiles())
    tiles = store.all_tiles()
    runs = iter(lambda: list(islice(tiles, _TILES_TO_A_TASK)), [])
    scan, options = partial(damage.tile_damage, store), {"wait": resources.seconds, "notify": progress.note}
    parts = map_on(cluster_spec(resources.cluster), resources.workers, store.files, scan, runs, **options)
    return [found for part in parts for found in part]


def repair(files: Files, resources: Resources, progress: Progress) -> None:
    engine = Engine(resources, progress)
    with write_lock(files, progress.note), engine:
        header = _surviving_header(files)
        # Everything that could refuse does so before anything is cleared.
        relabel = bool(damage.label_faults(files, header))
        labels = _surviving_labels(files, header) if relabel else None
        designs = _designs(files, header, progress, need_all=relabel and labels is None)
        growth.tidy(files)
        write_header(files, header)
        if relabel:
            growth.with_labels(files, header, labels or _rebuilt_labels(files, header, designs))
        store = Snapshot.read(files)
        tiles = [found.position for found in _scan(store, Resources(), progress)]
        if not tiles:
            return
        store = growth.under_way(store)
        for position in tiles:
            damage.clear(store, position)
        for design in reversed(designs):
            request = store.request if design is designs[-1] else growth.request_of(design, store.axes)
            filled = engine.fill(replace(store, request=request), Planner(design, store.axes), tiles)
            store = replace(store, header=filled.header)
        growth.amended(store, finished=header.finished)
    if engine.computed and header.numerics_revision < revisions.NUMERICS_REVISION:
        progress.note(
            f"The lost results were computed again with revision {revisions.NUMERICS_REVISION} of the "
            f"numerics, and the store began with revision {header.numerics_revision}. Their values and "
            "statuses may differ from what it held."
        )


def _designs(files: Files, header: Header, progress: Progress, need_all: bool) -> list[Design]:
    """Of the store's studies, in order. An earlier one whose plugin is gone need not stop a repair."""
    designs = []
    for study in (*header.earlier_studies, header.study):
        try:
            design = stored_design(files, header, study)
            refuse_changes(files, header, design)
            designs.append(design)
        except InputError as error:
            if need_all or study is header.study:
                raise
            progress.note(f"What only an earlier study asked for is not computed again. {error}")
    return designs


def _surviving_header(files: Files) -> Header:
    header = intact_header(files, ROOT) or intact_header(files, SPARE)
    if header is None and files.read(SPARE) is not None:
        raise StoreError(
            f"{files.name} cannot be mended: {ROOT} and its copy {SPARE} are both damaged. "
            "Run the study again with a new --store."
        )
    return header or read_header(files)


def _surviving_labels(files: Files, header: Header) -> dict[str, Array] | None:
    copies = read_plain_labels(files, header), read_labels(files, header)[0]
    return next((arrays for arrays in copies if damage.are_the_labels(arrays, header)), None)


def _rebuilt_labels(files: Files, header: Header, designs: list[Design]) -> dict[str, Array]:
    """The labels found again, by growing empty axes as they first grew."""
    axes = Axes()
    for design in designs:
        axes = growth.extended(axes, design)
    rebuilt, (stored, faults) = axes.arrays(header), read_labels(files, header)
    # A later revision may round the true values otherwise, and have further diagnostics.
    sound = {
        name: each for name, each in stored.items() if not any(key.startswith(f"{name}/") for key in faults)
    }
    for names in (("truth", "diagnostic"), ("truth",)):
        if damage.are_the_labels(
            mixed := rebuilt | {name: sound[name] for name in names if name in sound}, header
        ):
            return mixed
    if len(axes.diagnostics) != header.sizes["diagnostic"] and "diagnostic" in sound:
        rebuilt["diagnostic"] = sound["diagnostic"]
    if any(each.shape != LABELS[name].shape(header.sizes) for name, each in rebuilt.items()):
        raise StoreError(
            f"The labels of {files.name} cannot be rebuilt. Run the study again with a new --store."
        )
    return rebuilt
