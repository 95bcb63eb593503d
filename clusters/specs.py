"""Descriptions of clusters. Their fields are the keys of a profile."""

import ipaddress
import re
from dataclasses import dataclass, field, fields
from typing import Any, Literal
from urllib.parse import urlsplit

from clusters.errors import ClusterSpecError

_HOST = re.compile(r"\w[\w.-]*|[0-9a-fA-F:]+")


@dataclass(frozen=True, kw_only=True)
class Local:
    """Worker processes on this machine, on loopback: by default one for each usable core."""

    workers: int | None = None
    wait: float = 120
    """Seconds without any worker after which to give up."""

    def __post_init__(self) -> None:
        _require_positive(self, "workers", "wait")


@dataclass(frozen=True, kw_only=True)
class Address:
    """A scheduler that is already running, by its address or by the file that it wrote."""

    address: str | None = None
    scheduler_file: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    wait: float = 600

    def __post_init__(self) -> None:
        _require_positive(self, "wait")
        if (self.address is None) == (self.scheduler_file is None):
            raise ClusterSpecError("Give either address or scheduler_file.")
        if self.address is not None:
            check_address(self.address)
        if (self.ca_file or self.cert_file or self.key_file) and not (self.ca_file and self.cert_file):
            raise ClusterSpecError("TLS needs both ca_file and cert_file.")
        _require_single_lines(self)


@dataclass(frozen=True, kw_only=True)
class JobQueue:
    """Batch jobs of `cores` workers each, around a scheduler on this machine."""

    system: Literal["slurm", "pbs", "sge", "lsf"]
    jobs: int = 1
    cores: int = 1
    memory: str | None = None
    """For each job; by default 2 GB for each core."""
    walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    directives: tuple[str, ...] = ()
    prologue: tuple[str, ...] = ()
    python: str | None = None
    host: str | None = None
    interface: str | None = None
    scheduler_port: int = 0
    tls: bool | None = None
    """By default, on unless `host` is a loopback address."""
    log_directory: str | None = None
    options: dict[str, Any] = field(default_factory=dict)
    """Further arguments of dask-jobqueue's job class."""
    wait: float = 6 * 3600

    def __post_init__(self) -> None:
        _require_positive(self, "jobs", "cores", "wait")
        _require_ports(self, "scheduler_port")
        _require_single_lines(self, but="prologue")
        if self.host and self.interface:
            raise ClusterSpecError("Give host or interface, not both.")
        if self.host is not None:
            _require_host("host", self.host)
        for name in ("walltime", "queue", "account", "interface"):
            value = getattr(self, name)
            if value is not None and not re.fullmatch(r"[\w.,:@/+*-]+", value):
                raise ClusterSpecError(f"{name} must be one word, not '{value}'.")


@dataclass(frozen=True, kw_only=True)
class SSH:
    """Machines reached by SSH. The first one also runs the scheduler."""

    hosts: tuple[str, ...]
    cores: int | None = None
    """Workers on each host; by default one for each usable core."""
    user: str | None = None
    port: int | None = None
    identity_file: str | None = None
    known_hosts: str | None = None
    python: str | None = None
    scheduler_port: int = 0
    tls: bool | None = None
    """By default, on unless every host is a loopback address."""
    wait: float = 600

    def __post_init__(self) -> None:
        _require_positive(self, "cores", "wait")
        _require_ports(self, "port", "scheduler_port")
        _require_single_lines(self)
        if not self.hosts:
            raise ClusterSpecError("hosts is empty. Name at least one machine.")
        for host in self.hosts:
            _require_host("hosts", host.rpartition("@")[2])
        here = [is_loopback(host.rpartition("@")[2]) for host in self.hosts]
        if here[0] and not all(here):
            raise ClusterSpecError(
                f"hosts: the first runs the scheduler, and the others cannot reach it as {self.hosts[0]}. "
                "Give its name on the network."
            )


Spec = Local | Address | JobQueue | SSH


def is_loopback(host: str | None) -> bool:
    """Whether `host` is certainly this machine. A name that only resolves to it does not count."""
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def check_address(address: str) -> None:
    """Refuse what is not tcp://HOST:PORT or tls://HOST:PORT."""
    if "@" in address:  # what precedes it may be a password, so it is not repeated
        raise ClusterSpecError("A scheduler's address takes no user name or password.")
    try:
        parts = urlsplit(address)
        usable = parts.scheme in ("tcp", "tls") and parts.hostname and parts.port
        usable = usable and address == f"{parts.scheme}://{parts.netloc}"
    except ValueError:
        usable = False
    if not usable:
        raise ClusterSpecError(
            f"'{address}' is not a scheduler's address. Write tcp://HOST:PORT or tls://HOST:PORT."
        )


def _require_positive(spec: Spec, *names: str) -> None:
    for name in names:
        value = getattr(spec, name)
        if value is not None and not value > 0:
            raise ClusterSpecError(f"{name} must be positive, not {value:g}.")


def _require_ports(spec: Spec, *names: str) -> None:
    for name in names:
        if not 0 <= (getattr(spec, name) or 0) < 2**16:
            raise ClusterSpecError(f"{name} must be a port number, up to 65535.")


def _require_host(name: str, host: str) -> None:
    if not _HOST.fullmatch(host) or host.count(":") == 1 or host in ("0.0.0.0", "::"):
        raise ClusterSpecError(f"{name}: '{host}' is not one machine's name or IP address (without a port).")


def _require_single_lines(spec: Spec, but: str = "") -> None:
    """A line break in a value would start a command of its own in a job script."""
    for name in (item.name for item in fields(spec) if item.name != but):
        value = getattr(spec, name)
        values = value.values() if isinstance(value, dict) else value if isinstance(value, tuple) else [value]
        if any(isinstance(text, str) and "\n" in text for text in values):
            raise ClusterSpecError(f"{name} must not hold a line break.")
