"""A connected cluster, and the watch that is kept on its workers."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from distributed import Client

from clusters import versions
from clusters.backends.started import Notify, Started
from clusters.errors import ClusterError

_QUIET_SECONDS = 5
"""A gap this short, as while workers start, is not worth a message."""
_ANSWER_SECONDS = 60


class Cluster:
    """A client, and a watch on its workers."""

    def __init__(self, started: Started, wait: float, notify: Notify) -> None:
        self.client: Client = started.client
        self._started = started
        self._wait = wait
        self._notify = notify
        self._roll = versions.Roll(self.client)
        self._empty_since: float | None = None
        self._announced = ""

    def watch(self) -> int:
        """How many tasks can run at once now. Call it about every second while work is outstanding.

        Raises ClusterError if the scheduler is lost, a new worker's lifesweep is not ours, workers
        cannot be started, or there has been none for too long.
        """
        threads: int = self._ask(self._roll.threads)
        if threads:
            self._empty_since, self._announced = None, ""
        else:
            self._keep_waiting()
        return threads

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
        self._empty_since = self._empty_since or time.monotonic()
        waited = time.monotonic() - self._empty_since
        if waited > self._wait:
            raise ClusterError(
                f"Gave up after {_duration(self._wait)} without a worker, waiting for {awaited}. "
                "Allow longer with --wait, or with wait in a profile."
            )
        if waited > min(_QUIET_SECONDS, self._wait / 2) and awaited != self._announced:
            self._announced = awaited
            self._notify(f"Waiting up to {_duration(self._wait)} for {awaited}.")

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


def _duration(seconds: float) -> str:
    if seconds >= 7200:
        return f"{seconds / 3600:.3g} h"
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.3g} s"
