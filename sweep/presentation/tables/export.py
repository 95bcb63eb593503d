"""Every replicate in one file, for other programs. Memory holds one piece at a time."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimators import InputError
from sweep.arrays import Array
from sweep.presentation.tables.records import csv_line
from sweep.results.corrections import corrections_of
from sweep.results.files import library, replacing, writable
from sweep.results.frames import Column, rows_of
from sweep.results.replicates import OF_CELLS, STATUSES, VALUES, label_columns, long_parts, selected_pieces
from sweep.results.selection import Selection
from sweep.store.layout import BLOCK, DATA

ROW_GROUP = 200_000
"""Rows that Parquet compresses together."""


def export(selection: Selection, path: str | PathLike[str]) -> tuple[Path, list[str]]:
    """The file, and what its reader should be told."""
    file, reader = writable(path), selection.reader
    writer = {".csv": _csv, ".parquet": _parquet, ".nc": _netcdf}.get(file.suffix.lower())
    if writer is None:
        raise InputError(f"The name {path} implies no format. End it in .csv, .parquet or .nc.")
    with replacing(file) as draft:
        writer(selection, draft)
    notes = ["The study is partial: the file holds the replicates that are done."] * reader.partial
    return file, notes + corrections_of(reader, selection.outdated, selection.places("estimator"))


def _csv(selection: Selection, path: Path) -> None:
    before, after = label_columns(selection)
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(csv_line([*before, *VALUES, *after]) + "\n")
        for positions, values in long_parts(selection):
            # Labels are spelt once for each run of rows that share them.
            starts = (
                np.diff(positions["estimator"], prepend=-1) | np.diff(positions["target"], prepend=-1) != 0
            )
            firsts, run = {name: each[starts] for name, each in positions.items()}, np.cumsum(starts) - 1
            head, tail = (_spelt(columns, firsts)[run] for columns in (before, after))
            texts = [STATUSES[each] if name == "status" else _numbers(each) for name, each in values.items()]
            file.writelines(",".join(row) + "\n" for row in zip(head, *texts, tail, strict=True))


def _spelt(columns: dict[str, Column], positions: dict[str, Array]) -> Array:
    frame = pd.DataFrame(
        {name: labels[positions[dimension]] for name, (dimension, labels) in columns.items()}
    )
    return np.array([csv_line(row) for row in rows_of([frame], columns)], object)


def _numbers(values: Array) -> Array:
    """In full precision, each distinct one spelt once. R and pandas both read Inf."""
    distinct, which = np.unique(values, return_inverse=True)
    texts = np.array(list(map(repr, distinct.tolist())), object)
    texts[np.isnan(distinct)], texts[distinct == np.inf], texts[distinct == -np.inf] = "", "Inf", "-Inf"
    return texts[which]


def _parquet(selection: Selection, path: Path) -> None:
    arrow, parquet = (library(name, "export", "Writing .parquet") for name in ("pyarrow", "pyarrow.parquet"))
    before, after = label_columns(selection)

    def coded(labels: Array) -> Any:
        if labels.dtype != object:
            return arrow.array(labels, from_pandas=True)
        return arrow.array([label or None for label in labels], arrow.string()).dictionary_encode()

    labels = {name: (dimension, coded(each)) for name, (dimension, each) in (before | after).items()}
    kinds = {name: each.type for name, (_, each) in labels.items()} | {"status": coded(STATUSES).type}
    kinds |= {"replicate": arrow.int64(), "failures": arrow.int32()}
    schema = arrow.schema([(name, kinds.get(name, arrow.float64())) for name in (*before, *VALUES, *after)])
    with parquet.ParquetWriter(path, schema) as writer:
        waiting = schema.empty_table()
        for positions, values in long_parts(selection):
            columns = {name: each.take(positions[dimension]) for name, (dimension, each) in labels.items()}
            columns |= {name: arrow.array(each, from_pandas=True) for name, each in values.items()}
            columns["status"] = coded(STATUSES).take(values["status"])
            waiting = arrow.concat_tables([waiting, arrow.table(columns, schema)])
            if len(waiting) >= ROW_GROUP:
                writer.write_table(waiting)
                waiting = schema.empty_table()
        if len(waiting):
            writer.write_table(waiting)


def _netcdf(selection: Selection, path: Path) -> None:
    """The variables of `Results.replicates`, less the messages."""
    import xarray as xr

    from sweep.results.selectable import labelled

    netcdf, _ = (library(name, "export", "Writing .nc") for name in ("h5netcdf", "h5py"))
    reader, methods = selection.reader, set(selection.column("method"))
    longest = int(reader.replications[selection.places("scenario")].max())
    kept = [row for row, (method, _) in enumerate(reader.diagnostics) if method in methods]
    coordinates: dict[str, Any] = {"truth": (("scenario", "target"), selection.truth)}
    if kept:
        coordinates["diagnostic"] = np.array([": ".join(reader.diagnostics[row]) for row in kept], object)
    attributes = {name: reader.study[name] for name in ("name", "seed", "level")} | {
        "partial": int(reader.partial)
    }
    frame = labelled(xr.Dataset(coords=coordinates, attrs=attributes), selection)
    frame.to_netcdf(path, engine="h5netcdf")
    names = [*OF_CELLS, "status", "failures", "duration", *["diagnostics"] * bool(kept)]
    names += ["realised"] * bool(reader.predicted[selection.places("target")].any())
    chunk: dict[Any, int] = {**frame.sizes, "scenario": 1, "replicate": min(BLOCK, longest)}
    with netcdf.File(path, "a") as file:
        file.dimensions["replicate"] = longest
        numbers = file.create_variable("replicate", ("replicate",), "int64")
        for start in range(0, longest, ROW_GROUP):
            numbers[start : start + ROW_GROUP] = np.arange(start, min(start + ROW_GROUP, longest))
        for name in names:
            about = DATA[name]
            options = {"chunks": about.shape(chunk), "compression": "gzip", "compression_opts": 1}
            variable = file.create_variable(
                name, about.dimensions, about.dtype, fillvalue=about.fill, **options
            )
            variable.attrs.update(reader.snapshot.header.array_metadata(name)["attributes"])
            if about.dtype != "float64":  # or readers would turn the whole numbers into floats
                del variable.attrs["_FillValue"]
        for scenario, piece in selected_pieces(selection, diagnostics=bool(kept)):
            stop = min(piece.start + len(piece.duration), longest)
            for name in names:
                values = getattr(piece, name)[kept if name == "diagnostics" else ...]
                file[name][scenario, ..., piece.start : stop] = values[..., : stop - piece.start]
