"""Every process of a cluster must run the same lifesweep, or a store would mix their numbers."""

from collections import defaultdict
from importlib import metadata
from typing import TYPE_CHECKING

from clusters.errors import ClusterError

if TYPE_CHECKING:
    from distributed import Client

PACKAGE = "lifesweep"


async def check_workers(client: "Client", addresses: list[str]) -> set[str]:
    """Those of `addresses` that have our version. One that has just died is left out."""
    # A function of the standard library can be unpickled where lifesweep is missing.
    answers = await client.run(metadata.version, PACKAGE, workers=addresses, on_error="return")
    found = {
        f"worker {address}": answer if isinstance(answer, str) else None
        for address, answer in answers.items()
        if isinstance(answer, str | ImportError)
    }
    require_ours(found)
    return {name.removeprefix("worker ") for name in found}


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
