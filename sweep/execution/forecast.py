"""Forecasts a study's time and disk space from a few of its own blocks, computed here and thrown away."""

import time
from collections import defaultdict
from math import ceil
from typing import NamedTuple

import numpy as np

from sweep.execution.costs import Costs, units
from sweep.execution.planner import Job, Planner
from sweep.execution.tasks import compute
from sweep.execution.worker import tune_process
from sweep.store.axes import Axes
from sweep.store.blocks import Computed
from sweep.store.chunks import encode
from sweep.store.growth import extended
from sweep.store.layout import BLOCK, choose_chunks
from sweep.study.design import Design

_TRIAL_SECONDS = 3.0
"""Every kind of work is tried once; further trials stop after this long."""
_MOST_TRIAL_SECONDS = 30.0
_MOST_TRIALS = 12
_SLOW_BLOCK = 3.0
"""Beside a block this long, deriving the formulas hardly counts."""
_METADATA_BYTES = 60_000
_TILE_BYTES = 8_000
_STORE_SECONDS_PER_VALUE = 1.5e-8
"""The driver's time for one cell of one replicate in a tile, padding included."""


class Forecast(NamedTuple):
    compute_seconds: float
    """Of one core."""
    longest_block: float
    setup_seconds: float
    """Starting the processes, and deriving the formulas in each."""
    store_seconds: float
    disk_bytes: float

    def wall_seconds(self, workers: int) -> float:
        computing = max(self.compute_seconds / workers, self.longest_block)
        return self.setup_seconds + max(computing, self.store_seconds)


def forecast(design: Design) -> Forecast:
    # The driver and then its workers each load about what this process has loaded by now.
    setup = 2.5 * time.process_time()
    tune_process()
    axes, replications = extended(Axes(), design), design.table.replications
    planner, size = Planner(design, axes), min(replications, BLOCK)
    families: dict[object, list[Job]] = defaultdict(list)
    for position, setting in enumerate(design.settings.values()):
        for analysis in setting.analyses:
            job = Job(position, 0, size, setting, planner.fitting(analysis))
            families[job.fitting.family].append(job)
    timed, bytes_per_cell, warm_up = _trials(list(families.values()), design.table.seed)

    # A job as large as all of a scenario's replications stands for its blocks.
    costs = Costs()
    costs.expect(job._replace(size=replications) for jobs in families.values() for job in jobs)
    costs.expect(job for job, _ in timed)
    costs.learn(timed)
    typical = float(np.mean(list(bytes_per_cell.values())))
    stored = sum(
        len(jobs) * (len(jobs[0].fitting.recipe.cells) + 1) * bytes_per_cell.get(family, typical)
        for family, jobs in families.items()
    )
    sizes = axes.sizes(replications)
    chunks = choose_chunks(sizes)
    tiles = ceil(sizes["scenario"] / chunks["scenario"]) * ceil(sizes["block"] / chunks["block"])
    padded = tiles * chunks["scenario"] * chunks["replicate"] * sizes["estimator"] * sizes["target"]
    largest_n = {family: max(job.setting.units for job in jobs) for family, jobs in families.items()}
    return Forecast(
        costs.seconds_left() or 0,
        max(
            seconds * units(largest_n[job.fitting.family], 1) / units(job.setting.units, 1)
            for job, seconds in timed
        ),
        setup + warm_up,
        padded * _STORE_SECONDS_PER_VALUE,
        stored * replications + tiles * _TILE_BYTES + _METADATA_BYTES,
    )


def _trials(
    families: list[list[Job]], seed: int
) -> tuple[list[tuple[Job, float]], dict[object, float], float]:
    """Timed jobs, the bytes that a cell of a replicate takes in each family, and the time to warm up."""
    rng = np.random.default_rng(0)
    samples = [[jobs[i] for i in rng.permutation(len(jobs))[:_MOST_TRIALS]] for jobs in families]
    timed, sizes, warm_up, spent = [], defaultdict(list), 0.0, 0.0
    for turn in range(_MOST_TRIALS):
        for job in (jobs[turn] for jobs in samples if turn < len(jobs)):
            if spent > (_TRIAL_SECONDS if turn else _MOST_TRIAL_SECONDS):
                break
            computed, seconds = _timed(job, seed)
            if turn == 0 and seconds < _SLOW_BLOCK:
                cold, (_, seconds) = seconds, _timed(job, seed)
                warm_up += max(cold - seconds, 0)
            spent += seconds
            timed.append((job, seconds))
            stored = sum(len(encode(part)) for part in (computed.values, computed.status, computed.failures))
            stored += 6 * len(computed.cells)  # the ledger
            sizes[job.fitting.family].append(stored / (job.size * (len(computed.cells) + 1)))
    return timed, {family: float(np.mean(found)) for family, found in sizes.items()}, warm_up


def _timed(job: Job, seed: int) -> tuple[Computed, float]:
    began = time.perf_counter()
    computed = compute(job.order(), job.setting.experiment(), seed)
    return computed, time.perf_counter() - began
