"""The root zarr.json: one atomic write that says what a store holds and what its study asks for."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from hashlib import sha256
from pathlib import Path
from typing import Any

from estimators import InputError, Status
from estimators.language import quoted
from sweep.errors import StoreError
from sweep.store.files import Files, Folder
from sweep.store.hints import plugin_options
from sweep.store.layout import FORMAT, FORMAT_1_ARRAYS, LABELS, VARIABLES, array_metadata
from sweep.study.definitions import BUILT_IN, UNKNOWN_CODE

ROOT = "zarr.json"
SPARE = "ledger/root.json"
"""A copy of the root, kept where Zarr does not look."""
_MARK = "lifesweep_format"

_FORMAT_1_STATUSES = (
    "ok",
    "boundary",
    "not_identified",
    "too_few_failures",
    "undefined",
    "not_converged",
    "error",
)
_FORMAT_1_BUILT_INS = {
    "method": ("mle", "conjugate", "quadrature", "lindley", "importance", "mcmc", "e_bayes"),
    "loss": (
        "squared_error",
        "linex",
        "general_entropy",
        "entropy",
        "precautionary",
        "nlinex",
        "absolute_error",
    ),
}


@dataclass(frozen=True)
class Header:
    """Fields may be added. They default to None, and are then not written."""

    study: dict[str, Any]
    """The study last run, with the keys of a study file."""
    numerics_revision: int
    """The revision that the store began with."""
    earlier_studies: list[dict[str, Any]] = field(default_factory=list)
    """Those run before it, in order: the labels can be rebuilt from them."""
    definitions: dict[str, Any] = field(default_factory=dict)
    """What each name has meant in this store. Read it through `meanings`."""
    versions: list[dict[str, str]] = field(default_factory=list)
    """Each set of library versions that has written here."""
    sizes: dict[str, int] = field(default_factory=dict)
    """Empty until the store has been created in full."""
    chunks: dict[str, int] = field(default_factory=dict)
    labels_checksum: str = ""
    request: dict[str, Any] = field(default_factory=dict)
    """See `request.Request`."""
    finished: bool = False
    arrays: list[str] | None = None
    """None in format 1, as are the next two."""
    statuses: list[str] | None = None
    revisions: list[int] | None = None
    names: dict[str, str] | None = None
    """What tables and plots show for a label, by the study's [labels] and [priors]."""
    predictions: list[str] | None = None
    """The targets whose truth is in `realised`."""
    text: str | None = None
    """The study's file, if `study` is just what it says."""

    @property
    def format(self) -> int:
        return 1 if self.arrays is None else FORMAT

    @property
    def variables(self) -> Sequence[str]:
        return self.arrays or FORMAT_1_ARRAYS

    @property
    def status_labels(self) -> Sequence[str]:
        return self.statuses or _FORMAT_1_STATUSES

    @property
    def written_by(self) -> list[int]:
        """The revisions of the numerics that have written here, in order."""
        return self.revisions or [self.numerics_revision]

    @property
    def meanings(self) -> dict[str, Any]:
        """The definitions. Format 1 took a user's @component class for a built-in, which is undone here."""
        meanings = dict(self.definitions)
        for key, meaning in self.definitions.items() if self.format == 1 else ():
            kind, _, name = key.partition(" ")
            if meaning == BUILT_IN and name not in _FORMAT_1_BUILT_INS.get(kind, [name]):
                meanings[key] = UNKNOWN_CODE
        return meanings

    def upgraded(self) -> "Header":
        """In the current format, with every array and status that this lifesweep may write."""
        return replace(
            self,
            definitions=self.meanings,
            arrays=list(VARIABLES),
            statuses=[status.label for status in Status],
            revisions=self.written_by,
        )

    def attributes(self) -> dict[str, Any]:
        fields = {name: value for name, value in asdict(self).items() if value is not None}
        return {_MARK: self.format, **fields, "checksum": checksum(fields)}

    def array_metadata(self, name: str) -> dict[str, Any]:
        return array_metadata(name, self.sizes, self.chunks, self.status_labels)


def damaged(files: Files, what: str, plugins: Sequence[Path] | None = None) -> StoreError:
    header = intact_header(files, ROOT) or intact_header(files, SPARE)
    options = plugin_options(header.meanings if header else {}, given=plugins)
    return StoreError(
        f"{files.name} is damaged: {what}. Mend it with: sweep verify --repair {quoted(files.name)}{options}"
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
    fields = {
        name: value for name, value in attributes.items() if name not in (_MARK, "checksum", "coordinates")
    }
    if attributes.get("checksum") != checksum(fields):
        return None
    unknown = [
        *(name for name in fields if name not in Header.__dataclass_fields__),
        *(name for name in fields.get("arrays", ()) if name not in VARIABLES),
        *fields.get("statuses", ())[len(Status) :],
    ]
    if unknown:
        raise InputError(
            f"{files.name} was written by a later lifesweep, and has what this one does not know: "
            f"{', '.join(unknown)}. Upgrade lifesweep to use it."
        )
    header = Header(**fields)
    return header if header.format == found else None


def documents(header: Header) -> dict[str, bytes]:
    """Every metadata file of the store, by key."""
    attributes = header.attributes()
    arrays = {name: header.array_metadata(name) for name in header.variables if header.sizes}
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
