"""Feeds jobs to a cluster through a bounded window, and their results to the store."""

import pickle
import queue
import time
import uuid
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import cloudpickle
from distributed import Future, KilledWorker, Scheduler

from clusters import Cluster, ClusterError
from sweep.errors import RunError
from sweep.execution.costs import TASKS_PER_SLOT, Costs
from sweep.execution.planner import Job, Planner
from sweep.execution.progress import Progress
from sweep.execution.tasks import Outcome, run_task
from sweep.execution.worker import identity
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.writer import Writer

_WATCH_SECONDS = 1.0


class Failure(NamedTuple):
    job: Job
    cause: str


class _Task(NamedTuple):
    jobs: list[Job]
    future: Future
    alone: bool


class Dispatcher:
    """Dask blames every task that a dying worker held. So the blocks of a blamed task are tried again
    singly, and one blamed even then is tried with nothing else running before it is reported."""

    def __init__(
        self, cluster: Cluster, store: Snapshot, planner: Planner, costs: Costs, progress: Progress
    ) -> None:
        self._cluster = cluster
        self._client: Any = cluster.client
        self._store, self._planner, self._costs, self._progress = store, planner, costs, progress
        # A scheduler hands back the old result of a key that it has seen, even from another client.
        token = uuid.uuid4().hex
        self._keys = (f"lifesweep-{token}{number:x}" for number in count())
        # A scheduler in this process reaches the workers, so we can fetch from them without it.
        self._direct = isinstance(getattr(self._client.cluster, "scheduler", None), Scheduler)
        self._running: dict[str, _Task] = {}
        self._arrived: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._unfinished: dict[TilePosition, int] = {}
        self._singles: deque[Job] = deque()
        self._suspects: deque[Job] = deque()
        self._failures: list[Failure] = []
        self._warned = False

    def run(self, tiles: Iterable[tuple[TilePosition, list[Job]]]) -> list[Failure]:
        """Compute and commit every job that can be. Whatever has arrived is committed in any event."""
        jobs = self._counted(tiles)
        slots, watched = 0, 0.0
        with Writer(self._store, self._planner.refresh) as writer:
            try:
                while True:
                    if time.monotonic() - watched > _WATCH_SECONDS:
                        slots, watched = self._cluster.watch(), time.monotonic()
                    self._refill(jobs, max(slots, 1))
                    if not self._running:
                        return self._failures
                    with suppress(queue.Empty):
                        self._receive(writer, *self._arrived.get(timeout=0.1))
                        for _ in range(min(self._arrived.qsize(), slots // 4)):
                            self._receive(writer, *self._arrived.get())
                    writer.tend()
                    self._progress.show(slots, self._costs.seconds_left)
            finally:
                while not self._arrived.empty():
                    key, answer = self._arrived.get()
                    if isinstance(answer, bytes):
                        self._receive(writer, key, answer)
                # Releasing withdraws them from a scheduler that outlives this run, without waiting for it.
                for task in self._running.values():
                    task.future.release()

    def _counted(self, tiles: Iterable[tuple[TilePosition, list[Job]]]) -> Iterator[Job]:
        for position, jobs in tiles:
            self._unfinished[position] = len(jobs)
            yield from jobs

    def _refill(self, jobs: Iterator[Job], slots: int) -> None:
        tasks: list[list[Job]] = []
        while len(self._running) + len(tasks) < TASKS_PER_SLOT * slots:
            task = [self._singles.popleft()] if self._singles else self._costs.take(jobs, slots)
            if not task:
                break
            tasks.append(task)
        if tasks:
            self._submit(tasks, alone=False)
        elif self._suspects and not self._running:
            self._submit([[self._suspects.popleft()]], alone=True)

    def _submit(self, tasks: list[list[Job]], alone: bool) -> None:
        pickled = [cloudpickle.dumps([job.order() for job in jobs]) for jobs in tasks]
        keys, seed = [next(self._keys) for _ in tasks], self._planner.design.table.seed
        try:
            futures = self._client.map(run_task, pickled, key=keys, seed=seed, driver=identity())
        except Exception:
            self._cluster.watch()  # names the cause if it is a lost scheduler
            raise
        for key, jobs, future in zip(keys, tasks, futures, strict=True):
            self._running[key] = _Task(jobs, future, alone)
            self._client.loop.add_callback(self._fetch, key, future)

    async def _fetch(self, key: str, future: Future) -> None:
        """Runs in the client's own thread, so that a slow or lost result holds up nothing else."""
        try:
            answer = await self._client.gather(future, direct=self._direct, asynchronous=True)
        except BaseException as error:  # cancellation included; the main thread decides
            answer = error
        self._arrived.put((key, answer))

    def _receive(self, writer: Writer, key: str, answer: Any) -> None:
        task = self._running.pop(key)
        task.future.release()
        if isinstance(answer, bytes):
            outcomes: list[Outcome] = pickle.loads(answer)
            self._costs.learn(zip(task.jobs, (outcome.seconds for outcome in outcomes), strict=True))
            for job, (result, _) in zip(task.jobs, outcomes, strict=True):
                if not isinstance(result, str):
                    writer.add(result, completes_tile=self._recount(job, -1))
                    self._progress.advance(job.size)
                elif len(job.fitting.methods) > 1:
                    self._split(job)
                else:
                    self._fail(job, result)
        elif isinstance(answer, KilledWorker):
            self._blame(task)
        elif isinstance(answer, str):
            raise ClusterError(
                f"A worker has {answer}, and this machine has {identity()}. Install the same there."
            )
        else:
            self._cluster.watch()
            raise RunError(
                f"The cluster could not run a task: {type(answer).__name__}: {answer}".removesuffix(": ")
            )

    def _blame(self, task: _Task) -> None:
        first = task.jobs[0]
        if not self._warned:
            self._warned = True
            self._progress.note("Workers keep dying. The blocks that they held will be tried one at a time.")
        if task.alone:
            self._fail(first, "it keeps killing its worker, perhaps for want of memory")
        elif len(task.jobs) == 1 and len(first.fitting.methods) == 1:
            self._suspects.append(first)
        else:
            for job in task.jobs:
                self._split(job)

    def _split(self, job: Job) -> None:
        """Queue each method by itself, so that one's failure does not cost the others' results."""
        parts = self._planner.by_method(job)
        self._recount(job, len(parts) - 1)
        self._progress.extend(job.size * (len(parts) - 1))
        self._singles.extend(parts)

    def _fail(self, job: Job, cause: str) -> None:
        self._recount(job, -1)
        self._failures.append(Failure(job, cause))

    def _recount(self, job: Job, change: int) -> bool:
        """Change the number of unfinished jobs in the job's tile, and say whether none is left."""
        position = self._store.tile_of(job.scenario, job.block)
        self._unfinished[position] += change
        if self._unfinished[position]:
            return False
        del self._unfinished[position]
        return True
