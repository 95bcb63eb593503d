"""Tallying a request's batches, here or on workers. Stretches merge in order, to the same bits."""

import logging
import pickle
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

import clusters
from estimators import InputError
from sweep.arrays import Array
from sweep.results.measures import REDRAWN
from sweep.results.scores import Request
from sweep.results.selection import Workers
from sweep.results.stream import Batch, batches, stretches
from sweep.results.tally import Tally
from sweep.store.scans import map_over

TASK_VALUES = 2**23
"""Small batches travel together until they hold this many values: about a third of a second's work."""
WORTH_WORKERS = 2**27
"""Values that take one core about five seconds, which is twice what starting workers costs."""
REDRAWN_COST = 50
"""How many values could be summarised in the time that one takes whose sample is drawn again."""
_BUFFER_VALUES = 1024
"""With room for several rows, NumPy copies them into its buffer to broadcast, which takes twice as long."""

Figures = list[dict[str, Array]]


class Job(NamedTuple):
    rows: Array
    stretch: range
    is_whole: bool
    settled: bytes = b""
    """For a second visit: the pickled tally."""
    seen: Any = None
    """For a second visit: what the first saw."""


def tallied(request: Request, groups: Array, workers: Workers) -> Iterator[tuple[Array, Figures]]:
    """Each batch's positions in the request, with its figures. Scenarios of one group share a batch."""
    reader, jobs = request.reader, []
    for rows in batches(reader, request.scenarios, groups):
        parts = stretches(reader, request.scenarios[rows])
        jobs += [Job(rows, part, len(parts) == 1) for part in parts]
    with _mapping(request, jobs, workers) as run:
        waiting: list[tuple[Tally, list[Job]]] = []
        for job, found in zip(jobs, run(jobs), strict=True):
            if job.is_whole:
                yield job.rows, found
                continue
            if job.stretch.start == 0:
                tally, visited = found[0], []
            else:
                tally.merge(found[0])
            visited.append(job._replace(seen=found[1]))
            if job.stretch.stop < reader.replications[request.scenarios[job.rows]].max():
                continue
            if tally.settle(request):
                settled = pickle.dumps(tally)
                waiting.append((tally, [each._replace(settled=settled) for each in visited]))
            else:
                yield job.rows, tally.figures(request)
        second = run([job for _, visited in waiting for job in visited])
        for tally, visited in waiting:
            for _ in visited:
                for own, other in zip(tally.second_parts(), next(second), strict=True):
                    own.merge(other)
            yield tally.rows, tally.figures(request)


@np.errstate(all="ignore")
def _do(request: Request, job: Job) -> Any:
    np.setbufsize(_BUFFER_VALUES)  # until the errstate ends
    batch = Batch(request.reader, request.scenarios[job.rows], job.stretch, request.extra)
    if job.settled:
        tally, batch.seen = pickle.loads(job.settled), job.seen
    else:
        tally = Tally(request, job.rows)
        for piece in batch.visit(keep=job.is_whole and bool(request.rivals)):
            tally.add(request, piece)
        if not job.is_whole:
            return tally, batch.seen
    if job.settled or tally.settle(request):
        for piece in batch.revisit(tally.revisited(request)):
            tally.revisit(request, piece)
    return tally.figures(request) if job.is_whole else tally.second_parts()


@dataclass
class _Worker:
    pickled: bytes

    @cached_property
    def _request(self) -> Request:
        return pickle.loads(self.pickled)

    def __call__(self, jobs: list[Job]) -> list[Any]:
        return [_do(self._request, job) for job in jobs]


def _values(request: Request, job: Job) -> int:
    cells = len(request.reader.estimators) * len(request.reader.targets)
    cost = REDRAWN_COST if REDRAWN & set(request.wanted) else 1
    return len(job.rows) * (job.stretch.stop - job.stretch.start) * cells * cost


def _tasks(request: Request, jobs: Iterable[Job]) -> Iterator[list[Job]]:
    task, size = [], 0
    for job in jobs:
        task.append(job)
        if (size := size + _values(request, job)) >= TASK_VALUES:
            yield task
            task, size = [], 0
    if task:
        yield task


@contextmanager
def _mapping(
    request: Request, jobs: list[Job], workers: Workers
) -> Iterator[Callable[[list[Job]], Iterator[Any]]]:
    """What turns jobs into their results, in order."""
    worker = _remote(request, jobs, workers)
    if worker is None:
        # On the small matrices of a contest, BLAS threads only get in each other's way, and in a run's.
        with threadpool_limits(1 if request.rivals else None):
            yield partial(map, partial(_do, request))
        return
    notify = logging.getLogger("sweep").warning  # such as that jobs are waiting in a queue
    with clusters.connect(
        workers.cluster, workers=workers.number, notify=notify, preload=[__name__]
    ) as cluster:
        files = request.reader.snapshot.files
        yield lambda jobs: chain.from_iterable(map_over(cluster, files, worker, _tasks(request, jobs)))


def _remote(request: Request, jobs: list[Job], workers: Workers) -> _Worker | None:
    """None where this process should do the work: the store is small, and the user named no workers."""
    if workers.cluster is None:
        if workers.number is None and sum(_values(request, job) for job in jobs) < WORTH_WORKERS:
            return None
        if (
            workers.number == 1
            or clusters.describe(workers=workers.number)[1] == 1
            or request.reader.location.startswith("memory:")
        ):
            return None
    try:
        return _Worker(cloudpickle.dumps(request))
    except (TypeError, AttributeError, pickle.PicklingError) as error:
        if workers == Workers():
            return None
        raise InputError(
            f"The risk's function cannot be sent to workers ({error}). Use one worker."
        ) from None
