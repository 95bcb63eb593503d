"""From the value of `--cluster` to a description that `clusters.connect` takes."""

import dataclasses
import re
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from clusters import SSH, Address, ClusterSpecError, JobQueue, Local, Spec, job_script
from estimators import InputError
from estimators.language import canonical_name, suggestion
from sweep.text import read_text, read_toml

_TYPES: dict[str, type[Spec]] = {
    "local": Local,
    "scheduler": Address,
    "slurm": JobQueue,
    "pbs": JobQueue,
    "sge": JobQueue,
    "lsf": JobQueue,
    "ssh": SSH,
}
_SYNONYMS = {"partition": "queue", "project": "account", "username": "user", "time": "walltime"}
_CAUSES = {
    "missing": "is missing",
    "string": 'should be text in "quotes"',
    "int": "should be a whole number",
    "bool": "should be true or false",
    "tuple": "should be a list",
    "dict": "should be a table",
}
_LISTS = ("hosts", "directives", "prologue")
_PATHS = (
    "scheduler_file",
    "ca_file",
    "cert_file",
    "key_file",
    "identity_file",
    "known_hosts",
    "log_directory",
)
_SECONDS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}


def cluster_spec(value: Any) -> Any:
    """`local`, an address, a scheduler file or a profile as a description.

    Anything but text or a path (None, a description, a Client) is returned as it is.
    """
    if not isinstance(value, str | PathLike):
        return value
    text = str(value).strip()
    if text.casefold() == "local":
        return Local()
    if "://" in text:
        scheme, _, rest = text.partition("://")
        return Address(address=f"{scheme.lower()}://{rest.rstrip('/')}")
    path = Path(text).expanduser()
    if path.suffix.lower() == ".json":
        return Address(scheduler_file=str(path))
    if path.exists() or path.suffix.lower() == ".toml":
        is_json = read_text(path).lstrip().startswith("{")
        return Address(scheduler_file=str(path)) if is_json else read_profile(path)
    if re.fullmatch(r"[\w.-]+:\d+", text):
        return Address(address=f"tcp://{text}")
    if text.casefold() in _TYPES:
        raise InputError(
            f"--cluster {text}: this needs a profile. Write one with: sweep init --cluster {text}"
        )
    raise InputError(
        f"--cluster {text}: there is no such file. Give local, tcp://HOST:PORT, tls://HOST:PORT, "
        "a scheduler file or a TOML profile."
    )


def read_profile(path: Path) -> Spec:
    """The cluster that a TOML profile describes. Its paths are relative to its own folder."""
    written = read_toml(path)
    try:
        spec = _build(written, path.parent)
        job_script(spec)  # finds what only dask-jobqueue can judge, before any work starts
        return spec
    except (InputError, ClusterSpecError) as error:
        raise InputError(f"{path}{_line_of(str(error), path)}: {error}") from None


def _line_of(message: str, path: Path) -> str:
    """The line of the key with which a message starts."""
    key = message.split()[0].strip("':")
    lines = read_text(path).split("\n") if path.is_file() else []
    found = [number for number, line in enumerate(lines, 1) if _key(line.partition("=")[0]) == key]
    return f", line {found[-1]}" if found else ""


def _key(written: str) -> str:
    key = canonical_name(written)
    return _SYNONYMS.get(key, key)


def seconds(value: object) -> float:
    """A time such as 90, "90s", "10 min" or "2h", in seconds."""
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+|inf)\s*([a-z]*)", str(value).strip().casefold())
    unit = found and _SECONDS.get(re.sub(r"(?<=...)s$", "", found[2]) or "s")
    if not (found and unit):
        raise InputError(f"wait: '{value}' is not a length of time. Write it like 90s, 10min or 2h.")
    return float(found[1]) * unit


def _build(written: dict[str, Any], folder: Path) -> Spec:
    table: dict[str, Any] = {}
    for key, value in written.items():
        if _key(key) in table:
            raise InputError(f"{_key(key)} is given twice. Keep one.")
        table[_key(key)] = value
    if "type" not in table:
        raise InputError(f'a profile needs a type, as in type = "slurm". Choose from: {", ".join(_TYPES)}.')
    name = str(table.pop("type")).strip().casefold()
    if name not in _TYPES:
        raise InputError(f"type: '{name}' is not a kind of cluster. {suggestion(name, _TYPES)}")
    kind = _TYPES[name]
    keys = [field.name for field in dataclasses.fields(kind) if field.name != "system"]
    for key, value in table.items():
        if key == "password":
            raise InputError("password: a profile holds no password. Use an SSH key or agent.")
        if key not in keys:
            raise InputError(f"'{key}' is not a key of a {name} profile. {suggestion(key, keys)}")
        table[key] = _tidied(key, value, folder)
    if kind is JobQueue:
        table["system"] = name
    try:
        return TypeAdapter(kind).validate_python(table)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"] == "value_error":
            raise first["ctx"]["error"] from None
        cause = _CAUSES.get(first["type"].partition("_")[0]) or first["msg"].removeprefix("Input ")
        raise InputError(f"{first['loc'][0]} {cause}.") from None


def _tidied(key: str, value: Any, folder: Path) -> Any:
    if key == "wait":
        return seconds(value)
    if isinstance(value, bool) and key != "tls":  # or pydantic would take true for 1
        return [value]
    if key == "walltime" and hasattr(value, "isoformat"):  # TOML reads an unquoted 02:00:00 as a time of day
        return value.isoformat()
    if key == "account" and type(value) is int:
        return str(value)
    if key in _LISTS and isinstance(value, str):
        return [value]
    if key in _PATHS and isinstance(value, str):
        return str((folder / Path(value).expanduser()).absolute())
    return value
