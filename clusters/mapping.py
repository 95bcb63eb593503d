"""`map` on a cluster: in order, and through a bounded window, so that memory stays flat."""

import pickle
import time
import uuid
import zlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, TypeVar

import cloudpickle
from distributed import Future, KilledWorker

from clusters.errors import ClusterError
from clusters.tuning import tune_process
from clusters.watch import Cluster

T = TypeVar("T")

_TASKS_PER_SLOT = 3
"""One running, and two in hand while an earlier, slower task holds up the order."""
_WATCH_SECONDS = 1.0


def ordered_map(cluster: Cluster, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """What a call raises is raised here. A worker unpickles `function` once, however many items it gets."""
    sent, token = zlib.compress(cloudpickle.dumps(function), 1), uuid.uuid4().hex
    numbered, window = enumerate(items), deque[Future]()
    slots, watched = 1, 0.0
    try:
        while True:
            if time.monotonic() - watched > _WATCH_SECONDS:
                slots, watched = max(cluster.watch(), 1), time.monotonic()
            for number, item in islice(numbered, max(_TASKS_PER_SLOT * slots - len(window), 0)):
                key = f"lifesweep-{token}{number:x}"
                window.append(cluster.client.submit(_call, sent, cloudpickle.dumps(item), key=key))
            if not window:
                return
            try:
                window[0].exception(_WATCH_SECONDS)  # waits for it
            except TimeoutError:
                continue
            yield _result(window.popleft())
    finally:
        for future in window:
            future.release()


def _result(future: Future) -> Any:
    try:
        raised, value = pickle.loads(future.result())
    except KilledWorker:
        raise ClusterError("A task keeps killing its worker, perhaps for want of memory.") from None
    finally:
        future.release()
    if raised:
        raise value
    return value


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
