"""Every process of a cluster must run the same lifesweep, or a store would mix their numbers, and the
same minor version of Python, or code sent to it would crash it. Other libraries may differ."""

import asyncio
import platform
from collections import defaultdict
from functools import cache
from typing import TYPE_CHECKING, Any

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

Software = dict[str, str]
"""Versions by name. Under "hidden by" is a user's file that Python finds in place of a part of lifesweep."""

PACKAGE = "lifesweep"
_LIBRARIES = (PACKAGE, "numpy", "scipy", "sympy", "distributed")
_HIDDEN = "hidden by"
PROBE = f"""(lambda importlib, platform: {{
    "python": platform.python_version(),
    **{{name: found.version for name in {_LIBRARIES}
       for found in list(importlib.metadata.distributions(name=name))[:1]}},
    **{{"{_HIDDEN}": spec.origin
       for spec in map(importlib.util.find_spec, ("clusters", "estimators", "sweep"))
       if spec and spec.origin and not spec.submodule_search_locations}},
}})(__import__("importlib.metadata") and __import__("importlib.util"), __import__("platform"))"""
"""An expression for a process's Software. As text, it works without lifesweep and in any Python."""
_FIRST_ANSWER_SECONDS = 5


class Roll:
    """The workers known to have our versions. It lives on the client's event loop."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._passed: set[str] = set()
        self._asking: dict[str, asyncio.Future[Any]] = {}
        self.silent: list[str] = []
        """Workers that have joined but not answered."""
        self.software: list[Software] = []
        """Each set of versions that has passed, in the order of arrival."""

    async def threads(self) -> dict[str, int]:
        """Check newcomers, and count the threads of each worker that has passed."""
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
            if isinstance(answer, dict):
                found[address] = answer
        require_ours({f"worker {address}": software for address, software in found.items()})
        for software in found.values():
            if software not in self.software:
                self.software.append(software)
        self._passed = (self._passed | found.keys()) & threads.keys()
        self.silent = sorted(threads.keys() - self._passed)
        return {address: threads[address] for address in self._passed}

    def _ask(self, address: str) -> "asyncio.Future[Any]":
        answer = self._client.run(eval, PROBE, {}, workers=[address], on_error="return")
        asked = asyncio.ensure_future(answer)
        # Its exception must be looked at, or asyncio logs it at exit.
        asked.add_done_callback(lambda done: done.cancelled() or done.exception())
        return asked


async def check_scheduler(client: "Client") -> None:
    """The scheduler unpickles tasks, so it needs the package too."""
    software = await client.run_on_scheduler(eval, PROBE, {})
    require_ours({f"the scheduler {client.scheduler.address}": software})


@cache
def ours() -> Software:
    return dict(eval(PROBE, {}))


def python(version: str | None = None) -> str:
    """A version of Python, by default this one, down to its minor number."""
    return ".".join((version or platform.python_version()).split(".")[:2])


def require_ours(found: dict[str, Software]) -> None:
    """Name each place that cannot work with this process, with the mend."""
    places = defaultdict(list)
    for place, software in sorted(found.items()):
        if fault := _fault(software):
            places[fault].append(place)
    if places:
        raise ClusterError(
            " ".join(f"{fault} on {_listed(names)}. {mend}" for (fault, mend), names in places.items())
        )


def differences(software: Software) -> str:
    """How `software` differs from this process's, in words; empty if it does not."""
    here = ours()
    return ", ".join(
        f"{name} {software[name]} (here {here[name]})"
        for name in here
        if software.get(name, here[name]) != here[name]
    )


def _fault(software: Software) -> tuple[str, str] | None:
    if (theirs := python(software["python"])) != python():
        return f"Python is version {theirs}", f"Use Python {python()} there, as here."
    if (version := software.get(PACKAGE)) != ours().get(PACKAGE):
        state = f"is version {version}" if version else "is missing"
        return f"{PACKAGE} {state}", f"Install version {ours().get(PACKAGE)} there, as it is here."
    if _HIDDEN in software:
        return f"{software[_HIDDEN]} hides {PACKAGE}'s package of that name", "Rename the file."
    return None


def _listed(names: list[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
