"""Runs a study into a store, from the lock to the last commit."""

import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import clusters
from estimators.language import quoted
from sweep.errors import RunError, StoreError
from sweep.execution.engine import Engine, Resources
from sweep.execution.planner import Planner
from sweep.execution.precision import next_replications, relative_mcse
from sweep.execution.progress import Progress
from sweep.quantities import counted, duration
from sweep.store import growth
from sweep.store.files import Files
from sweep.store.header import find_header
from sweep.store.hints import plugin_options
from sweep.store.lock import write_lock
from sweep.store.meanings import refuse_changes
from sweep.store.reader import StoreReader
from sweep.store.snapshot import Snapshot
from sweep.study.design import Design


def run_study(
    design: Design,
    files: Files,
    resources: Resources,
    progress: Progress,
    resume_with: str = "",
    refresh: bool = False,
    plugins: Sequence[Path] | None = None,
) -> None:
    """Make the store hold all of `design`, and with `refresh` replace what has since been corrected.

    `resume_with` and `plugins` are the options to repeat after an interruption.
    """
    began = time.monotonic()
    engine = Engine(resources, progress)
    if (header := find_header(files)) and header.sizes:
        refuse_changes(files, header, design)
    resume = f"sweep resume {quoted(files.name)} {resume_with}".strip() + " --refresh" * refresh
    resume += plugin_options(design.definitions, design.estimators, plugins)
    with write_lock(files, progress.note):
        try:
            with engine:
                store = growth.prepare(files, design)
                progress.note("\n".join([_opening(design, store), *design.remarks]))
                planner = Planner(design, store.axes, refresh)
                store = engine.fill(store, planner)
                if design.table.precision and not store.header.finished:
                    store = _refine(store, planner, engine)
                growth.amended(store, finished=True)
        except KeyboardInterrupt:
            progress.note(f"Interrupted. Finished work is stored. Continue with: {resume}")
            raise
        except (RunError, clusters.ClusterError) as error:
            raise RunError(f"{error}\nFinished work is stored. Continue with: {resume}") from error
        except StoreError as error:
            if not isinstance(error.__cause__, OSError) or find_header(files) is None:
                raise
            raise StoreError(f"{error}\nWhat was stored is safe. Continue with: {resume}") from error
    if engine.computed:
        progress.note(
            f"Computed {counted(engine.computed, 'replicate')} in {duration(time.monotonic() - began)}."
        )
    else:
        progress.note("Nothing to compute: the store already holds all of it.")


def _refine(store: Snapshot, planner: Planner, engine: Engine) -> Snapshot:
    """Add replications, round by round, until each scenario is precise enough or at the maximum."""
    precision = planner.design.table.precision
    assert precision is not None
    achieved = np.zeros(len(store.request.scenarios))
    open_places = np.arange(len(achieved))
    while True:
        achieved[open_places] = relative_mcse(StoreReader(store.files.address), open_places)
        wanted = next_replications(store.request.replications, achieved, precision)
        open_places = np.flatnonzero(wanted > store.request.replications)
        if not len(open_places):
            break
        engine.progress.note(
            f"Not yet precise enough: {counted(len(open_places), 'scenario')}, now taken to at most "
            f"{wanted.max():,} replications."
        )
        store = engine.fill(growth.with_replications(store, wanted), planner)
    if short := int((achieved > precision.relative_mcse).sum()):
        engine.progress.note(
            f"{counted(short, 'scenario')} stopped at max_replications, short of the precision asked for: "
            f"the worst relative error of an MSE is {achieved.max():.2g}."
        )
    return store


def _opening(design: Design, store: Snapshot) -> str:
    table = design.table
    replications = f"{'at least ' if table.precision else ''}{counted(table.replications, 'replication')}"
    scenarios = counted(len(design.settings), "scenario")
    line = f"{table.name}: {scenarios}, {replications}, stored in {store.files.name}"
    sizes = store.header.sizes
    asked = {"scenario": design.settings, "estimator": design.estimators, "target": design.targets}
    fewer_replicates = not table.precision and table.replications < sizes["replicate"]
    if fewer_replicates or any(len(labels) < sizes[name] for name, labels in asked.items()):
        line += "\nAn earlier study asked for more. Nothing is deleted, but summaries show only this one."
    return line
