"""Slurm, PBS, SGE and LSF: a scheduler here, and a set number of batch jobs kept in the queue.

dask-jobqueue writes each job's script. Its clusters never notice a job that ends before its workers
connect, and replace none unasked, so the queue is watched here.
"""

import asyncio
import shlex
import shutil
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from math import inf
from pathlib import Path
from typing import Any

from distributed import Scheduler, Security, SpecCluster

from clusters.backends import batch_commands, logs
from clusters.backends.batch_commands import Receipt, RefusedError
from clusters.backends.environment import credential_lines, new_security
from clusters.backends.job_scripts import log_directory, new_job, uses_tls
from clusters.backends.started import (
    Notify,
    Started,
    dashboard_link,
    open_client,
    quiet_dask,
    start_scheduler,
)
from clusters.errors import ClusterError
from clusters.specs import JobQueue

_LONGEST_PAUSE = 30
"""Seconds between looks at the queue grow to this, since sites ask not to be polled hard."""
_MOST_FAILED_ROUNDS = 3
_SUBMISSION_SECONDS = 30
"""How long a run that is stopping waits for a submission under way, whose job it must cancel."""


@contextmanager
def start(spec: JobQueue, notify: Notify, dashboard: bool) -> Iterator[Started]:
    submit = new_job(spec, "", "").submit_command
    if shutil.which(submit) is None:
        raise ClusterError(f"There is no {submit} on this machine. Run sweep where jobs can be submitted.")
    security = new_security(uses_tls(spec))
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        try:
            log_directory(spec).mkdir(parents=True, exist_ok=True)
            credentials = _credentials(spec, security, stack)
        except OSError as error:
            raise ClusterError(f"{error.filename} cannot be made: {error.strerror}.") from None
        cluster = _scheduler(spec, security, dashboard)
        stack.callback(cluster.close)
        client = stack.enter_context(open_client(cluster))
        queue = _Queue(spec, cluster.scheduler, credentials, notify)
        stack.callback(cluster.sync, queue.stop)
        cluster.sync(queue.start)
        link = dashboard_link(cluster.scheduler.http_server.port)
        yield Started(client, queue.awaited, link if dashboard else None)


def _scheduler(spec: JobQueue, security: Security, dashboard: bool) -> SpecCluster:
    place = {"interface": spec.interface} if spec.interface else {"host": spec.host or socket.gethostname()}
    try:
        return start_scheduler(security, dashboard, port=spec.scheduler_port, **place)
    except RuntimeError as error:
        cause: BaseException = error
        while cause.__cause__:
            cause = cause.__cause__
        raise ClusterError(
            f"The scheduler cannot listen on {next(iter(place.values()))}: {cause}. "
            "Check host, interface and scheduler_port in the profile."
        ) from None


def _credentials(spec: JobQueue, security: Security, stack: ExitStack) -> str:
    lines = "\n".join(credential_lines(security, "worker"))
    if not lines or spec.system in ("slurm", "pbs"):
        return lines
    # LSF copies a job's script into its log, and SGE spools it where other users can read it.
    path = Path(
        stack.enter_context(tempfile.TemporaryDirectory(prefix=".lifesweep-", dir=Path.home())), "tls"
    )
    path.write_text(lines + "\n")
    return f". {shlex.quote(str(path))}"


@dataclass
class _Submitted:
    job: Any
    receipt: Receipt
    connected: bool = False
    """Whether any of its workers ever was."""
    absences: int = 0
    worked_at: float = 0.0
    """When it last had a worker."""


