"""Small studies, and ways to compare stores that rely on plain xarray alone."""

import os
import shutil
import sys
from itertools import count
from pathlib import Path

import numpy as np
import xarray

import sweep
from sweep.execution.planner import Planner
from sweep.execution.tasks import compute
from sweep.store import disk, files, growth
from sweep.store.commits import commit
from sweep.store.files import files_at
from sweep.study.design import read_design

SWEEP = [sys.executable, "-m", "sweep"]
LABELS = ("distribution", "parameters", "n", "censoring", "known", "prior", "fit", "sizes")

WEIBULL = {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}}
EXPONENTIAL = {"distribution": "exponential", "parameters": {"rate": 2}, "prior": "gamma(2, 1)"}
SMALL = {
    "seed": 7,
    "replications": 1200,
    "n": [8, 15],
    "censoring": "type2(fraction=0.75)",
    "intervals": "wald",
    "model": [WEIBULL, EXPONENTIAL | {"methods": ["mle", "conjugate"]}],
}


def by_label(store):
    """Every computed row of replicates, as bytes, under its labels."""
    data = xarray.open_zarr(store, chunks=None).load()
    rows = {}
    for s in range(data.sizes["scenario"]):
        scenario = tuple(data[name].values[s] if name in data else "" for name in LABELS)
        drawn = data.failures.values[s] >= 0
        for name in ("failures", "duration"):
            rows[scenario, name] = data[name].values[s, drawn].tobytes()
        for d, diagnostic in enumerate(data.diagnostic.values):
            values = data.diagnostics.values[s, d]
            rows[scenario, diagnostic] = values[~np.isnan(values)].tobytes()
        for e, t in np.argwhere((data.status.values[s] >= 0).any(axis=-1)):
            computed = data.status.values[s, e, t] >= 0
            cell = scenario, data.estimator.values[e], data.target.values[t]
            rows[*cell, "truth"] = data.truth.values[s, t].tobytes()
            if "realised" in data:
                values = data.realised.values[s, t, computed]
                rows[*cell, "realised"] = values[~np.isnan(values)].tobytes()
            for name in ("estimate", "se", "lower", "upper", "status"):
                rows[*cell, name] = data[name].values[s, e, t, computed].tobytes()
    return {key: content for key, content in rows.items() if content}


def summary_by_label(store):
    """The summary without the scenarios' numbers, which follow the order of their arrival in the store."""
    summary = sweep.open(store).summary()
    return summary.drop_indexes(list(summary.xindexes)).drop_vars("scenario")


def contents(store):
    return {
        str(path.relative_to(store)): path.read_bytes() for path in Path(store).rglob("*") if path.is_file()
    }


def chunk_files(store, name):
    return sorted(Path(store, name).glob("c.*[0-9]"))


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 4
    path.write_bytes(content)


def run_here(study, location, keep=lambda job: True, refresh=False, change=lambda computed: computed):
    """A run without Dask or threads, of the jobs to `keep`, for tests that need one exact order of writes.

    `change` alters each computed block, as other numerics would.
    """
    design = read_design(study)
    store = growth.prepare(files_at(os.fspath(location)), design)
    skipped = False
    for position, jobs in list(Planner(design, store.axes, refresh).pending(store)):
        kept = list(filter(keep, jobs))
        skipped |= len(kept) < len(jobs)
        store = growth.under_way(store)
        blocks = [compute(job.order(), job.setting.experiment(), design.table.seed) for job in kept]
        commit(store, position, list(map(change, blocks)), refresh)
    growth.amended(store, finished=not skipped)
    return location


class Killed(BaseException):
    pass


def killed_copies(start, work, monkeypatch):
    """A copy of the store `start` for each rename or deletion of `work(store)`, killed just before it."""
    store, steps_left, delete = start.with_name("killed.zarr"), -1, files.Folder.delete
    rename = disk._rename

    def step():
        nonlocal steps_left
        steps_left -= 1
        if steps_left == -1:
            raise Killed

    monkeypatch.setattr(disk, "_rename", lambda partial: step() or rename(partial))
    monkeypatch.setattr(disk, "_write", lambda path, content, sync=True: path.write_bytes(content))
    monkeypatch.setattr(disk, "_sync_folder", lambda folder: None)
    monkeypatch.setattr(files.Folder, "delete", lambda self, key: step() or delete(self, key))
    for survived in count():
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(start, store)
        steps_left = survived
        try:
            work(store)
        except Killed:
            yield store
        else:
            steps_left = -1
            return
