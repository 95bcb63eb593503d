"""The root zarr.json: one atomic write that says what a store holds and what its study asks for."""

import json
import shlex
from dataclasses import asdict, dataclass, field
from hashlib import sha256
from pathlib import Path
from typing import Any

from estimators import InputError
from sweep.errors import StoreError
from sweep.store.files import Files, Folder
from sweep.store.layout import FORMAT, LABELS, VARIABLES, array_metadata

ROOT = "zarr.json"
SPARE = "ledger/root.json"
"""A copy of the root, kept where Zarr does not look."""
_MARK = "lifesweep_format"


@dataclass(frozen=True)
class Header:
    study: dict[str, Any]
    """The study last run, with the keys of a study file."""
    numerics_revision: int
    earlier_studies: list[dict[str, Any]] = field(default_factory=list)
    """Those run before it, in order: the labels can be rebuilt from them."""
    definitions: dict[str, Any] = field(default_factory=dict)
    """What each of the user's own names has meant in this store: a formula, or a fingerprint of code."""
    versions: list[dict[str, str]] = field(default_factory=list)
    """Each set of library versions that has written here."""
    sizes: dict[str, int] = field(default_factory=dict)
    """Empty until the store has been created in full."""
    chunks: dict[str, int] = field(default_factory=dict)
    labels_checksum: str = ""
    request: dict[str, Any] = field(default_factory=dict)
    """See `request.Request`."""
    finished: bool = False


def damaged(files: Files, what: str) -> StoreError:
    return StoreError(
        f"{files.name} is damaged: {what}. Mend it with: sweep verify --repair {shlex.quote(files.name)}"
    )


def checksum(value: Any) -> str:
    return sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def find_header(files: Files) -> Header | None:
    """The store's header, or None if the place is vacant. Anything else there is refused."""
    header = intact_header(files, ROOT)
    if header is not None or files.is_vacant():
        return header
    content = files.read(ROOT)
    if files.read(SPARE) is not None or _MARK.encode() in (content or b""):
        # Read again, in case a run created the store in this very moment.
        header = intact_header(files, ROOT)
        if header is None:
            raise damaged(files, f"{ROOT} is {'missing' if content is None else 'corrupt'}")
        return header
    raise InputError(f"{files.name} is not a lifesweep store, and is left as it is. Name another place.")


def read_header(files: Files) -> Header:
    if isinstance(files, Folder) and not files.path.is_dir():
        meant = Path(files.name.removesuffix(".toml") + ".zarr")
        if (meant / ROOT).is_file():
            raise InputError(f"There is no store at {files.name}. Did you mean {meant}?")
        if files.path.exists():
            raise InputError(f"{files.name} is a file, not a lifesweep store. `sweep run STUDY` makes one.")
    header = find_header(files)
    if header is None:
        raise InputError(f"There is no store at {files.name}. `sweep run STUDY` makes one.")
    return header


def intact_header(files: Files, key: str) -> Header | None:
    try:
        attributes = json.loads(files.read(key) or b"")["attributes"]
        found = attributes[_MARK]
    except (ValueError, KeyError, TypeError):
        return None
    if isinstance(found, int) and found > FORMAT:
        raise InputError(
            f"{files.name} has store format {found}, which is newer than the format {FORMAT} that this "
            "lifesweep knows. Upgrade lifesweep to use it."
        )
    fields = {name: attributes.get(name) for name in Header.__dataclass_fields__}
    return Header(**fields) if found == FORMAT and attributes.get("checksum") == checksum(fields) else None


def documents(header: Header) -> dict[str, bytes]:
    """Every metadata file of the store, by key."""
    fields = asdict(header)
    attributes = {_MARK: FORMAT, **fields, "checksum": checksum(fields)}
    arrays = {name: array_metadata(name, header.sizes, header.chunks) for name in VARIABLES if header.sizes}
    # xarray makes coordinates of the arrays named here.
    attributes["coordinates"] = " ".join(name for name in LABELS if name in arrays)
    root = {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": arrays},
    }
    by_key = {f"{name}/zarr.json": metadata for name, metadata in arrays.items()} | {SPARE: root, ROOT: root}
    return {key: json.dumps(document).encode() for key, document in by_key.items()}


def write_header(files: Files, header: Header) -> None:
    """Bring the metadata into line with `header`. The root goes last, and commits the change."""
    contents = documents(header)
    root = contents.pop(ROOT)
    if header.sizes:
        files.write({key: content for key, content in contents.items() if files.read(key) != content})
    if files.read(ROOT) != root:
        files.write({ROOT: root})
