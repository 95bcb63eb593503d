"""`sweep.plan`: what it counts, and that no study keeps it waiting."""

import time

import pytest

import estimators
import sweep
from sweep.execution import forecast
from sweep.execution.planner import Job, Planner
from sweep.execution.trials import _rungs
from sweep.store.axes import Axes
from sweep.store.files import files_at
from sweep.store.growth import extended
from sweep.store.snapshot import Snapshot
from sweep.study.design import read_design
from tests.sweep.stores import EXPONENTIAL, contents, run_here

STUDY = {"n": [5, 6], "replications": 1500, "model": EXPONENTIAL}


@pytest.mark.parametrize(
    ("change", "lacking"),
    [
        ({}, {}),
        ({"replications": 10**9}, {("mle",): 2 * (10**9 - 1500)}),
        ({"n": range(5, 15)}, {("mle",): 8 * 1500}),
        ({"methods": ["mle", "conjugate"], "replications": 700}, {("conjugate",): 2 * 700}),
    ],
)
def test_only_what_the_store_lacks_is_counted(change, lacking, tmp_path):
    store = Snapshot.read(files_at(run_here(STUDY, tmp_path / "s.zarr")))
    design, found = read_design(STUDY | change), {}
    axes = extended(store.axes, design)
    for job, times in forecast._lacking(Planner(design, axes), axes, store):
        found[job.fitting.methods] = found.get(job.fitting.methods, 0) + times * job.replicates
    assert found == pytest.approx(lacking)


def test_a_huge_grid_is_represented_by_an_even_sample():
    model = EXPONENTIAL | {"parameters": {"rate": range(1, 1001)}}
    design = read_design({"n": range(1, 1001), "model": model}, most=1000)
    assert 300 < len(design.settings) < 1500
    assert sum(design.stands_for[each.analyses[0]] for each in design.settings.values()) == pytest.approx(1e6)
    for values in zip(*((each.n, each.values["rate"]) for each in design.settings), strict=True):
        assert sum(values) / len(values) == pytest.approx(500, rel=0.1)


def test_a_finished_store_needs_no_trial_and_a_changed_meaning_is_refused(tmp_path):
    before = contents(store := run_here(STUDY, tmp_path / "s.zarr"))
    plan = sweep.plan(STUDY, store)
    assert (plan.scenarios, plan.replicates, plan.seconds) == (2, 0, 0)
    assert "holds all of it" in " ".join(str(plan).split())
    with pytest.raises(estimators.InputError, match="seed: 0 in the store"):
        sweep.plan(STUDY | {"seed": 1}, store)
    assert contents(store) == before


@pytest.mark.parametrize("keys", [{"methods": "mcmc(draws=1e6)"}, {"intervals": "boot_t(resamples=1e5)"}])
def test_a_trial_starts_small_and_ends_at_the_job_itself(keys):
    design = read_design(STUDY | keys)
    setting = next(iter(design.settings.values()))
    job = Job(0, 0, 1000, setting, Planner(design, extended(Axes(), design)).fitting(setting.analyses[0]))
    rungs = list(_rungs(job))
    assert rungs[0].work < 1e-3
    assert [rung.work for rung in rungs] == sorted({rung.work for rung in rungs})
    assert rungs[-1] == (job.fitting, 1000, 1)


@pytest.mark.slow
def test_a_slow_estimator_is_timed_on_a_few_replicates(forget_plugins, tmp_path):
    @estimators.register_estimator("patient")
    def patient(sample):
        time.sleep(0.3)
        return {"rate": 1.0}

    plan = sweep.plan(STUDY | {"methods": "patient"}, tmp_path / "s.zarr")
    assert 0.5 < plan.core_seconds / (0.3 * 3000) < 2


@pytest.mark.slow
def test_one_that_never_returns_is_left_behind(forget_plugins, monkeypatch, tmp_path):
    @estimators.register_estimator("stuck")
    def stuck(sample):
        time.sleep(3600)

    monkeypatch.setattr(forecast, "_DEADLINE_SECONDS", 1)
    assert "ran out of time" in str(sweep.plan(STUDY | {"methods": ["mle", "stuck"]}, tmp_path / "s.zarr"))
