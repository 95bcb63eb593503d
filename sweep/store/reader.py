"""The one way to read a store's results.

A reader shows the study that was last run, in that study's order, whatever else the store holds and
however it grew. "Place" means an index into the reader's own `scenarios`, `estimators` or `targets`.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from estimators.language import read_call
from estimators.simulation import Estimator, revisions
from sweep.arrays import Array
from sweep.store.files import Location, files_at
from sweep.store.header import damaged
from sweep.store.layout import BLOCK, DATA, PENDING
from sweep.store.models import spelt_out
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import Tile
from sweep.study.definitions import Definitions
from sweep.study.scenario import Scenario

if TYPE_CHECKING:
    import xarray

__all__ = ["PENDING", "Piece", "Scenario", "StoreReader"]


class Piece(NamedTuple):
    """Some blocks of replicates of some scenarios. What is not done, or not asked for, is NaN or PENDING."""

    scenarios: Array
    """Places, without repeats."""
    start: int
    """The number of the first replicate: a multiple of 1,000 in every store, so that sums are repeatable."""
    estimate: Array
    """By (scenario, estimator, target, replicate), as are the next four."""
    se: Array
    lower: Array
    upper: Array
    status: Array
    failures: Array
    """By (scenario, replicate), as is `duration`."""
    duration: Array
    diagnostics: Array | None = None
    """By (scenario, diagnostic, replicate), if it was asked for."""
    realised: Array | None = None
    """By (scenario, target, replicate), if it was asked for: the truth of a prediction."""


_ALWAYS = [name for name in Piece._fields[2:] if name not in Piece._field_defaults]


class StoreReader:
    def __init__(self, location: Location) -> None:
        self.snapshot = store = Snapshot.read(files_at(location))
        request, axes = store.request, store.axes
        self.location: str = store.files.name
        self.study: dict[str, Any] = store.header.study
        """With the keys of a study file; `name`, `seed`, `level` and `replications` are always there."""
        self.attributes: dict[str, Any] = store.header.attributes()
        self.revisions: list[int] = store.header.written_by
        """Of the numerics: each that has written to the store."""
        self.definitions: Definitions = store.header.meanings
        self.versions: dict[str, str] = store.header.versions[-1]
        self.numbers: Array = request.scenarios
        """Each scenario's number in the store, which `sweep replay --scenario` takes."""
        self.scenarios = spelt_out(self.definitions, [axes.scenarios[i] for i in request.scenarios.tolist()])
        self.estimators: list[Estimator] = [axes.estimators[i] for i in request.estimators]
        self.targets: list[str] = [axes.targets[i] for i in request.targets]
        methods = {estimator.method for estimator in self.estimators}
        self._diagnostics = [i for i, (method, _) in enumerate(axes.diagnostics) if method in methods]
        self.diagnostics: list[tuple[str, str]] = [axes.diagnostics[i] for i in self._diagnostics]
        """Method and name."""
        self.predicted: Array = np.isin(self.targets, store.header.predictions or [])
        """By target: whether its truth is drawn with each replicate."""
        self.names: dict[str, str] = store.header.names or {}
        """What the study wants shown for a label."""
        self.replications: Array = request.replications
        """Asked for, by scenario. They differ only under `precision`."""
        truth = np.where(request.truth_asked(), axes.truth, np.nan)
        self.truth: Array = truth[request.scenarios][:, request.targets]
        """By (scenario, target); NaN where the scenario has no such target, or it has no fixed truth."""

    @cached_property
    def levels(self) -> Array:
        """By estimator: the level of an interval, and NaN for a point."""
        return np.array(
            [
                read_call(each.interval).keywords.get("level", self.study["level"])
                if each.interval
                else np.nan
                for each in self.estimators
            ]
        )

    @property
    def text(self) -> str:
        """The study's file, or else one that says the same."""
        from sweep.study.study import as_toml

        return self.snapshot.header.text or as_toml(self.study)

    @cached_property
    def asked(self) -> Array:
        """Boolean (scenario, estimator, target): the cells that the study asks for."""
        request = self.snapshot.request
        return request.patterns[:, request.estimators][:, :, request.targets][request.pattern]

    @cached_property
    def done(self) -> Array:
        """By scenario, the replicates for which every cell asked for was done when this was first read."""
        store = self.snapshot
        done = np.zeros(store.header.sizes["scenario"], int)
        for position in store.asked_tiles():
            tile, wanted = Tile(store, position), store.wanted(position)
            if tile.corrupt:
                raise damaged(store.files, tile.faults([])[0])
            short = np.maximum(wanted - tile.committed(wanted), 0).max(axis=(1, 2))
            done[tile.scenarios] += (wanted.max(axis=(1, 2)) - short).sum(axis=-1)
        return done[self.numbers]

    @property
    def partial(self) -> bool:
        """Whether the study was unfinished when the store was opened."""
        if self.snapshot.header.finished:
            return False
        return "precision" in self.study or bool((self.done < self.replications).any())

    def outdated(self, places: Array) -> dict[revisions.Correction, Array]:
        """For each correction, the cells of the scenarios at `places` that hold a result from before it.

        Boolean (scenario, estimator, target). Corrections that touch none of them are left out.
        """
        store, request = self.snapshot, self.snapshot.request
        row_of = np.full(store.header.sizes["scenario"], -1)
        row_of[self.numbers[places]] = np.arange(len(places))
        found: dict[revisions.Correction, Array] = {}
        for position in store.asked_tiles(places) if store.corrections else ():
            tile = Tile(store, position)
            rows = row_of[tile.scenarios]
            for correction, entries in tile.outdated(store.wanted(position)).items():
                cells = entries[rows >= 0].max(axis=-1)[:, request.estimators][:, :, request.targets]
                if cells.any():
                    if correction not in found:
                        found[correction] = np.zeros((len(places), *cells.shape[1:]), bool)
                    found[correction][rows[rows >= 0]] |= cells
            tile.check(among=False)
        return {each: found[each] for each in revisions.CORRECTIONS if each in found}

    def pieces(
        self,
        scenarios: Sequence[int] | Array | None = None,
        extra: Sequence[str] = (),
        span: range | None = None,
        again: Sequence[str] | None = None,
        width: int = BLOCK,
    ) -> Iterator[Piece]:
        """Checked pieces of at most a few megabytes, for the scenarios at these places or for all.

        A scenario's pieces come in order, mixed with those of at most 31 neighbours in the store. Pieces
        in which nothing is done are left out. Damage raises StoreError. `extra` names the optional fields,
        and `span` keeps the blocks whose first replicate is in it. The arrays may be read-only.

        `again` is for a caller who compares a second reading with a first: only those arrays and the `extra`
        are read, the others are blank, and the ledger's checksums are skipped. With a `width` of several
        blocks, a piece runs on to the next multiple of that, or to the end of its tile.
        """
        store, request = self.snapshot, self.snapshot.request
        places = None if scenarios is None else np.asarray(scenarios, int)
        chosen = np.zeros(store.header.sizes["scenario"], bool)
        chosen[self.numbers if places is None else self.numbers[places]] = True
        longest = int(self.replications.max())
        read = [*(_ALWAYS if again is None else again), *extra]
        for position in store.asked_tiles(places, span):
            tile = Tile(store, position)
            wanted = store.wanted(position) * chosen[tile.scenarios, None, None, None]
            if span is not None:
                wanted *= [block * BLOCK in span for block in tile.blocks]
            tile.load(read)
            tile.check(among=(wanted > 0) & (again is None))
            counts = tile.committed(wanted)[:, request.estimators][:, :, request.targets]
            offsets = np.flatnonzero(counts.any(axis=(0, 1, 2))).tolist()
            for _, run in groupby(offsets, [block * BLOCK // width for block in tile.blocks].__getitem__):
                joined = list(run)
                first, part = joined[0], counts[..., joined[0] : joined[-1] + 1]
                rows = np.flatnonzero(part.any(axis=(1, 2, 3)))
                size = min(part.shape[-1] * BLOCK, longest - tile.blocks[first] * BLOCK)
                yield self._piece(tile, rows, first, part[rows], size, read)

    def dataset(self) -> "xarray.Dataset":
        """The study's replicates, lazily. Damage raises StoreError when it is reached."""
        from sweep.store.lazy import lazy_dataset

        request = self.snapshot.request
        longest = int(self.replications.max())
        view = lazy_dataset(self.snapshot).isel(
            scenario=_as_slice(request.scenarios.tolist()),
            estimator=_as_slice(request.estimators),
            target=_as_slice(request.targets),
            diagnostic=_as_slice(self._diagnostics),
            replicate=slice(longest),
        )
        view.attrs = {name: self.study[name] for name in ("name", "seed", "level")}
        view = view.assign_coords(replicate=range(longest), truth=(("scenario", "target"), self.truth))
        for name in ("n", "fit", "sizes"):
            labels = np.array([getattr(each, name) for each in self.scenarios], view[name].dtype)
            view = view.assign_coords({name: ("scenario", labels)}) if any(labels) else view.drop_vars(name)
        return view if self.predicted.any() else view.drop_vars("realised")

    def _piece(
        self, tile: Tile, rows: Array, offset: int, counts: Array, width: int, read: Sequence[str]
    ) -> Piece:
        """`counts` are by scenario, estimator, target and block."""
        request = self.snapshot.request
        full = np.minimum(width - BLOCK * np.arange(counts.shape[-1]), BLOCK)
        is_whole = (counts == full).all()
        span = slice(offset * BLOCK, offset * BLOCK + width)
        along = {"estimator": request.estimators, "target": request.targets, "diagnostic": self._diagnostics}
        arrays = {}
        for name in dict.fromkeys([*_ALWAYS, *read]):
            middle = DATA[name].dimensions[1:-1]
            if name not in read:
                shape = len(rows), *(len(along[each]) for each in middle), width
                arrays[name] = np.broadcast_to(DATA[name].blank(()), shape)
                continue
            values = tile[name][..., span]
            for axis, positions in enumerate([rows.tolist(), *(along[each] for each in middle)]):
                values = values[(*[slice(None)] * axis, _as_slice(positions))]
            arrays[name] = values
            if is_whole:
                continue
            if name == "diagnostics":
                owned = [
                    [each.method == method for each in self.estimators] for method, _ in self.diagnostics
                ]
                limit = (counts.max(axis=2)[:, None] * np.reshape(owned, (-1, counts.shape[1], 1))).max(
                    axis=2
                )
            else:
                limit = counts.max(axis=tuple(axis + 1 for axis in DATA[name].shared_along))
            if (limit < full).any():
                later = (np.arange(BLOCK) >= limit[..., None]).reshape(*limit.shape[:-1], -1)[..., :width]
                arrays[name] = np.where(later, DATA[name].blank(()), values)
        return Piece(request.place[tile.scenarios][rows], tile.blocks[offset] * BLOCK, **arrays)


def _as_slice(positions: list[int]) -> slice | list[int]:
    """A slice where one will do, since it copies nothing, and adds nothing to Dask's graph."""
    run = range(positions[0], positions[0] + len(positions)) if positions else range(0)
    return slice(run.start, run.stop) if positions == list(run) else positions
