"""Machines reached by SSH.

Each host is visited first. The visit names a host that cannot serve, and leaves the credentials in a
private file for as long as it lasts, since a command line is public. Whatever is read from a host
follows a mark, because a shell's start-up files may print anything.
"""

import asyncio
import importlib
import json
import logging
import shlex
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Security
from distributed.utils import LoopRunner

from clusters import versions
from clusters.backends import logs, remote_scheduler
from clusters.backends.environment import credential_lines, new_security, python_command, tuning_lines
from clusters.backends.ssh_logins import LockedKeyError, Logins, host_name, unusable
from clusters.backends.started import (
    LOOPBACK,
    NO_DASHBOARD,
    Notify,
    Started,
    dashboard_link,
    open_client,
    protocol,
    quiet_dask,
    require_extra,
)
from clusters.errors import ClusterError, ClusterSpecError
from clusters.specs import SSH, is_loopback

_RETRY_SECONDS = 2, 60
_START_SECONDS = 300
"""For a host to run Python, or to start the scheduler: imports from a busy network disk are slow."""
_SETTLED_SECONDS = 90
"""Workers that cannot reach the scheduler have given up by now, so a later end is no failure to start."""
_MARK = "lifesweep-host="
_PROBE = f"""\
import json
found = {versions.PROBE}
try:
    from dask.system import CPU_COUNT
except ImportError:
    CPU_COUNT = 1
print("{_MARK}" + json.dumps([found, CPU_COUNT]))"""
# `cat` runs until the connection closes, however that happens.
_HOLD_FILE = f"""\
file=$(mktemp) || exit
trap 'rm -f "$file"' EXIT; trap exit HUP TERM
while IFS= read -r line && [ "$line" != END ]; do printf '%s\\n' "$line"; done > "$file"
echo "{_MARK}$file"; echo "$SSH_CONNECTION" | cut -d " " -f 3; cat > /dev/null"""


class _Visit(NamedTuple):
    connection: Any
    address: str
    """The IP address at which the host was reached."""
    software: versions.Software
    cores: int
    python: str
    """A command that runs Python with the credentials, until the driver is gone."""


def uses_tls(spec: SSH) -> bool:
    return not _is_all_here(spec) if spec.tls is None else spec.tls


@contextmanager
def start(spec: SSH, notify: Notify, dashboard: bool) -> Iterator[Started]:
    require_extra("ssh", "asyncssh", "cryptography")
    with warnings.catch_warnings(action="ignore"):  # about old ciphers that it still supports
        importlib.import_module("asyncssh")
    for name in filter(None, (spec.identity_file, spec.known_hosts)):
        if not Path(name).expanduser().is_file():
            raise ClusterSpecError(f"{name}: there is no such file.")
    logins = Logins(spec)
    hosts = _Hosts(spec, logins, new_security(uses_tls(spec)), notify)
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        runner = LoopRunner()
        runner.start()
        stack.callback(runner.stop)
        stack.callback(runner.run_sync, hosts.stop)
        address = None
        while address is None:
            try:
                address = runner.run_sync(hosts.start, dashboard)
            except LockedKeyError as refusal:
                runner.run_sync(hosts.stop)
                logins.unlock(refusal)
        try:
            client = stack.enter_context(open_client(address, security=hosts.security))
        except OSError:
            raise ClusterError(
                f"The scheduler on {spec.hosts[0]} cannot be reached from here at {address}. "
                "Behind a firewall, set scheduler_port to an open port."
            ) from None
        yield Started(client, hosts.awaited, hosts.dashboard)


