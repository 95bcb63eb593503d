"""Times a study's work on a few of its own replicates, in a process that can be left behind at a deadline.

A job's time is taken to be a + b w, where w is its replicates times its effort (draws or resamples). A trial
starts at the least w and climbs until b can be told from a; the job's time follows from the last two rungs.
"""

import pickle
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import ceil
from typing import Any, NamedTuple

import cloudpickle
from distributed import KilledWorker

from clusters import Cluster
from estimators import InputError
from estimators.language import Component
from estimators.simulation import Analysis, Experiment
from sweep.errors import RunError
from sweep.execution.costs import EFFORTS, effort, refitting
from sweep.execution.planner import Fitting, Job
from sweep.execution.tasks import Order, Recipe, compute
from sweep.execution.worker import tune_process
from sweep.store.chunks import encode

_CLIMB = 4
_TELLING_SECONDS = 0.25
"""A rung that takes this much longer than the first, and half as long again, gives b well enough."""
_LEAST_EFFORT = 100
"""A bootstrap refits in rounds of this many."""
_LEDGER_BYTES = 6


class Rung(NamedTuple):
    fitting: Fitting
    size: int
    work: float
    """As a share of the job's."""


class Timing(NamedTuple):
    seconds: float
    """For the job itself."""
    cell_bytes: float
    """On the disk, for one cell of one replicate."""
    warm_up: float
    rung: Rung
    rung_seconds: float


class OutOfTimeError(Exception):
    """The deadline has passed. The job takes at least `seconds`."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


class Trials:
    def __init__(self, cluster: Cluster, seed: int, deadline: float) -> None:
        self._client, self._seed, self._deadline = cluster.client, seed, deadline
        self._client.submit(_prepare, pure=False).result()

    def climb(self, job: Job) -> Timing:
        rungs = list(_rungs(job))
        cold, cell_bytes = self.run(job, rungs[0])
        timed = [(rungs[0], cold)]
        # Deriving and compiling hardly count beside a job this slow, and there may be no time to try again.
        if len(rungs) > 1 or cold < (self._deadline - time.monotonic()) / _CLIMB:
            timed = [(rungs[0], self.run(job, rungs[0])[0])]
        first = timed[0][1]
        for rung in rungs[1:]:
            if timed[-1][1] - first > max(first / 2, _TELLING_SECONDS):
                break
            try:
                seconds, cell_bytes = self.run(job, rung)
            except OutOfTimeError:
                if len(timed) == 1:
                    raise
                break
            timed.append((rung, seconds))
        (low, before), (top, seconds) = timed[max(len(timed) - 2, 0)], timed[-1]
        slope = max(seconds - before, 0) / (top.work - low.work) if len(timed) > 1 else 0
        return Timing(seconds + slope * (1 - top.work), cell_bytes, max(cold - first, 0), top, seconds)

    def run(self, job: Job, rung: Rung) -> tuple[float, float]:
        """The seconds of this rung on the job's scenario, and the bytes of a cell."""
        order = job._replace(fitting=rung.fitting, block=0, start=0, size=rung.size).order()
        began = time.monotonic()
        future = self._client.submit(_timed, cloudpickle.dumps(order), self._seed, key=uuid.uuid4().hex)
        try:
            answer = future.result(max(self._deadline - began, 0.01))
        except TimeoutError:
            raise OutOfTimeError(time.monotonic() - began) from None
        except KilledWorker:
            answer = "it keeps killing its process"
        if isinstance(answer, str):
            raise RunError(f"A trial of {', '.join(job.fitting.methods)} failed: {answer}")
        return answer


def _prepare() -> None:
    """A function of this module, so that the worker has loaded it before anything is timed."""
    tune_process()


def _timed(pickled: bytes, seed: int) -> tuple[float, float] | str:
    order: Order = pickle.loads(pickled)
    try:
        experiment = Experiment(*order.experiment)
        began = time.perf_counter()
        computed = compute(order, experiment, seed)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    seconds = time.perf_counter() - began
    # A few replicates do not compress, and their chunks' headers would count.
    parts = computed.values, computed.status, computed.failures
    stored = sum(min(len(encode(part)), part.nbytes) for part in parts) / order.size
    return seconds, (stored + _LEDGER_BYTES * len(computed.cells) / 1000) / (len(computed.cells) + 1)


def _rungs(job: Job) -> Iterator[Rung]:
    """More effort on as few replicates as are computed together, and then more replicates."""
    analysis, grain = job.fitting.recipe.analysis, min(job.fitting.grain, job.setting.experiment().batch_size)
    whole, size, most = ceil(job.size / grain) * grain, min(grain, job.size), _effort(analysis)
    tried, wanted = 0, _LEAST_EFFORT
    while wanted < most:
        lighter = _lightened(analysis, wanted / most)
        if tried < (reached := _effort(lighter)) < most:
            yield Rung(_fitting(lighter), size, grain / whole * reached / most)
        tried, wanted = reached, max(wanted, reached) * _CLIMB
    while size < job.size:
        yield Rung(job.fitting, size, size / whole)
        size *= _CLIMB
    yield Rung(job.fitting, job.size, 1)


def _effort(analysis: Analysis) -> int:
    intervals = refitting(analysis)
    return max(
        max(effort(method), 1) * max(map(effort, intervals[method.label]), default=1)
        for method in analysis.methods
    )


def _lightened(analysis: Analysis, share: float) -> Analysis:
    methods, intervals = (
        list(dict.fromkeys(_scaled(each, share) for each in group))
        for group in (analysis.methods, analysis.intervals)
    )
    return Analysis(analysis.model, methods, analysis.losses, intervals, analysis.targets, analysis.level)


def _scaled(component: Component, share: float) -> Any:
    """With this share of its effort, or the next that it allows."""
    given = {name: value for name, value in component.arguments.items() if name in EFFORTS}
    while effort(component) and share < 1:
        with suppress(InputError):
            return replace(component, **{name: round(value * share) for name, value in given.items()})
        share *= 2
    return component


def _fitting(analysis: Analysis) -> Fitting:
    """Its results go nowhere, so any positions will do."""
    cells = {cell: (number, number) for number, cell in enumerate(analysis.cells)}
    return Fitting(
        analysis, Recipe(analysis, cells, {pair: i for i, pair in enumerate(analysis.diagnostics)})
    )
