"""A store's header, labels and request, as they stood at one moment."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from estimators.language import quoted
from sweep.arrays import Array
from sweep.errors import StoreError
from sweep.store.axes import Axes, read_axes
from sweep.store.corrections import Corrections
from sweep.store.files import Files
from sweep.store.header import Header, read_header
from sweep.store.hints import plugin_options
from sweep.store.layout import BLOCK
from sweep.store.request import Request

TilePosition = tuple[int, int]
"""A tile is all the chunks of one run of scenarios and one run of replicates. These are their numbers."""


@dataclass(frozen=True)
class Snapshot:
    files: Files
    header: Header
    axes: Axes
    request: Request

    @classmethod
    def read(cls, files: Files) -> "Snapshot":
        header = read_header(files)
        if not header.sizes:
            raise StoreError(
                f"{files.name} is still being created, and holds nothing yet. If no run is going, "
                f"continue with: sweep resume {quoted(files.name)}{plugin_options(header.meanings)}"
            )
        request = Request.from_json(header.request, header.sizes)
        return cls(files, header, read_axes(files, header, request.truth_asked()), request)

    def tile_of(self, scenario: int, block: int) -> TilePosition:
        return scenario // self.header.chunks["scenario"], block // self.header.chunks["block"]

    def scenarios_of(self, tile: TilePosition) -> slice:
        step = self.header.chunks["scenario"]
        return slice(tile[0] * step, min((tile[0] + 1) * step, self.header.sizes["scenario"]))

    def blocks_of(self, tile: TilePosition) -> range:
        step = self.header.chunks["block"]
        return range(tile[1] * step, (tile[1] + 1) * step)

    def all_tiles(self) -> Iterator[TilePosition]:
        sizes, chunks = self.header.sizes, self.header.chunks
        for row in range(ceil(sizes["scenario"] / chunks["scenario"])):
            for column in range(ceil(sizes["block"] / chunks["block"])):
                yield row, column

    def asked_tiles(self, places: Array | None = None, span: range | None = None) -> Iterator[TilePosition]:
        """The tiles that the study needs: all, or those of the scenarios at `places` and of a `span`."""
        chosen = slice(None) if places is None else places
        chunks = self.header.chunks
        longest = np.zeros(ceil(self.header.sizes["scenario"] / chunks["scenario"]), int)
        np.maximum.at(
            longest, self.request.scenarios[chosen] // chunks["scenario"], self.request.replications[chosen]
        )
        for row in np.flatnonzero(longest).tolist():
            start, stop = (0, longest[row]) if span is None else (span.start, min(span.stop, longest[row]))
            for column in range(start // chunks["replicate"], ceil(stop / chunks["replicate"])):
                yield row, column

    def wanted(self, tile: TilePosition) -> Array:
        """Replicates asked for, by (scenario, estimator, target, block) of the tile."""
        starts = np.array(self.blocks_of(tile)) * BLOCK
        return np.clip(self.request.wanted(self.scenarios_of(tile))[..., None] - starts, 0, BLOCK)

    @cached_property
    def corrections(self) -> Corrections:
        return Corrections(self.header, self.axes)

    @cached_property
    def rows_of_method(self) -> dict[str, list[int]]:
        """Positions along `estimator`."""
        rows: dict[str, list[int]] = {}
        for row, estimator in enumerate(self.axes.estimators):
            rows.setdefault(estimator.method, []).append(row)
        return rows

    @cached_property
    def diagnostics_of_method(self) -> dict[str, list[int]]:
        """Positions along `diagnostic`."""
        return {
            method: [row for row, (owner, _) in enumerate(self.axes.diagnostics) if owner == method]
            for method in self.rows_of_method
        }
