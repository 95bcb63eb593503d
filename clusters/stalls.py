"""Workers that the scheduler still counts, but that do no work."""

import time
from typing import Any

from distributed import Client

from clusters.backends.started import Notify

LOOK_SECONDS = 5.0
"""Between looks, each of which fetches every worker's state."""
SILENT_SECONDS = 60.0
"""Workers report every few seconds at most, so a silence this long is no mere delay."""
STALL_SECONDS = 300.0
"""Without any result, before the user is told what is awaited. A task may rightly take longer."""


class Patience:
    """It runs out when no result has come for long, and again at doubling intervals."""

    def __init__(self) -> None:
        self.renew()

    def renew(self) -> None:
        self._since, self._seconds = time.monotonic(), STALL_SECONDS

    def run_out(self, is_working: bool) -> float:
        """The seconds waited, if it has just run out, and else 0. Time without workers does not count."""
        if not is_working:
            self._since = time.monotonic()
        if (waited := self._seconds) >= time.monotonic() - self._since:
            return 0
        self._seconds *= 2
        return waited


class Stalls:
    """Names each stalled worker once. It lives on the client's event loop."""

    def __init__(self, client: Client, notify: Notify) -> None:
        self._client: Any = client
        self._notify = notify
        self._due = 0.0
        self._heard: dict[str, tuple[float, float]] = {}
        """For each worker, the scheduler's time of its last report, and ours on first seeing that."""
        self._reasons: dict[str, str] = {}
        self.paused: list[str] = []
        """Workers that run no task, and will start none of those that they hold."""

    async def look(self) -> None:
        if time.monotonic() < self._due:
            return
        workers = (await self._client.scheduler.identity())["workers"]
        now = time.monotonic()
        self._due = now + LOOK_SECONDS
        heard, reasons, paused = {}, {}, []
        for address, worker in workers.items():
            report, since = self._heard.get(address, (None, now))
            heard[address] = worker["last_seen"], since if report == worker["last_seen"] else now
            if now - heard[address][1] > SILENT_SECONDS:
                reasons[address] = "has gone silent: it is cut off, or a task holds Python's GIL"
            elif worker["status"] == "paused" and not worker["metrics"].get("task_counts", {}).get(
                "executing"
            ):
                reasons[address] = "is paused by Dask, being near its memory limit"
                paused.append(address)
        for address, reason in reasons.items():
            if self._reasons.get(address) != reason:
                self._notify(f"Worker {address} {reason}.")
        self._heard, self._reasons, self.paused = heard, reasons, paused
