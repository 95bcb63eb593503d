"""`map` on a cluster: in order, and through a bounded window, so that memory stays flat."""

import pickle
import time
import uuid
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count, islice
from typing import Any, TypeVar

import cloudpickle
from distributed import Future, KilledWorker

from clusters.errors import ClusterError
from clusters.fetching import Fetcher
from clusters.stalls import Patience
from clusters.tuning import tune_process
from clusters.watch import Cluster, duration

T = TypeVar("T")

_TASKS_PER_SLOT = 3
"""One running, and two in hand while an earlier, slower task holds up the order."""
_WATCH_SECONDS = 1.0


@dataclass
class _Call:
    item: bytes
    answer: bytes | BaseException | None = None


def ordered_map(cluster: Cluster, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """What a call raises is raised here. A worker unpickles `function` once, however many items it gets."""
    sent, token = zlib.compress(cloudpickle.dumps(function), 1), uuid.uuid4().hex
    keys, items = (f"lifesweep-{token}{number:x}" for number in count()), iter(items)
    window, running = deque[_Call](), dict[str, tuple[_Call, Future]]()
    fetcher, patience = Fetcher(cluster.client), Patience()

    def submit(call: _Call) -> None:
        future = cluster.client.submit(_call, sent, call.item, key=(key := next(keys)))
        running[key] = call, future
        fetcher.fetch(key, future)

    def withdraw(key: str) -> _Call:
        call, future = running.pop(key)
        future.release()
        return call

    slots, watched = 0, 0.0
    try:
        while True:
            if time.monotonic() - watched > _WATCH_SECONDS:
                slots, watched = cluster.watch(), time.monotonic()
                for key in running.keys() & cluster.stranded() if slots else ():
                    submit(withdraw(key))
                if waited := patience.run_out(bool(slots and running)):
                    holder = cluster.holder(next(iter(running)))
                    cluster.notify(
                        f"No task has finished for {duration(waited)}. The oldest is with {holder}."
                    )
            for item in islice(items, max(_TASKS_PER_SLOT * max(slots, 1) - len(window), 0)):
                window.append(_Call(cloudpickle.dumps(item)))
                submit(window[-1])
            if not window:
                return
            if (oldest := window[0].answer) is not None:
                window.popleft()
                yield _result(cluster, oldest)
                patience.renew()  # the caller's own time is no stall
                continue
            for key, answer in fetcher.arrivals(len(window), _WATCH_SECONDS):
                if key in running:  # else it was taken back from a paused worker
                    withdraw(key).answer = answer
                    patience.renew()
    finally:
        list(fetcher.close())
        for key in list(running):
            withdraw(key)


def _result(cluster: Cluster, answer: bytes | BaseException) -> Any:
    if isinstance(answer, bytes):
        raised, value = pickle.loads(answer)
        if raised:
            raise value
        return value
    cluster.watch()  # names the cause if it is a lost scheduler, or a worker's software
    if isinstance(answer, KilledWorker):
        raise ClusterError("A task keeps killing its worker, perhaps for want of memory.")
    raise ClusterError(
        f"The cluster could not run a task: {type(answer).__name__}: {answer}".removesuffix(": ")
    )


def _call(function: bytes, item: bytes) -> bytes:
    """An error travels as a value, or the worker would log it as a failure of its own."""
    tune_process()
    try:
        answer = False, _unpickled(function)(pickle.loads(item))
    except Exception as error:
        answer = True, error
    return cloudpickle.dumps(answer)


@lru_cache(maxsize=2)
def _unpickled(function: bytes) -> Callable[[Any], Any]:
    return pickle.loads(zlib.decompress(function))
