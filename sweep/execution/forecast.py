"""Forecasts the time and disk space of what a store lacks of a study, from trials of its own work."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import ceil
from typing import NamedTuple

import numpy as np

import clusters
from sweep.execution.costs import LONGEST_PART, Costs, effort, units
from sweep.execution.planner import Fitting, Job, Planner
from sweep.execution.trials import OutOfTimeError, Timing, Trials
from sweep.store.axes import Axes
from sweep.store.growth import extended, request_of
from sweep.store.layout import BLOCK, choose_chunks
from sweep.store.snapshot import Snapshot
from sweep.study.design import Design

_DEADLINE_SECONDS = 15.0
"""For all trials, from the start of the command. What has not been tried by then is guessed from the rest."""
_LEAST_SECONDS = 5.0
"""That trials get, however long the study took to check."""
_FURTHER_SECONDS = 3.0
"""Every kind of work is tried once; trials on further scenarios stop after this long."""
_MOST_TRIALS = 12
_SURPRISE = 1.5
"""A further trial that takes this many times as long as the first is made again."""
_MOST_TILES = 1000
"""Of a store that has more, the ledgers of an even sample are read."""
_METADATA_BYTES, _TILE_BYTES, _CELL_BYTES = 70_000, 8_000, 13
_SECONDS_PER_VALUE = 1e-8
"""Encoding and checksums, for one cell of one replicate in a tile, padding included."""
_DRIVER_BYTES_A_SECOND = 300e6


class Forecast(NamedTuple):
    replicates: int
    """Those for which the store lacks anything."""
    compute_seconds: float = 0
    """Of one core."""
    longest_task: float = 0
    setup_seconds: float = 0
    """Starting the processes, and deriving the formulas in each."""
    disk_bytes: float = 0
    is_guess: bool = False
    """Whether a trial had to be given up."""

    def wall_seconds(self, workers: int) -> float:
        computing = max(self.compute_seconds / workers, self.longest_task)
        return self.setup_seconds + max(computing, self.disk_bytes / _DRIVER_BYTES_A_SECOND)


@dataclass
class _Kind:
    """The work of one family of fittings."""

    jobs: list[Job] = field(default_factory=list)
    values: float = 0
    """Cells times replicates, with one more cell for what a sample stores."""
    timing: Timing | None = None


def forecast(design: Design, store: Snapshot | None = None, began: float | None = None) -> Forecast:
    """`began` is when the caller started on the study, by `time.monotonic`."""
    now, loading = time.monotonic(), min(time.process_time(), _LEAST_SECONDS)
    deadline = max((began or now) + _DEADLINE_SECONDS, now + _LEAST_SECONDS)
    axes = extended(store.axes if store else Axes(), design)
    planner, costs, sizes = Planner(design, axes), Costs(), axes.sizes(design.table.replications)
    kinds: dict[object, _Kind] = {}
    groups: dict[Fitting, list[Fitting]] = {}
    replicates = 0.0
    for job, count in _lacking(planner, axes, store):
        times = count * design.stands_for.get(job.fitting.whole, 1)
        replicates += times * job.replicates
        if job.fitting not in groups:
            groups[job.fitting] = _as_tried(planner, job.fitting)
        for part in (job._replace(fitting=fitting) for fitting in groups[job.fitting]):
            kind = kinds.setdefault(part.fitting.family, _Kind())
            kind.jobs.append(part)
            kind.values += (
                times * part.replicates * (len(part.fitting.recipe.cells) + 1 / len(groups[job.fitting]))
            )
            costs.expect([part], times)
    if not kinds:
        return Forecast(0)
    # A user's own code may never return, so it waits its turn, as does whatever looks slow.
    order = sorted(kinds.values(), key=lambda kind: (_is_own(kind.jobs[0]), costs.seconds(kind.jobs[0])))
    started = time.monotonic()
    with clusters.connect(workers=1) as cluster:
        trials = Trials(cluster, design.table.seed, deadline)
        setup = loading + time.monotonic() - started
        timed, gave_up = _try(trials, order, costs)
    costs.expect(job for job, _ in timed)
    costs.learn(timed)
    timings = [kind.timing for kind in order if kind.timing]
    typical = float(np.mean([each.cell_bytes for each in timings] or [_CELL_BYTES]))
    stored = sum(kind.values * (kind.timing.cell_bytes if kind.timing else typical) for kind in order)
    chunks = store.header.chunks if store else choose_chunks(sizes)
    tiles: float = ceil(sizes["scenario"] / chunks["scenario"]) * ceil(sizes["block"] / chunks["block"])
    tiles *= replicates / (sizes["scenario"] * sizes["replicate"])
    padded = tiles * chunks["scenario"] * chunks["replicate"] * sizes["estimator"] * sizes["target"]
    return Forecast(
        round(replicates),
        (costs.seconds_left() or 0) + padded * _SECONDS_PER_VALUE,
        max(_longest_task(costs, kind) for kind in order),
        setup + sum(each.warm_up for each in timings),
        stored + tiles * _TILE_BYTES + (0 if store else _METADATA_BYTES),
        gave_up,
    )


def _lacking(planner: Planner, axes: Axes, store: Snapshot | None) -> Iterator[tuple[Job, float]]:
    """Jobs, each with the number of those that it stands for."""
    design, rows, covered = planner.design, 0, 0
    if store is not None:
        sizes, chunks = store.header.sizes, store.header.chunks
        rows = ceil(sizes["scenario"] / chunks["scenario"]) * chunks["scenario"]
        covered = ceil(sizes["replicate"] / chunks["replicate"]) * chunks["replicate"]
        header = replace(store.header, sizes=axes.sizes(covered), finished=False)
        grown = Snapshot(store.files, header, axes, request_of(design, axes))
        places = np.flatnonzero(grown.request.scenarios < rows)
        tiles = list(grown.asked_tiles(places, range(covered)))
        chosen = np.random.default_rng(0).permutation(len(tiles))[:_MOST_TILES]
        for _, jobs in planner.pending(grown, [tiles[i] for i in chosen]):
            yield from ((job, len(tiles) / len(chosen)) for job in jobs)
    for position, scenario in enumerate(axes.scenarios):
        left = design.table.replications - (covered if position < rows else 0)
        if left > 0 and (setting := design.settings.get(scenario)):
            size = min(left, BLOCK)
            for analysis in setting.analyses:
                yield Job(position, 0, size, setting, planner.fitting(analysis)), left / size


def _as_tried(planner: Planner, fitting: Fitting) -> list[Fitting]:
    """Methods of one grain share work, so are tried together. One with an effort to vary is tried alone."""
    groups: dict[object, list[str]] = {}
    for label in fitting.methods:
        alone = planner.fitting(fitting.whole, (label,))
        analysis = alone.recipe.analysis
        varies = alone.grain < BLOCK and (analysis.resamples or any(map(effort, analysis.methods)))
        groups.setdefault(label if varies else alone.grain, []).append(label)
    return [planner.fitting(fitting.whole, tuple(labels)) for labels in groups.values()]


def _is_own(job: Job) -> bool:
    analysis = job.fitting.recipe.analysis
    return any(each.source for each in (*analysis.methods, *analysis.losses))


def _try(trials: Trials, kinds: list[_Kind], costs: Costs) -> tuple[list[tuple[Job, float]], bool]:
    """Jobs with their seconds, and whether a kind had to be given up."""
    rng = np.random.default_rng(0)
    timed: list[tuple[Job, float]] = []
    samples = [[kind.jobs[i] for i in rng.permutation(len(kind.jobs))[:_MOST_TRIALS]] for kind in kinds]
    samples = [[job._replace(start=0, size=job.replicates) for job in jobs] for jobs in samples]
    for kind, (job, *_) in zip(kinds, samples, strict=True):
        try:
            kind.timing = trials.climb(job)
        except OutOfTimeError as error:
            return [*timed, (job, max(error.seconds, costs.seconds(job)))], True
        timed.append((job, kind.timing.seconds))
    stop = time.monotonic() + _FURTHER_SECONDS
    for turn in range(1, _MOST_TRIALS):
        for timing, jobs in ((kind.timing, jobs) for kind, jobs in zip(kinds, samples, strict=True)):
            if timing is None or turn >= len(jobs) or time.monotonic() + timing.rung_seconds > stop:
                continue
            job = jobs[turn]._replace(size=jobs[0].size)
            try:
                seconds = trials.run(job, timing.rung)[0]
                if seconds > _SURPRISE * timing.rung_seconds:  # perhaps it had more to compile
                    seconds = min(seconds, trials.run(job, timing.rung)[0])
                timed.append((job, seconds * timing.seconds / timing.rung_seconds))
            except OutOfTimeError:
                return timed, False
    return timed, False


def _longest_task(costs: Costs, kind: _Kind) -> float:
    """Of the largest job, once it is cut into parts."""
    job = max(kind.jobs, key=units)
    seconds = costs.seconds(job)
    return max(min(seconds, LONGEST_PART), seconds * min(job.fitting.grain / job.replicates, 1))
