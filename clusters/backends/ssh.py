"""Machines reached by SSH, through Dask's SSHCluster.

Each host is visited first. The visit names a host that cannot serve, and leaves the credentials in a
private file for as long as it lasts, since SSHCluster would put them on a command line.
"""

import asyncio
import importlib
import logging
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from distributed import Security, SSHCluster
from distributed.deploy.ssh import Worker
from distributed.utils import LoopRunner

from clusters import versions
from clusters.backends.environment import credential_lines, new_security, python_command, tuning_lines
from clusters.backends.started import (
    NO_DASHBOARD,
    Notify,
    Started,
    open_client,
    protocol,
    quiet_dask,
    require_extra,
)
from clusters.errors import ClusterError, ClusterSpecError
from clusters.specs import SSH, is_loopback

_RETRY_SECONDS = 2, 60
_PROBE = f"""\
from importlib.metadata import version
installed = version("{versions.PACKAGE}")
from dask.system import CPU_COUNT
print(installed, CPU_COUNT)"""
# `cat` runs until the connection closes, however that happens.
_HOLD_FILE = """\
file=$(mktemp) || exit
trap 'rm -f "$file"' EXIT; trap exit HUP TERM
while IFS= read -r line && [ "$line" != END ]; do printf '%s\\n' "$line"; done > "$file"
echo "file=$file"; echo "$SSH_CONNECTION" | cut -d " " -f 3; cat > /dev/null"""


class _Visit(NamedTuple):
    connection: Any
    address: str
    """The IP address at which the host was reached."""
    version: str | None
    cores: int
    python: str
    """A command that runs Python with the credentials, until the driver is gone."""


def uses_tls(spec: SSH) -> bool:
    return not all(is_loopback(_name(host)) for host in spec.hosts) if spec.tls is None else spec.tls


@contextmanager
def start(spec: SSH, notify: Notify) -> Iterator[Started]:
    require_extra("ssh", "asyncssh", "cryptography")
    with warnings.catch_warnings(action="ignore"):  # about old ciphers that it still supports
        importlib.import_module("asyncssh")
    for name in filter(None, (spec.identity_file, spec.known_hosts)):
        if not Path(name).expanduser().is_file():
            raise ClusterSpecError(f"{name}: there is no such file.")
    hosts = _Hosts(spec, new_security(uses_tls(spec)), notify)
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        runner = LoopRunner()
        runner.start()
        stack.callback(runner.stop)
        stack.callback(runner.run_sync, hosts.stop)
        address = runner.run_sync(hosts.start)
        client = stack.enter_context(open_client(address, security=hosts.security))
        yield Started(client, hosts.awaited)


