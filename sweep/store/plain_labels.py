"""The labels once more, as JSON: for readers of Zarr that have no text type, and as a spare for repairs."""

import json

import numpy as np

from sweep.arrays import Array
from sweep.store.files import Files
from sweep.store.header import Header, checksum
from sweep.store.layout import LABELS

PLAIN_LABELS = "ledger/labels.json"


def write_plain_labels(files: Files, arrays: dict[str, Array]) -> None:
    lists = {name: _listed(arrays[name]) for name in LABELS if name in arrays}
    content = json.dumps(lists | {"checksum": checksum(lists)}).encode()
    if files.read(PLAIN_LABELS) != content:
        files.write({PLAIN_LABELS: content})


def read_plain_labels(files: Files, header: Header) -> dict[str, Array] | None:
    """None if they are missing or corrupt. A killed growth may have added some, which are left out."""
    try:
        lists = dict(json.loads(files.read(PLAIN_LABELS) or b""))
        if lists.pop("checksum") != checksum(lists):
            return None
        return {
            name: np.array(lists[name], variable.blank((0,)).dtype)[
                tuple(map(slice, variable.shape(header.sizes)))
            ]
            for name, variable in LABELS.items()
            if name in header.variables
        }
    except (ValueError, KeyError, TypeError):
        return None


def _listed(values: Array) -> list[object]:
    """JSON has no NaN, so a true value that no study has asked for is null."""
    return np.ma.masked_invalid(values).tolist() if values.dtype.kind == "f" else values.tolist()
