"""`sweep.run` and `sweep.open`."""

import re
from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from sweep.store.files import Location, files_at
from sweep.store.reader import StoreReader

if TYPE_CHECKING:
    from sweep.api.results import Results
    from sweep.study.study import Study


def run(
    study: "Study | Mapping[str, Any] | str | PathLike[str]",
    store: Location | None = None,
    *,
    replications: int | None = None,
    cluster: Any = None,
    workers: int | None = None,
    wait: float | str | None = None,
    dashboard: bool = False,
    progress: bool = True,
    refresh: bool = False,
) -> "Results":
    """Run a study, or whatever of it the store lacks, and return its results.

    Args:
        study: A study file, a bundled study's name, or a `Study`.
        store: A folder or an fsspec URL. By default NAME.zarr, in the working folder.
        replications: Replaces the study's own number.
        cluster: What `--cluster` takes, or your own `distributed.Client`. By default, local processes.
        workers: How many workers to start. By default, one for each core.
        wait: How long to go without any worker before giving up: seconds, or a text such as "10min".
        dashboard: Whether to serve Dask's dashboard on loopback. Its link is reported with the progress.
        progress: Whether to report on standard error.
        refresh: Whether to compute again the stored results that a later release has corrected.
    """
    from sweep.execution.engine import Resources
    from sweep.execution.progress import Progress
    from sweep.execution.runner import run_study
    from sweep.study.design import read_design

    design = read_design(study, replications)
    files = files_at(default_store(study, design.table.name) if store is None else store)
    run_study(
        design, files, Resources(cluster, workers, wait, dashboard), Progress(progress), refresh=refresh
    )
    return open(files.address)


def open(store: Location, *, cluster: Any = None, workers: int | None = None) -> "Results":
    """The results in a store, also while a run is writing to it.

    A large store is summarised on all cores, or on the `cluster` and `workers` given as for `run`. Those
    must be able to read the store.
    """
    from sweep.api.results import Results

    return Results(StoreReader(store), cluster, workers)


def default_store(study: object, name: str) -> str:
    """Named after the study's file, or else after the study."""
    from sweep.study.study import locate

    if isinstance(study, str | PathLike) and (path := locate(study)).is_file():
        return f"{path.stem}.zarr"
    return (re.sub(r"[^\w-]+", "-", name).strip("-")[:100] or "study") + ".zarr"
