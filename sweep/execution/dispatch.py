"""Feeds jobs to a cluster through a bounded window, and their results to the store."""

import asyncio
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
from sweep.quantities import duration
from sweep.store import growth
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.writer import Writer

_WATCH_SECONDS = 1.0
_STALL_SECONDS = 300.0
"""Without any result, before the run says what it is waiting for. A block may rightly take longer."""
_FETCH_SECONDS = 60.0
"""Before a finished result is asked for again."""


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
        self._answered, self._patience = time.monotonic(), _STALL_SECONDS

    @property
    def store(self) -> Snapshot:
        """The store, with its workers' versions on record."""
        return self._store

    def run(self, tiles: Iterable[tuple[TilePosition, list[Job]]]) -> list[Failure]:
        """Compute and commit every job that can be. Whatever has arrived is committed in any event."""
        jobs = self._counted(tiles)
        slots, watched = 0, 0.0
        with Writer(self._store, self._planner.refresh) as writer:
            try:
                while True:
                    if time.monotonic() - watched > _WATCH_SECONDS:
                        slots, watched = self._watch(), time.monotonic()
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

    def _watch(self) -> int:
        slots = self._cluster.watch()
        for software in self._cluster.software:
            used = {name: software.get(name, ours) for name, ours in growth.library_versions().items()}
            if used not in self._store.header.versions:
                self._store = growth.amended(self._store, versions=[*self._store.header.versions, used])
        for key in self._running.keys() & self._cluster.stranded() if slots else ():
            task = self._running.pop(key)
            task.future.release()
            self._submit([task.jobs], task.alone)
        if not slots:  # the cluster says what it is waiting for
            self._answered = time.monotonic()
        elif self._running and time.monotonic() - self._answered > self._patience:
            self._name_stall()
            self._patience *= 2
        return slots

    def _name_stall(self) -> None:
        key, task = next(iter(self._running.items()))
        job = task.jobs[0]
        holders = [f"worker {address}" for address, keys in self._cluster.processing().items() if key in keys]
        self._progress.note(
            f"No block has finished for {duration(self._patience)}. The oldest task begins with scenario "
            f"{job.scenario} ({self._store.axes.scenarios[job.scenario]}), by "
            f"{', '.join(map(str, job.fitting.methods))}, and is with {(holders or ['the scheduler'])[0]}. "
            "Waiting on; Ctrl-C keeps what is finished."
        )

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
            answer = await self._gathered(future)
        except BaseException as error:  # cancellation included; the main thread decides
            answer = error
        self._arrived.put((key, answer))

    async def _gathered(self, future: Future) -> Any:
        """A request to a worker that has frozen is never answered, even once another has the result."""

        def request() -> asyncio.Future[Any]:
            asked = asyncio.ensure_future(self._client.gather(future, direct=self._direct, asynchronous=True))
            asked.add_done_callback(lambda done: done.cancelled() or done.exception())  # or asyncio logs it
            return asked

        requests, patience = [request()], _FETCH_SECONDS
        while True:
            done, _ = await asyncio.wait(requests, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
            if done:
                return done.pop().result()
            if future.done():
                requests.append(request())
                patience *= 2

    def _receive(self, writer: Writer, key: str, answer: Any) -> None:
        if (task := self._running.pop(key, None)) is None:  # taken back from a paused worker
            return
        self._answered, self._patience = time.monotonic(), _STALL_SECONDS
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
            self._cluster.watch()  # names the cause if it is a worker's software
            self._warned = True
            self._progress.note("Workers keep dying. The blocks that they held will be tried one at a time.")
        if task.alone:
            self._fail(
                first,
                "it keeps killing its worker: by a crash, for want of memory, or by holding the GIL",
            )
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
