"""Tiles that workers encode, and slow blocks that they share: the same bytes, and the same promises."""

import numpy as np
import pytest
import xarray

from sweep.execution import costs
from sweep.execution.backlog import Backlog
from sweep.execution.planner import Planner
from sweep.execution.repair import find_faults
from sweep.execution.tasks import compute
from sweep.store import growth
from sweep.store.commits import Sealer, commit, commit_sealed
from sweep.store.files import files_at
from sweep.store.layout import DATA
from sweep.store.reader import StoreReader
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import tiles_with
from sweep.study.design import read_design
from tests.sweep.stores import EXPONENTIAL, SMALL, contents, killed_copies, run_here

SLOW = {
    "n": 6,
    "replications": 1030,
    "methods": ["mle", "mcmc(draws=200, burn_in=0)"],
    "intervals": "boot_p(resamples=40)",
    "model": EXPONENTIAL,
}


def computed(job):
    return compute(job.order(), job.setting.experiment(), 0)


def sealed_run(study, path):
    design = read_design(study | {"seed": 0})
    store = growth.under_way(growth.prepare(files_at(path), design))
    sealed = []
    for position, jobs in list(Planner(design, store.axes).pending(store)):
        blocks = list(map(computed, jobs))
        if jobs[0].opens:
            sealed.append(Sealer(store)(blocks))
        else:
            commit(store, position, blocks)
    commit_sealed(store, sealed, tiles_with(store.files, DATA))
    growth.amended(store, finished=True)


@pytest.mark.slow
def test_a_kill_in_a_sealed_commit_shows_no_unwritten_number_and_leaves_nothing_behind(tmp_path, monkeypatch):
    study = SMALL | {"seed": 0, "replications": 20}
    start = run_here(study, tmp_path / "start.zarr", keep=lambda job: False)
    # What a run of more replicates left, when it was killed just before its ledger.
    more = run_here(study | {"replications": 30}, tmp_path / "more.zarr")
    for name in ("estimate", "se", "lower", "upper", "status"):
        for chunk in (more / name).glob("c.*"):
            (start / name / chunk.name).write_bytes(chunk.read_bytes())
    expected, kills = contents(run_here(study, tmp_path / "whole.zarr")), 0
    for store in killed_copies(start, lambda path: sealed_run(study, path), monkeypatch):
        data = xarray.open_zarr(store, chunks=None)
        assert np.isfinite(data.estimate.fillna(data.lower).values[data.status.values == 0]).all()
        assert find_faults(files_at(store)) == []
        kills += 1
    assert kills > 8
    assert contents(start.with_name("killed.zarr")) == expected


@pytest.fixture
def all_slow(monkeypatch):
    monkeypatch.setattr(costs.Costs, "seconds", lambda self, job: job.replicates / 8)


def test_parts_in_any_order_give_the_bytes_of_whole_blocks(all_slow, tmp_path):
    expected = contents(run_here(SLOW, tmp_path / "whole.zarr"))
    design, path = read_design(SLOW), run_here(SLOW, tmp_path / "s.zarr", keep=lambda job: False)
    store = Snapshot.read(files_at(path))
    planner, spent = Planner(design, store.axes), costs.Costs()
    spent.expect(job for _, jobs in planner.pending(store) for job in jobs)
    backlog = Backlog(store, planner, spent, planner.pending(store))
    jobs = [job for task in iter(lambda: backlog.take(1), []) for job in task]
    assert {job.fitting.methods for job in jobs if job.start} == {(label,) for label in SLOW["methods"]}
    assert sum(job.replicates * job.share for job in jobs) == 1030

    late = next(job for job in jobs if job.start)
    commit(store, (0, 0), [computed(late)])
    assert StoreReader(path).done.sum() == 0
    for number in np.random.default_rng(1).permutation(len(jobs)):
        if ready := backlog.in_order(jobs[number], computed(jobs[number])):
            commit(store, (0, 0), ready)
    growth.amended(store, finished=True)
    assert contents(path) == expected


@pytest.mark.slow
def test_so_do_parts_on_workers(all_slow, run, tmp_path):
    assert contents(run(SLOW)) == contents(run_here(SLOW, tmp_path / "whole.zarr"))
