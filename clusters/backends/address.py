"""A scheduler that someone else started. It and its workers are left running."""

import json
import ssl
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from distributed import Client, Security

from clusters.backends.started import Notify, Started, open_client, quiet_dask
from clusters.errors import ClusterError, ClusterSpecError
from clusters.specs import Address, check_address

_CONNECT_SECONDS = 10


@contextmanager
def start(spec: Address, wait: float, notify: Notify) -> Iterator[Started]:
    address = spec.address or _address_in(Path(spec.scheduler_file or "").expanduser(), wait, notify)
    security = _security(spec, address)
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        try:
            client = stack.enter_context(
                open_client(address, security=security, timeout=min(wait, _CONNECT_SECONDS))
            )
        except OSError as error:
            raise ClusterError(_unreachable(address, error)) from None
        yield joined(client)


def joined(client: Client) -> Started:
    address = client.scheduler.address
    return Started(
        client, lambda: f"a worker to join {address} (start one with: dask worker {address} --nthreads 1)"
    )


def _address_in(path: Path, wait: float, notify: Notify) -> str:
    """The address in a scheduler file. A job often starts its scheduler and the run together."""
    began, announced = time.monotonic(), False
    while not (path.is_file() and path.stat().st_size):
        if time.monotonic() - began > wait:
            raise ClusterError(f"No scheduler wrote {path}. Start: dask scheduler --scheduler-file {path}")
        if not announced:
            notify(f"Waiting for a scheduler to write {path}.")
            announced = True
        time.sleep(0.1)
    try:
        address = str(json.loads(path.read_bytes())["address"])
    except (OSError, ValueError, KeyError, TypeError):
        raise ClusterSpecError(
            f"{path}: this is not a scheduler file, as written by: dask scheduler --scheduler-file FILE"
        ) from None
    check_address(address)
    return address


def _security(spec: Address, address: str) -> Security:
    if address.startswith("tcp://"):
        if spec.ca_file:
            raise ClusterSpecError(f"TLS files are given, but {address} is not encrypted. Use tls://.")
        return Security(require_encryption=False)
    given = {"tls_ca_file": spec.ca_file, "tls_client_cert": spec.cert_file, "tls_client_key": spec.key_file}
    files = {role: Path(name).expanduser() for role, name in given.items() if name}
    for path in files.values():
        if not path.is_file():
            raise ClusterSpecError(f"{path}: there is no such TLS file.")
    # What is not given here comes from Dask's own configuration.
    security = Security(require_encryption=True, **{role: str(path) for role, path in files.items()})
    try:
        context = security.get_connection_args("client")["ssl_context"]
    except OSError:
        raise ClusterSpecError(
            "The TLS files cannot be used. They must be in PEM format, and the key must be the certificate's."
        ) from None
    if context is None:
        raise ClusterSpecError(
            f"{address} needs TLS credentials. Name ca_file, cert_file and key_file in a profile, "
            "or set them in Dask's configuration."
        )
    return security


def _unreachable(address: str, error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, ssl.SSLError) or "TLS" in str(cause):
            return f"The TLS handshake with {address} failed. Are these the scheduler's own credentials?"
        cause = cause.__cause__ or cause.__context__
    scheme = address.partition(":")[0]
    return f"No scheduler answers at {address}. Check that it is running there, and that it uses {scheme}://."
