"""The way in: from a description of a cluster to a client with checked workers."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from clusters.backends.started import Notify, Started, require_extra
from clusters.errors import ClusterSpecError
from clusters.specs import SSH, Address, JobQueue, Local, Spec

if TYPE_CHECKING:
    from distributed import Client

    from clusters.watch import Cluster


@contextmanager
def connect(
    spec: "Spec | Client | None" = None,
    *,
    workers: int | None = None,
    wait: float | None = None,
    notify: Notify = lambda message: None,
    dashboard: bool = False,
    preload: Sequence[str] = (),
) -> Iterator["Cluster"]:
    """Start or reach a cluster, by default a local one, and wait for its first worker.

    `workers` and `wait` (seconds without a worker) replace the description's own. `notify` is given
    sentences for the user, possibly from another thread. What was started here is kept at strength
    and is stopped on leaving, without waiting for running tasks. A caller's own Client is left open.
    With `dashboard`, Dask's is served on loopback, and `notify` is given its link. Workers on this
    machine import the modules in `preload` while the scheduler starts.
    """
    spec = _resolved(spec, workers)
    if wait is not None and not wait > 0:
        raise ClusterSpecError(f"wait must be positive, not {wait:g}.")
    wait = wait or (spec.wait if isinstance(spec, Spec) else Address.wait)
    if dashboard and isinstance(spec, Local | JobQueue | SSH):
        require_extra("dashboard", "bokeh")
    with _start(spec, wait, notify, dashboard, preload) as started:
        from clusters.watch import Cluster

        if dashboard:
            notify(
                f"Dashboard: {started.dashboard or 'a scheduler that was already running serves its own.'}"
            )
        cluster = Cluster(started, wait, notify)
        cluster.wait_until_ready()
        yield cluster


def describe(spec: Spec | None = None, *, workers: int | None = None) -> tuple[str, int | None]:
    """A phrase for the cluster, and its number of workers if that is known before it starts."""
    match _resolved(spec, workers):
        case Local(workers=count):
            from clusters.backends.local import cores

            count = count or cores()
            return f"{_counted(count, 'worker')} on this machine", count
        case JobQueue(system=system, jobs=jobs, cores=each):
            name = "Slurm" if system == "slurm" else system.upper()
            return f"{_counted(jobs, f'{name} job')} of {_counted(each, 'worker')}", jobs * each
        case SSH(hosts=hosts, cores=each):
            return f"{_counted(len(hosts), 'host')} by SSH", each and each * len(hosts)
        case running:
            return f"the scheduler at {running.address or running.scheduler_file}", None


def job_script(spec: Spec | None, *, workers: int | None = None) -> str | None:
    """The script that each job would run, without its credentials; None if there are no jobs."""
    spec = _resolved(spec, workers)
    if not isinstance(spec, JobQueue):
        return None
    from clusters.backends.job_scripts import preview

    return preview(spec)


def _resolved(spec: Any, workers: int | None) -> Any:
    """`spec` with at least `workers` workers, and as few more as whole jobs and equal hosts allow."""
    spec = Local() if spec is None else spec
    if workers is None:
        return spec
    if workers < 1:
        raise ClusterSpecError(f"workers must be positive, not {workers}.")
    match spec:
        case Local():
            return replace(spec, workers=workers)
        case JobQueue():
            return replace(spec, jobs=-(-workers // spec.cores))
        case SSH():
            hosts = spec.hosts[:workers]
            return replace(spec, hosts=hosts, cores=-(-workers // len(hosts)))
    raise ClusterSpecError("A scheduler that is already running has its own workers. Leave out --workers.")


def _start(
    spec: Any, wait: float, notify: Notify, dashboard: bool, preload: Sequence[str]
) -> AbstractContextManager[Started]:
    if isinstance(spec, Local):  # which starts its workers before it imports Dask
        from clusters.backends import local

        return local.start(spec, notify, dashboard, preload)
    from distributed import Client

    from clusters.backends import address

    match spec:
        case Address():
            return address.start(spec, wait, notify)
        case JobQueue():
            from clusters.backends import jobs

            return jobs.start(spec, notify, dashboard)
        case SSH():
            from clusters.backends import ssh

            return ssh.start(spec, notify, dashboard)
        case Client(asynchronous=False, status="running"):
            return nullcontext(address.joined(spec))
        case Client():
            raise ClusterSpecError("The Client must be open, and not asynchronous.")
    raise ClusterSpecError(f"A cluster is a description or a distributed.Client, not {type(spec).__name__}.")


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
