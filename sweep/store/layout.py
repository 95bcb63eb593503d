"""The arrays of a store, their chunks and their Zarr metadata.

No row of DATA or LABELS may ever change, but rows may be added. A store's header lists the arrays that it
has. One that it lacks reads as its fill value, and is added before anything is next written.
"""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

import numpy as np

FORMAT = 2
BLOCK = 1000
"""Replicates to an entry of the ledger."""
PENDING = -1
"""The status, and the number of failures, of what has not been computed."""

Sizes = Mapping[str, int]
"""A length for each dimension."""


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    dtype: str
    fill: Any
    meaning: str

    def shape(self, sizes: Sizes) -> tuple[int, ...]:
        return tuple(sizes[dimension] for dimension in self.dimensions)

    def of_cell(self, estimator: int, target: int) -> tuple[int, ...]:
        """The positions, between `scenario` and `replicate`, of the row that belongs to one cell."""
        return tuple({"estimator": estimator, "target": target}[name] for name in self.dimensions[1:-1])

    @property
    def shared_along(self) -> tuple[int, ...]:
        """Which of the axes (estimator, target) it lacks, counted from 0."""
        return tuple(axis for axis, name in enumerate(("estimator", "target")) if name not in self.dimensions)

    def blank(self, shape: tuple[int, ...]) -> np.ndarray:
        return np.full(shape, self.fill, object if self.dtype == "string" else self.dtype)


_CELL = ("scenario", "estimator", "target", "replicate")
_SAMPLE = ("scenario", "replicate")

DATA = {
    "estimate": Variable(_CELL, "float64", np.nan, "point estimate"),
    "se": Variable(_CELL, "float64", np.nan, "standard error of the estimate"),
    "lower": Variable(_CELL, "float64", np.nan, "lower end of the interval"),
    "upper": Variable(_CELL, "float64", np.nan, "upper end of the interval"),
    "status": Variable(_CELL, "int8", PENDING, "status of the estimate or interval"),
    "failures": Variable(_SAMPLE, "int32", PENDING, "number of failures observed"),
    "duration": Variable(_SAMPLE, "float64", np.nan, "time at which the test stopped"),
    "diagnostics": Variable(
        ("scenario", "diagnostic", "replicate"), "float64", np.nan, "methods' own checks"
    ),
    "message": Variable(("scenario", "estimator", "replicate"), "string", "", "what a user's code raised"),
    "ledger": Variable(
        ("scenario", "estimator", "target", "block"), "int64", 0, "65536 * checksum + replicates committed"
    ),
    "revision": Variable(_CELL, "int16", 0, "revision of the numerics, if later than numerics_revision"),
    "realised": Variable(
        ("scenario", "target", "replicate"), "float64", np.nan, "true value of a prediction"
    ),
}
LABELS = {
    "scenario": Variable(("scenario",), "int64", -1, "number of the scenario"),
    "distribution": Variable(("scenario",), "string", "", "distribution"),
    "parameters": Variable(("scenario",), "string", "", "true parameters"),
    "n": Variable(("scenario",), "int64", 0, "sample size"),
    "censoring": Variable(("scenario",), "string", "", "censoring scheme"),
    "known": Variable(("scenario",), "string", "", "parameters held at their true values"),
    "prior": Variable(("scenario",), "string", "", "prior"),
    "estimator": Variable(("estimator",), "string", "", "method with its loss or interval"),
    "method": Variable(("estimator",), "string", "", "method"),
    "loss": Variable(("estimator",), "string", "", "loss of a Bayes estimate"),
    "interval": Variable(("estimator",), "string", "", "kind of interval"),
    "target": Variable(("target",), "string", "", "quantity estimated"),
    "diagnostic": Variable(("diagnostic",), "string", "", "method and name of the diagnostic"),
    "truth": Variable(("scenario", "target"), "float64", np.nan, "true value"),
    "fit": Variable(("scenario",), "string", "", "distribution fitted, if it is not the one drawn"),
    "sizes": Variable(("scenario",), "string", "", "sizes of the samples, if they differ"),
}
VARIABLES = DATA | LABELS
BOOKKEEPING = ("ledger", "revision")
"""The data that are no results."""

FORMAT_1_ARRAYS = (
    *(
        "estimate",
        "se",
        "lower",
        "upper",
        "status",
        "failures",
        "duration",
        "diagnostics",
        "message",
        "ledger",
    ),
    *("scenario", "distribution", "parameters", "n", "censoring", "known", "prior"),
    *("estimator", "method", "loss", "interval", "target", "diagnostic", "truth"),
)

_LABEL_CHUNKS = {"scenario": 4096, "estimator": 256, "target": 16, "diagnostic": 256}
_VALUES_TO_A_CHUNK = 400_000
_MOST_BLOCKS_TO_A_CHUNK = 32


def choose_chunks(sizes: Sizes) -> dict[str, int]:
    """Chunk lengths for a new store: a few megabytes, spanning scenarios where each is small."""
    cells = sizes["estimator"] * sizes["target"]
    room = min(max(_VALUES_TO_A_CHUNK // (cells * BLOCK), 1), _MOST_BLOCKS_TO_A_CHUNK)
    blocks = ceil(sizes["block"] / ceil(sizes["block"] / room))
    # Room that the study does not fill is shared out between the two ways in which it may grow.
    scenarios = min(room // blocks, max(sizes["scenario"], 4))
    if sizes["block"] <= room:
        blocks = room // scenarios
    return {
        "scenario": scenarios,
        "estimator": sizes["estimator"],
        "target": sizes["target"],
        "diagnostic": max(sizes["diagnostic"], 1),
        "replicate": blocks * BLOCK,
        "block": blocks,
    }


def chunk_shape(name: str, chunks: Sizes) -> tuple[int, ...]:
    return VARIABLES[name].shape(chunks if name in DATA else _LABEL_CHUNKS)


def array_metadata(name: str, sizes: Sizes, chunks: Sizes, statuses: Sequence[str]) -> dict[str, Any]:
    """The array's zarr.json. Written out here so that it does not depend on the version of zarr."""
    variable = VARIABLES[name]
    attributes: dict[str, Any] = {"long_name": variable.meaning}
    if name == "status":
        attributes["flag_values"] = [PENDING, *range(len(statuses))]
        attributes["flag_meanings"] = " ".join(["not_computed", *statuses])
    if variable.dtype == "string":
        serializer = {"name": "vlen-utf8", "configuration": {}}
    else:
        serializer = {"name": "bytes", "configuration": {"endian": "little"}}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(variable.shape(sizes)),
        "dimension_names": list(variable.dimensions),
        "data_type": variable.dtype,
        "fill_value": "NaN" if variable.dtype == "float64" else variable.fill,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(chunk_shape(name, chunks))}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "codecs": [
            serializer,
            {"name": "zstd", "configuration": {"level": -1, "checksum": False}},
            {"name": "crc32c"},
        ],
        "attributes": attributes,
    }