class _Hosts:
    """The scheduler on the first host, and workers on all, started again if their connection drops."""

    def __init__(self, spec: SSH, logins: Logins, security: Security, notify: Notify) -> None:
        self._spec, self._logins, self.security, self._notify = spec, logins, security, notify
        self._connections: list[Any] = []
        self._tasks: list[asyncio.Task[Any]] = []
        self._fault = ""
        self.dashboard: str | None = None

    async def start(self, dashboard: bool) -> str:
        hosts = self._spec.hosts
        if task := asyncio.current_task():
            self._tasks.append(task)  # so that an interruption ends it
        visits = await asyncio.gather(*map(self._visit, hosts), return_exceptions=True)
        if faults := [visit for visit in visits if isinstance(visit, BaseException)]:
            locked = [fault for fault in faults if isinstance(fault, LockedKeyError)]
            raise locked[0] if locked else ClusterError(" ".join(map(str, faults)))
        ready = [visit for visit in visits if isinstance(visit, _Visit)]
        versions.require_ours({host: visit.software for host, visit in zip(hosts, ready, strict=True)})
        address = await self._start_scheduler(hosts[0], ready[0], dashboard)
        for host, visit in zip(hosts, ready, strict=True):
            self._tasks.append(asyncio.create_task(self._keep_workers(host, visit, address)))
        return address

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        for connection in self._connections:
            connection.close()
        await asyncio.gather(*(connection.wait_closed() for connection in self._connections))

    def awaited(self) -> str:
        return f"workers to start on {', '.join(self._spec.hosts)}{self._fault}"

    async def _connect(self, host: str) -> Any:
        self._connections.append(connection := await self._logins.connect(host))
        return connection

    async def _visit(self, host: str) -> _Visit:
        import asyncssh

        python = python_command(self._spec.python or sys.executable)
        connection = await self._connect(host)
        try:
            async with asyncio.timeout(_START_SECONDS):
                probe = await connection.run(f"{python} -P -c {shlex.quote(_PROBE)}", errors="replace")
                holder = await connection.create_process(f"sh -c {shlex.quote(_HOLD_FILE)}", errors="replace")
                lines = [*tuning_lines(), *credential_lines(self.security, "scheduler", "worker")]
                holder.stdin.write("\n".join([*lines, "END\n"]))
                await holder.stdout.readuntil(_MARK)
                file, address = [(await holder.stdout.readline()).strip() for _ in range(2)]
        except (OSError, EOFError, asyncssh.Error) as error:
            connection.close()
            raise unusable(host, error) from None
        if _MARK not in probe.stdout:
            connection.close()
            if probe.exit_status in (126, 127):
                raise ClusterError(f"{host} has no {python}. Set python in the profile.")
            raise ClusterError(
                f"{python} fails on {host}, and must be Python {versions.python()}: "
                f"{logs.last_words(probe.stderr)}"
            )
        software, cores = json.loads(probe.stdout.rpartition(_MARK)[2].splitlines()[0])
        command = f"""sh -c '. "$0" && exec "$@"' {shlex.quote(file)} {python} -P -m clusters.tether"""
        return _Visit(connection, address, software, cores, command)

    async def _start_scheduler(self, host: str, visit: _Visit, dashboard: bool) -> str:
        options = NO_DASHBOARD | {
            # Its name may be an alias from ~/.ssh/config, or mean loopback on the host itself.
            "host": visit.address or host_name(host),
            "port": self._spec.scheduler_port,
            "protocol": protocol(self.security),
            "dashboard": dashboard,
        }
        connection = await self._connect(host)  # its own, so that it outlasts the host's workers
        process = await _launch(connection, visit, remote_scheduler.__name__, json.dumps(options))
        log = asyncio.create_task(_tail(process.stderr))
        self._tasks.append(log)
        try:
            await asyncio.wait_for(process.stdout.readuntil(remote_scheduler.MARK), _START_SECONDS)
            address, http_port = (await process.stdout.readline()).split()
        except Exception:  # the end of its output, a lost connection or the time limit
            await asyncio.wait([log], timeout=5)
            cause = logs.last_words(log.result()) if log.done() else "it does not answer"
            raise ClusterError(f"The scheduler on {host} did not start: {cause}") from None
        if dashboard:
            tunnel = await connection.forward_local_port(LOOPBACK, 0, LOOPBACK, int(http_port))
            self.dashboard = dashboard_link(tunnel.get_port())
        return str(address)

    async def _keep_workers(self, host: str, first: _Visit, scheduler: str) -> None:
        visit: _Visit | None = first
        pause = _RETRY_SECONDS[0]
        while True:
            try:
                visit = visit or await self._visit(host)
                await self._run_workers(host, visit, scheduler)
                pause, self._fault = _RETRY_SECONDS[0], ""
                self._notify(f"The workers on {host} have ended. Starting them again.")
            except Exception as error:  # whatever it is, the other hosts go on and this one is tried again
                fault = f" ({host}: {error})"
                if fault != self._fault:
                    self._notify(f"Workers do not start{fault}. Trying again.")
                self._fault = fault
            if visit:
                visit.connection.close()
            visit = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _RETRY_SECONDS[1])

    async def _run_workers(self, host: str, visit: _Visit, scheduler: str) -> None:
        options: dict[str, Any] = {"nthreads": 1, "memory_limit": 0, "death_timeout": 60, **NO_DASHBOARD}
        if _is_all_here(self._spec):
            options["host"] = visit.address or host_name(host)
        nanny = {"cls": "distributed.Nanny", "opts": options}
        nannies = json.dumps(dict.fromkeys(range(self._spec.cores or visit.cores), nanny))
        began = time.monotonic()
        process = await _launch(
            visit.connection, visit, "distributed.cli.dask_spec", scheduler, "--spec", nannies
        )
        log, _ = await asyncio.gather(_tail(process.stderr), _tail(process.stdout))
        await process.wait_closed()
        if (process.exit_status or 0) > 0 and time.monotonic() - began < _SETTLED_SECONDS:
            raise ClusterError(logs.last_words(log))


async def _launch(connection: Any, visit: _Visit, module: str, *arguments: str) -> Any:
    command = f"{visit.python} -m {shlex.join([module, *arguments])}"
    return await connection.create_process(command, errors="replace")


async def _tail(stream: Any) -> str:
    """Read a remote process's output until it ends. Left unread, it would fill up and block the process."""
    kept = ""
    with suppress(Exception):
        while text := await stream.read(logs.TAIL_BYTES):
            logging.getLogger(__name__).debug("%s", text)
            kept = (kept + text)[-logs.TAIL_BYTES :]
    return kept


def _is_all_here(spec: SSH) -> bool:
    return all(is_loopback(host_name(host)) for host in spec.hosts)
