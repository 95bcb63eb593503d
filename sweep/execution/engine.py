"""Computes whatever a store lacks, on a cluster that is started only if something does."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

import clusters
from estimators import InputError
from sweep.errors import RunError
from sweep.execution.costs import Costs
from sweep.execution.planner import Planner
from sweep.execution.profiles import cluster_spec, seconds
from sweep.execution.progress import Progress
from sweep.execution.worker import keep_freed_memory
from sweep.quantities import counted
from sweep.store import growth
from sweep.store.layout import BLOCK
from sweep.store.snapshot import Snapshot, TilePosition

if TYPE_CHECKING:
    from sweep.execution.dispatch import Failure

_MOST_FAILURES_SHOWN = 10


@dataclass(frozen=True)
class Resources:
    """Where to compute."""

    cluster: Any = None
    workers: int | None = None
    wait: float | str | None = None
    dashboard: bool = False

    @property
    def seconds(self) -> float | None:
        """`wait`, checked."""
        wait = seconds(self.wait) if isinstance(self.wait, str) else self.wait
        if wait is not None and not wait > 0:
            raise InputError(f"The time to wait for a worker must be positive, not {wait:g}.")
        return wait


class Engine:
    def __init__(self, resources: Resources, progress: Progress) -> None:
        self.progress = progress
        self.computed = 0
        self._resources = resources
        self._spec = cluster_spec(resources.cluster)
        if resources.workers is not None and isinstance(self._spec, clusters.Spec | None):
            clusters.describe(self._spec, workers=resources.workers)  # refuses a bad pair before any writing
        self._wait = resources.seconds
        self._costs = Costs()
        self._stack = ExitStack()
        self._cluster: clusters.Cluster | None = None

    def __enter__(self) -> "Engine":
        self._stack.enter_context(_terminate_like_interrupt())
        self._stack.enter_context(self.progress)
        return self

    def __exit__(self, *error: Any) -> None:
        self._stack.__exit__(*error)

    def fill(
        self, store: Snapshot, planner: Planner, tiles: Sequence[TilePosition] | None = None
    ) -> Snapshot:
        """Compute everything that the store's request lacks, in these tiles or in all."""
        replicates, rates, tasks = 0, {}, 0.0
        for position, jobs in planner.pending(store, tiles):
            replicates += self._costs.expect(jobs)
            rates[position] = self._costs.highest_rate(jobs)
            tasks += self._costs.most_tasks(jobs)
        if not replicates:
            return store
        keep_freed_memory()
        store = growth.under_way(store)
        self.progress.extend(replicates)
        is_all = tiles is None and not planner.design.table.precision
        cluster = self._connected(tasks if is_all else inf)
        from sweep.execution.dispatch import Dispatcher

        # The slowest kinds of work go first, so that the last tasks are short. A model's tiles stay together.
        pending = planner.pending(store, sorted(rates, key=lambda position: -rates[position]))
        dispatcher = Dispatcher(cluster, store, planner, self._costs, self.progress, pending)
        if failures := dispatcher.run():
            raise RunError(_report(failures, store))
        self.computed += replicates
        return dispatcher.store

    def _connected(self, tasks: float) -> "clusters.Cluster":
        """Unless told how many, it starts no more workers than there can be tasks."""
        if self._cluster is None:
            workers, wait = self._resources.workers, self._wait
            if self._spec is None and workers is None:
                workers = 1 if tasks == 1 else int(min(tasks, clusters.describe()[1] or 1))
            connection = clusters.connect(
                self._spec,
                workers=workers,
                wait=wait,
                notify=self.progress.note,
                dashboard=self._resources.dashboard,
                preload=["sweep.execution.tasks"],
            )
            self._cluster = self._stack.enter_context(connection)
        return self._cluster


def _report(failures: "list[Failure]", store: Snapshot) -> str:
    failures = sorted(failures, key=lambda failure: failure.job[:3])
    lines = [f"{counted(len(failures), 'block')} could not be computed; the rest are done."]
    for job, cause in failures[:_MOST_FAILURES_SHOWN]:
        first = job.block * BLOCK
        lines.append(
            f"  scenario {job.scenario} ({store.axes.scenarios[job.scenario]}), replicates "
            f"{first + job.start} to {first + job.size - 1}, {job.fitting.methods[0]}: {cause}"
        )
    if len(failures) > _MOST_FAILURES_SHOWN:
        lines.append(f"  and {len(failures) - _MOST_FAILURES_SHOWN:,} more")
    return "\n".join(lines)


@contextmanager
def _terminate_like_interrupt() -> Iterator[None]:
    """SIGTERM, as from a batch system, stops a run as Ctrl-C does, unless the caller has a handler."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
