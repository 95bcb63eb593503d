"""Logging in to a host: with the agent's keys, plain keys, or a key whose passphrase is asked for once."""

import getpass
import sys
from pathlib import Path
from typing import Any

from clusters.errors import ClusterError
from clusters.specs import SSH

_USUAL_KEYS = ("~/.ssh/id_ed25519", "~/.ssh/id_ecdsa", "~/.ssh/id_rsa")
_MOST_TRIES = 3


class LockedKeyError(ClusterError):
    """A login was refused, and a key that has a passphrase was not tried."""

    def __init__(self, host: str, key: Path) -> None:
        super().__init__(
            f"{host} refused the login, and {key} needs its passphrase. Give the key to your agent with "
            "ssh-add, or run sweep in a terminal."
        )
        self.key = key


class Logins:
    def __init__(self, spec: SSH) -> None:
        self._spec = spec
        self._unlocked: dict[Path, Any] = {}

    async def connect(self, host: str) -> Any:
        import asyncssh

        try:
            return await asyncssh.connect(host_name(host), **self._options(host))
        except asyncssh.HostKeyNotVerifiable:
            raise ClusterError(
                f"The host key of {host} is unknown or has changed. Check it with ssh."
            ) from None
        except asyncssh.PermissionDenied:
            for key in self._key_files(host):
                if key not in self._unlocked and _is_locked(key):
                    raise LockedKeyError(host, key) from None
            raise ClusterError(f"{host} refused the login. Check user and identity_file.") from None
        except (OSError, EOFError, ValueError, asyncssh.Error) as error:
            raise unusable(host, error) from None

    def unlock(self, refusal: LockedKeyError) -> None:
        """Ask for the passphrase, or raise `refusal` if nobody can be asked. The key stays in memory only."""
        import asyncssh

        if not (sys.stdin and sys.stdin.isatty()):
            raise refusal
        for _ in range(_MOST_TRIES):
            try:
                passphrase = getpass.getpass(f"Passphrase for {refusal.key}: ")
                self._unlocked[refusal.key] = asyncssh.read_private_key(refusal.key, passphrase)
                return
            except (ValueError, EOFError) as error:
                cause = str(error) or "no passphrase was given"
        raise ClusterError(f"{refusal.key} cannot be unlocked: {cause}.")

    def _options(self, host: str) -> dict[str, Any]:
        spec = self._spec
        files = self._key_files(host) if spec.identity_file or self._unlocked else []
        options = {
            "username": host.rpartition("@")[0] or spec.user,
            "port": spec.port,
            "client_keys": [self._unlocked.get(file) or str(file) for file in files],
            "ignore_encrypted": True,  # the agent may hold it
            "known_hosts": spec.known_hosts and str(Path(spec.known_hosts).expanduser()),
            "connect_timeout": 30,
            "keepalive_interval": 15,
        }
        return {name: value for name, value in options.items() if value}

    def _key_files(self, host: str) -> list[Path]:
        import asyncssh

        names: Any = [self._spec.identity_file]
        if not self._spec.identity_file:
            settings = asyncssh.SSHClientConnectionOptions(host=host_name(host), config=()).config
            names = settings.get("IdentityFile") or _USUAL_KEYS
        return [path for name in names if (path := Path(name).expanduser()).is_file()]


def host_name(host: str) -> str:
    return host.rpartition("@")[2]


def unusable(host: str, error: BaseException) -> ClusterError:
    return ClusterError(f"{host} cannot be used by SSH: {str(error) or 'it does not answer'}.")


def _is_locked(key: Path) -> bool:
    import asyncssh

    try:
        asyncssh.read_private_key(key)
    except (OSError, ValueError) as error:
        return str(error).startswith("Passphrase")
    return False
