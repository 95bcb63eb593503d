"""Brings finished tasks' results to the driver. This runs in the client's own thread, so that a slow or lost
result holds up nothing else."""

import asyncio
import queue
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from distributed import Future, Scheduler

_MOST_IN_HAND = 32
"""Results that the driver holds unread. When a cluster outruns the disk, the others wait on their workers."""
_PLACE_SECONDS = 5.0
"""For which a result that is slow to come keeps its place among them."""
_FETCH_SECONDS = 60.0
"""Before a finished result is asked for again."""

Arrival = tuple[str, Any]
"""A task's key, with its result or the exception that took its place."""


class Fetcher:
    def __init__(self, client: Any) -> None:
        self._client = client
        # A scheduler in this process reaches the workers, so we can fetch from them without it.
        self._direct = isinstance(getattr(client.cluster, "scheduler", None), Scheduler)
        self._arrived: queue.SimpleQueue[tuple[Arrival, bool]] = queue.SimpleQueue()
        """Each with whether it holds a place."""
        self._places = asyncio.Semaphore(_MOST_IN_HAND)
        self._fetches: set[asyncio.Future[None]] = set()
        self.ended: set[str] = set()
        """The keys of tasks that have ended, until their results are handed over."""

    def fetch(self, key: str, future: Future) -> None:
        self._client.loop.add_callback(self._begin, key, future)

    def arrivals(self, most: int, timeout: float) -> Iterator[Arrival]:
        """Those that are here, waiting `timeout` seconds for the first."""
        with suppress(queue.Empty):
            for number in range(most):
                arrival, has_place = self._arrived.get(not number, timeout)
                self.ended.discard(arrival[0])
                if has_place:
                    self._client.loop.add_callback(self._places.release)
                yield arrival

    def close(self) -> Iterator[Arrival]:
        """Fetch no more, and hand over what is here."""
        with suppress(AttributeError, RuntimeError):  # the client has closed, and its loop with it
            self._client.loop.add_callback(lambda: [fetch.cancel() for fetch in self._fetches])
        while not self._arrived.empty():
            yield self._arrived.get()[0]

    def _begin(self, key: str, future: Future) -> None:
        self._fetches.add(fetch := asyncio.ensure_future(self._fetch(key, future)))
        fetch.add_done_callback(self._fetches.discard)

    async def _fetch(self, key: str, future: Future) -> None:
        has_place = False
        try:
            await future.exception(asynchronous=True)  # waits until it has ended
            self.ended.add(key)
            has_place = await self._places.acquire()
            requests, patience = [self._request(future)], _FETCH_SECONDS
            done, _ = await asyncio.wait(requests, timeout=min(_PLACE_SECONDS, patience))
            # A request to a worker that has frozen is never answered, even once another has the result.
            while not done:
                if has_place:
                    has_place = False
                    self._places.release()
                done, _ = await asyncio.wait(requests, timeout=patience, return_when=asyncio.FIRST_COMPLETED)
                if not done and future.done():
                    requests.append(self._request(future))
                    patience *= 2
            answer = done.pop().result()
        except BaseException as error:  # cancellation included; the main thread decides
            answer = error
        self._arrived.put(((key, answer), has_place))

    def _request(self, future: Future) -> asyncio.Future[Any]:
        asked = asyncio.ensure_future(self._client.gather(future, direct=self._direct, asynchronous=True))
        asked.add_done_callback(lambda done: done.cancelled() or done.exception())  # or asyncio logs it
        return asked