class _Queue:
    """Keeps the jobs at strength, on the scheduler's event loop."""

    def __init__(self, spec: JobQueue, scheduler: Scheduler, credentials: str, notify: Notify) -> None:
        self._spec, self._scheduler, self._credentials, self._notify = spec, scheduler, credentials, notify
        self._jobs: dict[str, _Submitted] = {}
        self._numbers = count()
        self._stopping = asyncio.Event()
        self._keeper: asyncio.Task[None] | None = None
        self._failures = 0
        self._fault = ""
        self._submitted_any = self._submitting = False

    async def start(self) -> None:
        self._keeper = asyncio.create_task(self._keep())

    async def stop(self) -> None:
        self._stopping.set()
        if self._keeper:
            if self._submitting:
                await asyncio.wait([self._keeper], timeout=_SUBMISSION_SECONDS)
            self._keeper.cancel()
        await asyncio.gather(*(batch_commands.cancel(each.job, each.receipt) for each in self._jobs.values()))

    def awaited(self) -> str:
        if self._keeper and self._keeper.done():
            self._keeper.result()
        if self._given_up and not self._jobs:
            raise ClusterError(self._fault)
        numbers = [entry.receipt.number for entry in list(self._jobs.values())]
        if not numbers:
            return f"{self._spec.system} to accept a job" + (f" ({self._fault})" if self._fault else "")
        listed = ", ".join(numbers[:5]) + (", ..." if len(numbers) > 5 else "")
        return f"a {self._spec.system} job ({listed}) to start and reach {self._scheduler.address}"

    @property
    def _given_up(self) -> bool:
        return self._failures >= _MOST_FAILED_ROUNDS * self._spec.jobs

    async def _keep(self) -> None:
        pause, due, before = 1.0, 0.0, set[str]()
        while not self._stopping.is_set():
            working = self._working()
            if before - working:
                pause, due = 1.0, 0.0
            before = working
            if time.monotonic() >= due:
                await self._drop_ended()
                await self._fill()
                due, pause = time.monotonic() + pause, min(1.5 * pause, _LONGEST_PAUSE)
            await asyncio.sleep(0.1)

    def _working(self) -> set[str]:
        """The jobs that have workers, which are called job7, or job7-0, job7-1 and so on."""
        names = {str(worker.name).partition("-")[0] for worker in self._scheduler.workers.values()}
        for name in names & self._jobs.keys():
            self._jobs[name].worked_at = time.monotonic()
            if not self._jobs[name].connected:
                self._jobs[name].connected, self._failures, self._fault = True, 0, ""
        return names

    async def _drop_ended(self) -> None:
        idle = sorted(self._jobs.keys() - self._working())
        ended = await batch_commands.ended(self._spec.system, [self._jobs[name].receipt for name in idle])
        working = self._working()
        for name in idle:
            entry = self._jobs[name]
            # A job whose workers have frozen, or whose node has, stays in the queue until its walltime.
            if entry.connected and time.monotonic() - entry.worked_at > (self._scheduler.worker_ttl or inf):
                ended.setdefault(entry.receipt, "It was cancelled, since its workers did not come back.")
            entry.absences = entry.absences + 1 if entry.receipt in ended and name not in working else 0
            # A job that was just submitted may take a moment to be listed.
            if entry.absences < (1 if entry.connected else 2):
                continue
            await batch_commands.cancel(entry.job, entry.receipt)
            del self._jobs[name]
            self._report(entry, ended[entry.receipt])

    def _report(self, entry: _Submitted, reason: str) -> None:
        number = entry.receipt.number
        path, log = self._log(number)
        words = logs.last_fault(log) if entry.connected else logs.last_words(log)
        cause = reason or (words and f"{path} says: {words}")
        if not entry.connected:
            self._failures += 1
            advice = (
                f"See job {number}'s log, and check python, prologue, host and log_directory in the profile."
            )
            self._fault = f"Jobs end before their workers connect. {cause or advice}"
        if not self._given_up:
            self._notify(f"Job {number} has ended. Submitting another. {cause}".strip())
        elif self._jobs:
            self._notify(f"Job {number} has ended. {self._fault}")

    async def _fill(self) -> None:
        while len(self._jobs) < self._spec.jobs and not (self._given_up or self._stopping.is_set()):
            name = f"job{next(self._numbers)}"
            job = new_job(self._spec, self._scheduler.address, name, self._credentials)
            self._submitting = True
            try:
                receipt = await batch_commands.submit(self._spec.system, job)
            except (RefusedError, OSError) as error:
                # A first refusal means a bad profile. A later one may be a quota or an outage, and pass.
                if not self._submitted_any:
                    raise ClusterError(str(error)) from None
                if str(error) != self._fault:
                    self._notify(str(error))
                self._fault = str(error)
                return
            finally:
                self._submitting = False
            self._jobs[name], self._submitted_any = _Submitted(job, receipt), True

    def _log(self, number: str) -> tuple[Path | None, str]:
        names = f"slurm-{number}.out", f"lifesweep-{number}.log", f"lifesweep.[eo]{number}", f"{number}.*OU"
        for path in (path for name in names for path in log_directory(self._spec).glob(name)):
            if log := logs.tail(path).strip():
                return path, log
        return None, ""
