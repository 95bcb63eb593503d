"""The labels along a store's axes. Labels are only ever appended, so a position keeps its meaning."""

from dataclasses import dataclass, field
from hashlib import sha256
from math import ceil

import numpy as np

from estimators.simulation import Estimator
from sweep.arrays import Array
from sweep.store.chunks import CorruptChunkError, chunk_grid, chunk_key, decode, encode, whole_chunks
from sweep.store.files import Files
from sweep.store.header import Header, damaged
from sweep.store.layout import BLOCK, LABELS, chunk_shape
from sweep.study.scenario import Scenario


@dataclass
class Axes:
    scenarios: list[Scenario] = field(default_factory=list)
    estimators: list[Estimator] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    diagnostics: list[tuple[str, str]] = field(default_factory=list)
    """Method and name."""
    truth: Array = field(default_factory=lambda: np.empty((0, 0)))
    """By scenario and target; NaN where no study has asked for that target."""

    def sizes(self, replicates: int) -> dict[str, int]:
        return {
            "scenario": len(self.scenarios),
            "estimator": len(self.estimators),
            "target": len(self.targets),
            "diagnostic": len(self.diagnostics),
            "replicate": replicates,
            "block": ceil(replicates / BLOCK),
        }

    def arrays(self, header: Header | None = None) -> dict[str, Array]:
        """Every label array, or those that a store with this header has."""
        columns: dict[str, object] = {
            "scenario": range(len(self.scenarios)),
            **{name: [row[i] for row in self.scenarios] for i, name in enumerate(Scenario._fields)},
            "estimator": [" ".join(filter(None, estimator)) for estimator in self.estimators],
            **{name: [row[i] for row in self.estimators] for i, name in enumerate(Estimator._fields)},
            "target": self.targets,
            "diagnostic": [f"{method}: {name}" for method, name in self.diagnostics],
            "truth": self.truth,
        }
        return {
            name: np.array(values, LABELS[name].blank((0,)).dtype)
            for name, values in columns.items()
            if header is None or name in header.variables
        }


def labels_checksum(arrays: dict[str, Array], truth_asked: Array) -> str:
    """Covers only the true values that the study uses: an unfinished growth may have added others."""
    digest = sha256()
    for name in (name for name in LABELS if name in arrays):
        values = arrays[name][truth_asked] if name == "truth" else arrays[name]
        digest.update("\n".join(values).encode() if values.dtype == object else values.tobytes())
    return digest.hexdigest()[:16]


def write_labels(files: Files, arrays: dict[str, Array]) -> None:
    contents = {}
    for name, values in arrays.items():
        chunk = chunk_shape(name, {})
        for position, region in chunk_grid(values.shape, chunk):
            part = values[region]
            whole = LABELS[name].blank(chunk)
            whole[tuple(map(slice, part.shape))] = part
            contents[chunk_key(name, position)] = encode(whole)
    files.write({key: content for key, content in contents.items() if files.read(key) != content})


def read_labels(files: Files, header: Header) -> tuple[dict[str, Array], dict[str, str]]:
    """The label arrays, and what is wrong with any of their chunks, by its key."""
    arrays, faults = {}, {}
    for name, variable in LABELS.items():
        if name not in header.variables:
            continue
        shape, chunk = variable.shape(header.sizes), chunk_shape(name, {})
        values = variable.blank(whole_chunks(shape, chunk))
        for position, region in chunk_grid(shape, chunk):
            key = chunk_key(name, position)
            content = files.read(key)
            try:
                values[region] = decode(content or b"", name, chunk)
            except CorruptChunkError:
                faults[key] = f"{key} is {'missing' if content is None else 'corrupt'}"
        arrays[name] = values[tuple(map(slice, shape))]
    return arrays, faults


def read_axes(files: Files, header: Header, truth_asked: Array) -> Axes:
    arrays, faults = read_labels(files, header)
    if faults or labels_checksum(arrays, truth_asked) != header.labels_checksum:
        raise damaged(files, next(iter(faults.values()), "its labels or true values have been changed"))
    arrays = {
        name: variable.blank(variable.shape(header.sizes)) for name, variable in LABELS.items()
    } | arrays
    return Axes(
        list(map(Scenario, *(arrays[name].tolist() for name in Scenario._fields))),
        list(map(Estimator, *(arrays[name] for name in Estimator._fields))),
        arrays["target"].tolist(),
        [tuple(label.split(": ", 1)) for label in arrays["diagnostic"]],
        arrays["truth"],
    )