class _Hosts:
    """The scheduler on the first host, and workers on all, started again if their connection drops."""

    def __init__(self, spec: SSH, security: Security, notify: Notify) -> None:
        self._spec, self.security, self._notify = spec, security, notify
        self._connections: list[Any] = []
        self._tasks: list[asyncio.Task[None]] = []
        self._cluster: Any = None
        self._fault = ""

    async def start(self) -> str:
        spec, first = self._spec, self._spec.hosts[0]
        if task := asyncio.current_task():
            self._tasks.append(task)  # so that an interruption ends it
        visits = await asyncio.gather(*map(self._visit, spec.hosts), return_exceptions=True)
        if faults := [str(visit) for visit in visits if isinstance(visit, BaseException)]:
            raise ClusterError(" ".join(faults))
        ready = [visit for visit in visits if isinstance(visit, _Visit)]
        versions.require_ours({host: visit.version for host, visit in zip(spec.hosts, ready, strict=True)})
        # Its name may be an alias from ~/.ssh/config, or mean loopback on the host itself.
        name = ready[0].address or _name(first)
        listen = {
            "host": name,
            "port": spec.scheduler_port,
            "protocol": protocol(self.security),
            **NO_DASHBOARD,
        }
        try:
            self._cluster = SSHCluster(
                [_name(first)],
                connect_options=self._options(first),
                scheduler_options=listen,
                remote_python=ready[0].python,
                security=self.security,
                asynchronous=True,
                shutdown_on_close=False,
            )
            await self._cluster
        except RuntimeError:
            raise ClusterError(
                f"The scheduler on {first} did not start, or cannot be reached from here. The first host "
                f"must be reachable at {name}; behind a firewall, set scheduler_port to an open port."
            ) from None
        self._tasks.append(asyncio.create_task(_drain(self._cluster.scheduler.proc)))
        for host, visit in zip(spec.hosts, ready, strict=True):
            self._tasks.append(asyncio.create_task(self._keep_workers(host, visit)))
        return str(self._cluster.scheduler.address)

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._cluster is not None:
            with suppress(OSError):
                await asyncio.wait_for(self._cluster.close(), 3)
            if self._cluster.scheduler:
                await self._cluster.scheduler.close()
        for connection in self._connections:
            connection.close()
        await asyncio.gather(*(connection.wait_closed() for connection in self._connections))

    def awaited(self) -> str:
        return f"workers to start on {', '.join(self._spec.hosts)}{self._fault}"

    def _options(self, host: str) -> dict[str, Any]:
        spec = self._spec
        options = {
            "username": host.rpartition("@")[0] or spec.user,
            "port": spec.port,
            "client_keys": spec.identity_file and [str(Path(spec.identity_file).expanduser())],
            "known_hosts": spec.known_hosts and str(Path(spec.known_hosts).expanduser()),
            "connect_timeout": 30,
            "keepalive_interval": 15,
        }
        return {name: value for name, value in options.items() if value}

    async def _visit(self, host: str) -> _Visit:
        import asyncssh

        python = python_command(self._spec.python or sys.executable)
        try:
            connection = await asyncssh.connect(_name(host), **self._options(host))
            self._connections.append(connection)
            probe = await connection.run(f"{python} -c {shlex.quote(_PROBE)}", errors="replace")
            holder = await connection.create_process(f"sh -c {shlex.quote(_HOLD_FILE)}")
            lines = [*tuning_lines(), *credential_lines(self.security, "scheduler", "worker")]
            # The driver's own Dask settings, with its paths and passwords, do not apply there.
            holder.stdin.write("\n".join([*lines, "unset DASK_INTERNAL_INHERIT_CONFIG", "END\n"]))
            await holder.stdout.readuntil("file=")
            file, address = [(await holder.stdout.readline()).strip() for _ in range(2)]
        except asyncssh.HostKeyNotVerifiable:
            raise ClusterError(
                f"The host key of {host} is unknown or has changed. Check it with ssh."
            ) from None
        except asyncssh.PermissionDenied:
            raise ClusterError(f"{host} refused the login. Check user and identity_file.") from None
        except (OSError, EOFError, ValueError, asyncssh.Error) as error:
            raise ClusterError(
                f"{host} cannot be used by SSH: {str(error) or 'it does not answer'}."
            ) from None
        if probe.exit_status in (126, 127):
            raise ClusterError(f"{host} has no {python}. Set python in the profile.")
        version, cores = str(probe.stdout).split()[-2:] if probe.exit_status == 0 else (None, "1")
        command = f"""sh -c '. "$0" && exec "$@"' {shlex.quote(file)} {python} -P -m clusters.tether"""
        return _Visit(connection, address, version, int(cores), command)

    async def _keep_workers(self, host: str, first: _Visit) -> None:
        visit: _Visit | None = first
        pause = _RETRY_SECONDS[0]
        while True:
            try:
                visit = visit or await self._visit(host)
                await self._run_workers(host, visit)
                pause, self._fault = _RETRY_SECONDS[0], ""
                self._notify(f"The workers on {host} have ended. Starting them again.")
            except Exception as error:  # Dask raises a bare Exception when a worker fails to start
                fault = f" ({host}: {error})"
                if fault != self._fault:
                    self._notify(f"Workers do not start{fault}. Trying again.")
                self._fault = fault
            if visit:
                visit.connection.close()
            visit = None
            await asyncio.sleep(pause)
            pause = min(2 * pause, _RETRY_SECONDS[1])

    async def _run_workers(self, host: str, visit: _Visit) -> None:
        options: dict[str, Any] = {"n_workers": self._spec.cores or visit.cores, "nthreads": 1}
        options |= {"memory_limit": 0, "death_timeout": 60, **NO_DASHBOARD}
        if all(is_loopback(_name(other)) for other in self._spec.hosts):
            options["host"] = visit.address or _name(host)
        address = self._cluster.scheduler.address
        workers = Worker(address, _name(host), self._options(host), options, remote_python=visit.python)
        try:
            await workers
            await _drain(workers.proc)
        finally:
            if workers.connection:
                workers.connection.close()


async def _drain(process: Any) -> None:
    """Read a remote process's log until it ends. Left unread, it would fill up and block the process."""
    with suppress(Exception):
        while text := await process.stderr.read(2**16):
            logging.getLogger(__name__).debug("%s", text)


def _name(host: str) -> str:
    return host.rpartition("@")[2]
