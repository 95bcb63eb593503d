"""Finds the blocks that a store still lacks, lazily and tile by tile."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cloudpickle
import numpy as np

from estimators import InputError
from estimators.simulation import Analysis
from sweep.execution.tasks import Order, Recipe
from sweep.store.axes import Axes
from sweep.store.layout import BLOCK
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.tiles import Tile, tiles_with
from sweep.study.design import Design, Setting


@dataclass(eq=False)
class Fitting:
    """Some of an analysis's methods, each with all its losses, intervals and targets."""

    whole: Analysis
    recipe: Recipe

    @cached_property
    def methods(self) -> tuple[str, ...]:
        return tuple(method.label for method in self.recipe.analysis.methods)

    @cached_property
    def family(self) -> tuple[object, ...]:
        """Equal for fittings that should cost about the same."""
        model = self.whole.model
        intervals = tuple(each.label for each in self.whole.intervals)
        return model.distribution.name, model.unknown, self.methods, intervals, len(self.recipe.cells)

    @cached_property
    def grain(self) -> int:
        """How many replicates its methods compute together, wanted or not."""
        analysis = self.recipe.analysis
        return max(method.grain(analysis.question) for method in analysis.methods)

    @cached_property
    def positions(self) -> tuple[tuple[int, ...], ...]:
        """Of its cells: along `estimator`, and along `target`."""
        return tuple(zip(*self.recipe.cells.values(), strict=True))

    @cached_property
    def pickled(self) -> bytes:
        try:
            return cloudpickle.dumps(self.recipe)
        except (TypeError, AttributeError, cloudpickle.pickle.PicklingError) as error:
            raise InputError(
                f"Your own estimator or loss cannot be sent to the workers: {error}. "
                "Open files, locks and connections inside the function that uses them."
            ) from None


class Job(NamedTuple):
    """The replicates from `start` up to `size` of one block of the scenario at one position of the store."""

    scenario: int
    block: int
    size: int
    setting: Setting
    fitting: Fitting
    start: int = 0
    opens: int = 0
    """For the first job of a tile that holds nothing, how many jobs that tile has."""
    share: float = 1.0
    """Of each replicate's work, where its methods have been parted."""

    @property
    def replicates(self) -> int:
        return self.size - self.start

    def order(self) -> Order:
        setting = self.setting
        experiment = setting.distribution, setting.point.values, setting.n, setting.censoring
        return Order(
            self.scenario, self.block, self.size, experiment, self.fitting.pickled, self.start, self.opens
        )


class Planner:
    """With `refresh`, a result that a later revision has corrected counts as lacking."""

    def __init__(self, design: Design, axes: Axes, refresh: bool = False) -> None:
        self.design, self.refresh = design, refresh
        self._axes = axes
        self._estimators = {estimator: row for row, estimator in enumerate(axes.estimators)}
        self._targets = {target: column for column, target in enumerate(axes.targets)}
        self._fittings: dict[tuple[Analysis, tuple[str, ...] | None], Fitting] = {}

    def pending(
        self, store: Snapshot, tiles: Iterable[TilePosition] | None = None
    ) -> Iterator[tuple[TilePosition, list[Job]]]:
        """The jobs of each tile that has any."""
        begun, row, fewest = tiles_with(store.files, ["ledger"]), -1, 0
        first: list[Job] = []
        for position in store.asked_tiles() if tiles is None else tiles:
            if position[0] != row:
                row, first = position[0], []
                fewest = store.request.fewest(store.scenarios_of(position))
            blocks = store.blocks_of(position)
            # In one row, the tiles that hold nothing and are wanted in full differ only in their blocks.
            is_plain = position not in begun and blocks.stop * BLOCK <= fewest
            if is_plain and first:
                jobs = [job._replace(block=blocks[job.block % len(blocks)]) for job in first]
            else:
                jobs = self._jobs(Tile(store, position))
                first = jobs if is_plain else first
            if jobs:
                yield position, jobs

    def _jobs(self, tile: Tile) -> list[Job]:
        wanted, done = tile.store.wanted(tile.position), tile.done()
        short, is_empty = done < wanted, not done.any()
        for outdated in tile.outdated(wanted).values() if self.refresh else ():
            short |= outdated
        tile.check(among=False)
        sizes = wanted.max(axis=(1, 2))
        jobs = []
        chosen: dict[tuple[object, bytes], list[Fitting]] = {}
        for row, column in np.argwhere(short.any(axis=(1, 2))).tolist():
            scenario, lacking = tile.scenarios.start + row, short[row, :, :, column]
            setting = self.design.settings[self._axes.scenarios[scenario]]
            if (key := (setting.analyses, lacking.tobytes())) not in chosen:
                chosen[key] = self._cover(setting.analyses, lacking.copy())
            block, size = tile.blocks[column], int(sizes[row, column])
            had = done[row, :, :, column]
            for fitting in chosen[key]:
                start = 0 if is_empty or self.refresh else int(had[fitting.positions].min())
                jobs.append(Job(scenario, block, size, setting, fitting, start))
        if jobs:
            jobs[0] = jobs[0]._replace(opens=len(jobs) * (is_empty and not tile.journal))
        return jobs

    def by_method(self, job: Job) -> list[Job]:
        whole, share = job.fitting.whole, job.share / len(job.fitting.methods)
        return [
            job._replace(fitting=self.fitting(whole, (label,)), opens=0, share=share)
            for label in job.fitting.methods
        ]

    def fitting(self, whole: Analysis, methods: tuple[str, ...] | None = None) -> Fitting:
        if (whole, methods) not in self._fittings:
            kept = [method for method in whole.methods if methods is None or method.label in methods]
            analysis = Analysis(whole.model, kept, whole.losses, whole.intervals, whole.targets, whole.level)
            cells = {cell: (self._estimators[cell[0]], self._targets[cell[1]]) for cell in analysis.cells}
            # A diagnostic that a later release gave a method has no place until the store next grows.
            stored = self._axes.diagnostics
            diagnostics = {pair: stored.index(pair) for pair in analysis.diagnostics if pair in stored}
            self._fittings[whole, methods] = Fitting(whole, Recipe(analysis, cells, diagnostics))
        return self._fittings[whole, methods]

    def _cover(self, analyses: tuple[Analysis, ...], lacking: np.ndarray) -> list[Fitting]:
        """Fittings of just those methods that have a cell lacking."""
        fittings = []
        for whole in analyses:
            cells = self.fitting(whole).recipe.cells
            methods = tuple(dict.fromkeys(cell[0].method for cell, where in cells.items() if lacking[where]))
            if methods:
                fittings.append(self.fitting(whole, methods if len(methods) < len(whole.methods) else None))
                lacking[self.fitting(whole).positions] = False
        return fittings
