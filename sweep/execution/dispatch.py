"""Feeds jobs to a cluster through a bounded window, and their results to the store."""

import pickle
import time
import uuid
from collections import deque
from collections.abc import Iterable
from itertools import count
from typing import Any, NamedTuple

import cloudpickle
from distributed import Future, KilledWorker

from clusters import Cluster, ClusterError
from clusters.fetching import Fetcher
from clusters.stalls import Patience
from sweep.errors import RunError
from sweep.execution.backlog import Backlog
from sweep.execution.costs import TASKS_PER_SLOT, Costs
from sweep.execution.planner import Job, Planner
from sweep.execution.progress import Progress
from sweep.execution.tasks import Answer, run_task
from sweep.execution.worker import identity
from sweep.quantities import duration
from sweep.store import growth
from sweep.store.commits import Sealer
from sweep.store.snapshot import Snapshot, TilePosition
from sweep.store.writer import Writer

_HELD_PER_SLOT = 4
"""Tasks that are not yet stored. Those that have ended make room for others, so a burst idles no worker."""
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
        self,
        cluster: Cluster,
        store: Snapshot,
        planner: Planner,
        costs: Costs,
        progress: Progress,
        tiles: Iterable[tuple[TilePosition, list[Job]]],
    ) -> None:
        self._cluster = cluster
        self._client: Any = cluster.client
        self._store, self._planner, self._costs, self._progress = store, planner, costs, progress
        self._backlog = Backlog(store, planner, costs, tiles)
        self._sealer = pickle.dumps(Sealer(store))
        # A scheduler hands back the old result of a key that it has seen, even from another client.
        token = uuid.uuid4().hex
        self._keys = (f"lifesweep-{token}{number:x}" for number in count())
        self._running: dict[str, _Task] = {}
        self._fetcher = Fetcher(self._client)
        self._singles: deque[Job] = deque()
        self._suspects: deque[Job] = deque()
        self._failures: list[Failure] = []
        self._warned = False
        self._patience = Patience()

    @property
    def store(self) -> Snapshot:
        """The store, with its workers' versions on record."""
        return self._store

    def run(self) -> list[Failure]:
        """Compute and commit every job that can be. Whatever has arrived is committed in any event."""
        slots, watched = 0, 0.0
        with Writer(self._store, self._planner.refresh) as writer:
            try:
                while True:
                    if time.monotonic() - watched > _WATCH_SECONDS:
                        slots, watched = self._watch(), time.monotonic()
                    self._refill(max(slots, 1))
                    if not self._running:
                        return self._failures
                    for key, answer in self._fetcher.arrivals(1 + slots // 4, timeout=0.1):
                        self._receive(writer, key, answer)
                    writer.tend()
                    self._progress.show(slots, self._costs.seconds_left)
            finally:
                for key, answer in self._fetcher.close():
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
        # Without workers, the cluster says what it is waiting for.
        if waited := self._patience.run_out(bool(slots and self._running)):
            self._name_stall(waited)
        return slots

    def _name_stall(self, waited: float) -> None:
        key, task = next(iter(self._running.items()))
        job = task.jobs[0]
        self._progress.note(
            f"No block has finished for {duration(waited)}. The oldest task begins with scenario "
            f"{job.scenario} ({self._store.axes.scenarios[job.scenario]}), by "
            f"{', '.join(map(str, job.fitting.methods))}, and is with {self._cluster.holder(key)}. "
            "Waiting on; Ctrl-C keeps what is finished."
        )

    def _refill(self, slots: int) -> None:
        tasks: list[list[Job]] = []
        unfinished = len(self._running) - len(self._fetcher.ended)
        room = min(TASKS_PER_SLOT * slots - unfinished, _HELD_PER_SLOT * slots - len(self._running))
        while len(tasks) < room:
            task = [self._singles.popleft()] if self._singles else self._backlog.take(slots)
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
            futures = self._client.map(
                run_task, pickled, key=keys, seed=seed, driver=identity(), sealer=self._sealer
            )
        except Exception:
            self._cluster.watch()  # names the cause if it is a lost scheduler
            raise
        for key, jobs, future in zip(keys, tasks, futures, strict=True):
            self._running[key] = _Task(jobs, future, alone)
            self._fetcher.fetch(key, future)

    def _receive(self, writer: Writer, key: str, answer: Any) -> None:
        if (task := self._running.pop(key, None)) is None:  # taken back from a paused worker
            return
        self._patience.renew()
        task.future.release()
        if isinstance(answer, bytes):
            self._store_answer(writer, task.jobs, pickle.loads(answer))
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

    def _store_answer(self, writer: Writer, jobs: list[Job], answer: Answer) -> None:
        self._costs.learn(zip(jobs, (outcome.seconds for outcome in answer.outcomes), strict=True))
        for sealed in answer.tiles:
            writer.add_sealed(sealed)
        for job, (result, _) in zip(jobs, answer.outcomes, strict=True):
            if not isinstance(result, str):
                completes_tile = self._backlog.settle(job)
                ready = [] if result is None else self._backlog.in_order(job, result)
                for computed in ready:
                    writer.add(computed, completes_tile and computed is ready[-1])
                self._progress.advance(job.replicates * job.share)
            elif len(job.fitting.methods) > 1:
                self._split(job)
            else:
                self._fail(job, result)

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
        self._singles.extend(self._backlog.by_method(job))

    def _fail(self, job: Job, cause: str) -> None:
        self._backlog.settle(job)
        self._failures.append(Failure(job, cause))
