"""A connected cluster, and the watch that is kept on its workers."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from distributed import Client

from clusters import versions
from clusters.backends.started import Notify, Started
from clusters.errors import ClusterError
from clusters.stalls import Stalls

_QUIET_SECONDS = 5
"""A gap this short, as while workers start, is not worth a message."""
_ANSWER_SECONDS = 60


class Cluster:
    """A client, and a watch on its workers."""

    def __init__(self, started: Started, wait: float, notify: Notify) -> None:
        self.client: Client = started.client
        self._started = started
        self._wait = wait
        self.notify = notify
        self._roll = versions.Roll(self.client)
        self._stalls = Stalls(self.client, notify)
        self._empty_since: float | None = None
        self._announced = ""

    def watch(self) -> int:
        """How many tasks can run at once now. Call it about every second while work is outstanding.

        Raises ClusterError if the scheduler is lost, a new worker's lifesweep or Python is not ours,
        workers cannot be started, or none has been able to work for too long.
        """
        known = len(self.software)
        by_worker: dict[str, int] = self._ask(self._roll.threads)
        for differences in filter(None, map(versions.differences, self.software[known:])):
            self.notify(f"Some workers have {differences}. Their results may differ in the last digits.")
        self._ask(self._stalls.look)
        threads = sum(count for address, count in by_worker.items() if address not in self._stalls.paused)
        if threads:
            self._empty_since, self._announced = None, ""
        else:
            self._keep_waiting()
        return threads

    @property
    def software(self) -> list[dict[str, str]]:
        """Each set of versions, of Python and libraries, that a worker has had so far."""
        return list(self._roll.software)

    def stranded(self) -> list[str]:
        """The keys of tasks that paused workers hold. Submitted anew, they go to other workers."""
        if not self._stalls.paused:
            return []
        held = self.processing()
        return [key for address in self._stalls.paused for key in held.get(address, ())]

    def processing(self) -> dict[str, list[str]]:
        """The keys of the tasks that each worker holds."""
        return dict(self._ask(lambda: self.client.scheduler.processing(workers=None)))

    def holder(self, key: str) -> str:
        """Who has this task, in words."""
        holders = (f"worker {address}" for address, keys in self.processing().items() if key in keys)
        return next(holders, "the scheduler")

    def wait_until_ready(self) -> None:
        while not self.watch():
            time.sleep(0.05)
        self._ask(lambda: versions.check_scheduler(self.client))

    def _keep_waiting(self) -> None:
        awaited = self._started.awaited()
        if self._roll.silent:
            awaited = (
                f"worker {self._roll.silent[0]} to answer (the scheduler must be able to reach it there)"
            )
        elif self._stalls.paused:
            awaited = f"worker {self._stalls.paused[0]} to resume (it needs a higher memory limit)"
        self._empty_since = self._empty_since or time.monotonic()
        waited = time.monotonic() - self._empty_since
        if waited > self._wait:
            raise ClusterError(
                f"Gave up after {duration(self._wait)} without a worker, waiting for {awaited}. "
                "Allow longer with --wait, or with wait in a profile."
            )
        if waited > min(_QUIET_SECONDS, self._wait / 2) and awaited != self._announced:
            self._announced = awaited
            self.notify(f"Waiting up to {duration(self._wait)} for {awaited}.")

    def _ask(self, question: Callable[[], Any]) -> Any:
        """The scheduler's answer. Dask would try to reconnect for a long time, but the tasks are gone."""

        async def answer() -> Any:
            asked = asyncio.ensure_future(question())
            try:
                async with asyncio.timeout(_ANSWER_SECONDS):
                    while self.client.status == "running":
                        if (await asyncio.wait([asked], timeout=0.2))[0]:
                            return asked.result()
            finally:
                asked.cancel()
            raise ConnectionError

        try:
            if self.client.status != "running":
                raise ConnectionError
            return self.client.sync(answer)
        except OSError:
            raise ClusterError("The connection to the scheduler was lost.") from None


def duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"
