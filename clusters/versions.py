"""Every process of a cluster must run the same lifesweep, or a store would mix their numbers."""

import asyncio
from collections import defaultdict
from importlib import metadata
from typing import TYPE_CHECKING, Any

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

PACKAGE = "lifesweep"
_FIRST_ANSWER_SECONDS = 5


class Roll:
    """The workers known to have our version. It lives on the client's event loop."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._passed: set[str] = set()
        self._asking: dict[str, asyncio.Future[Any]] = {}
        self.silent: list[str] = []
        """Workers that have joined but not answered."""

    async def threads(self) -> int:
        """Check newcomers, and count the threads of those that have passed."""
        threads: dict[str, int] = await self._client.scheduler.ncores()
        for address in self._asking.keys() - threads.keys():
            self._asking.pop(address).cancel()
        new = {address: self._ask(address) for address in threads.keys() - self._passed - self._asking.keys()}
        self._asking |= new
        if new:  # Dask takes half a minute to give up on a worker that has just died; the run must not wait
            await asyncio.wait(new.values(), timeout=1 if self._passed else _FIRST_ANSWER_SECONDS)
        found = {}
        for address in [address for address, asked in self._asking.items() if asked.done()]:
            answer = self._asking.pop(address).result().get(address)
            if isinstance(answer, str | ImportError):
                found[address] = answer if isinstance(answer, str) else None
        require_ours({f"worker {address}": version for address, version in found.items()})
        self._passed = (self._passed | found.keys()) & threads.keys()
        self.silent = sorted(threads.keys() - self._passed)
        return sum(threads[address] for address in self._passed)

    def _ask(self, address: str) -> "asyncio.Future[Any]":
        # A function of the standard library can be unpickled where lifesweep is missing.
        answer = self._client.run(metadata.version, PACKAGE, workers=[address], on_error="return")
        asked = asyncio.ensure_future(answer)
        asked.add_done_callback(
            lambda done: done.cancelled() or done.exception()
        )  # or asyncio logs it at exit
        return asked


async def check_scheduler(client: "Client") -> None:
    """The scheduler unpickles tasks, so it needs the package too."""
    try:
        version = await client.run_on_scheduler(metadata.version, PACKAGE)
    except ImportError:
        version = None
    require_ours({f"the scheduler {client.scheduler.address}": version})


def require_ours(found: dict[str, str | None]) -> None:
    """Name each place whose version (None if missing) is not this process's."""
    ours = metadata.version(PACKAGE)
    places = defaultdict(list)
    for place, version in sorted(found.items()):
        if version != ours:
            places[f"is version {version}" if version else "is missing"].append(place)
    if places:
        faults = "; ".join(f"{fault} on {_listed(names)}" for fault, names in places.items())
        raise ClusterError(f"{PACKAGE} {faults}. Install version {ours} there, as it is here.")


def _listed(names: list[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
