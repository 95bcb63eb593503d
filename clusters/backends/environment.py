"""Shell lines that prepare a remote Dask process, and hand it a cluster's fresh credentials."""

import shlex

from distributed import Security

from clusters.backends.started import WORKER_ENVIRONMENT


def new_security(tls: bool) -> Security:
    return Security.temporary() if tls else Security(require_encryption=False)


def tuning_lines() -> list[str]:
    """One thread to a worker, and none of the nanny's memory trimming, which slows NumPy."""
    return [
        *(f"export {name}={value}" for name, value in WORKER_ENVIRONMENT.items()),
        "export DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON='{\"MALLOC_TRIM_THRESHOLD_\": None}'",
        "unset MALLOC_TRIM_THRESHOLD_",
    ]


def credential_lines(security: Security, *roles: str) -> list[str]:
    """These hold the private key. The environment, unlike a command line, is hidden from other users."""
    if not security.require_encryption:
        return []
    settings = {"REQUIRE_ENCRYPTION": "True"}
    for role in roles:
        files = security.get_tls_config_for_role(role)
        settings["TLS__CA_FILE"] = files["ca_file"]
        settings |= {f"TLS__{role.upper()}__{part.upper()}": files[part] for part in ("cert", "key")}
    return [f"export DASK_DISTRIBUTED__COMM__{name}={shlex.quote(text)}" for name, text in settings.items()]


def python_command(path: str) -> str:
    """`path` as one shell word, in which a leading ~/ is the remote home."""
    return "~/" + shlex.quote(path[2:]) if path.startswith("~/") else shlex.quote(path)
