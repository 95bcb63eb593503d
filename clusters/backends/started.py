"""What every back end hands over, and what they share in getting there."""

import importlib.util
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from clusters.errors import ClusterSpecError

if TYPE_CHECKING:
    from distributed import Client, Security, SpecCluster

Notify = Callable[[str], None]

LOOPBACK = "127.0.0.1"
NO_DASHBOARD = {"dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
"""Dask serves HTTP even without a dashboard, and by default on every interface."""

_LEAN_DASK = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.cycle": "5s",
    "distributed.admin.system-monitor.interval": "5s",
}
"""Dask's watch on itself feeds a dashboard, and takes a few percent of each core."""

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "BLIS_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",  # Apple's Accelerate, which nothing else can limit
    # A worker holds next to nothing that it could spill, so once paused for its memory it never resumes.
    **{f"DASK_DISTRIBUTED__WORKER__MEMORY__{name}": "False" for name in ("TARGET", "SPILL", "PAUSE")},
    **{
        f"DASK_{key.replace('.', '__').replace('-', '_').upper()}": str(value)
        for key, value in _LEAN_DASK.items()
    },
}


class Started(NamedTuple):
    client: "Client"
    awaited: Callable[[], str]
    """Completes "waiting for ..." while there is no worker; raises ClusterError if none can come."""
    dashboard: str | None = None
    """Its link, if one was asked for and is served."""


def start_scheduler(security: "Security", dashboard: bool = False, **place: Any) -> "SpecCluster":
    """A scheduler in this process, listening at `place`: a port, and a host or an interface."""
    import dask
    from distributed import Scheduler, SpecCluster

    options = {"protocol": protocol(security), "security": security, **place, **NO_DASHBOARD}
    options["dashboard"] = dashboard
    with dask.config.set(_LEAN_DASK):
        return SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=security)


def dashboard_link(port: int) -> str:
    return f"http://{LOOPBACK}:{port}/status"


def protocol(security: "Security") -> str:
    return "tls://" if security.require_encryption else "tcp://"


@contextmanager
def open_client(target: Any, **options: Any) -> Iterator["Client"]:
    """A client that leaves Dask's default alone, and closes quickly even if its scheduler is gone."""
    from distributed import Client

    client = Client(target, set_as_default=False, **options)
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close(timeout=2)


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for events that are routine here, such as a job's end.

    A user who has asked for its debugging output still gets it.
    """
    logger = logging.getLogger("distributed")
    chosen = logger.getEffectiveLevel() <= logging.DEBUG
    levels = {} if chosen else {handler: handler.level for handler in logger.handlers}
    for handler in levels:
        handler.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        if importlib.util.find_spec(module) is None:
            raise ClusterSpecError(
                f"This cluster needs {module}. Install lifesweep with its '{extra}' extra, "
                f"or run: pip install {' '.join(modules)}"
            )
