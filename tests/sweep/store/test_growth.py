import shutil

import numpy as np
import pytest
import xarray

import sweep
from estimators import InputError
from sweep.execution.planner import Planner
from sweep.execution.repair import find_faults
from sweep.store import growth
from sweep.store.files import files_at
from sweep.study.design import read_design
from tests.sweep.stores import (
    EXPONENTIAL,
    SMALL,
    WEIBULL,
    by_label,
    contents,
    killed_copies,
    run_here,
    summary_by_label,
)

BAYES = EXPONENTIAL | {"methods": ["mle", "conjugate"]}
OWN = {"parameters": "rate", "survival": "exp(-rate*x^2)"}
EDITS = [
    {"n": [8, 10, 15]},
    {"censoring": ["complete", "type2(fraction=0.75)"]},
    {"losses": ["linex(c=1)", "squared_error"]},
    {"intervals": ["equal_tailed", "log", "wald"]},
    {"targets": ["mean", "survival(t=1)"]},
    {
        "model": [
            BAYES | {"methods": ["quadrature", "mle", "conjugate"], "prior": "gamma([1, 2], 1)"},
            WEIBULL,
        ]
    },
]


def pending(study, store):
    design = read_design(study)
    prepared = growth.prepare(files_at(store), design)
    return [job for _, jobs in Planner(design, prepared.axes).pending(prepared) for job in jobs]


@pytest.mark.parametrize(
    ("seed", "first"), [(0, 11), *(pytest.param(seed, 1001, marks=pytest.mark.slow) for seed in (1, 2))]
)
@pytest.mark.slow
def test_growth_in_any_order_keeps_every_value_and_equals_a_fresh_run(seed, first, run):
    study, every_edit = SMALL | {"replications": first}, [{"replications": first + 1000}, *EDITS]
    stored = by_label(run(study, "grown.zarr"))
    for edits in np.array_split(np.random.default_rng(seed).permutation(every_edit), 3):
        for edit in edits:
            study = study | edit
        before, stored = stored, by_label(run(study, "grown.zarr"))
        assert all(stored[key].startswith(values) for key, values in before.items())
    grown, fresh = run(study, "grown.zarr"), run(study, "fresh.zarr")
    assert stored == by_label(fresh)
    assert summary_by_label(grown).equals(summary_by_label(fresh))
    assert find_faults(files_at(grown)) == []


@pytest.mark.parametrize(
    ("edit", "work"),
    [
        ({}, set()),
        ({"replications": 10, "n": 8, "intervals": []}, set()),
        ({"losses": ["squared_error", "entropy"]}, {(s, b, ("conjugate",)) for s in (2, 3) for b in (0, 1)}),
        ({"n": [8, 9], "model": WEIBULL}, {(4, 0, ("mle",)), (4, 1, ("mle",))}),
        ({"replications": 2100, "n": 8, "model": WEIBULL}, {(0, 1, ("mle",)), (0, 2, ("mle",))}),
    ],
)
def test_only_what_is_missing_is_computed(edit, work, tmp_path):
    store = run_here(SMALL, tmp_path / "s.zarr")
    assert {(job.scenario, job.block, job.fitting.methods) for job in pending(SMALL | edit, store)} == work


def test_asking_for_less_deletes_nothing(run):
    before = by_label(store := run(SMALL))
    run(SMALL | {"replications": 100, "n": 8, "model": WEIBULL})
    assert by_label(store) == before
    assert int(sweep.open(store).summary().used.max()) == 100
    assert pending(SMALL, store) == []


def test_a_recomputed_value_does_not_replace_a_stored_one(tmp_path, monkeypatch):
    """As when a study moves to a machine that rounds otherwise."""
    from tests.sweep import stores

    before = by_label(store := run_here(SMALL, tmp_path / "s.zarr"))
    exact = stores.compute
    monkeypatch.setattr(
        stores, "compute", lambda *job: (c := exact(*job))._replace(values=c.values * (1 + 1e-15))
    )
    after = by_label(run_here(SMALL | {"replications": 1500, "targets": "mean"}, store))
    assert all(after[key].startswith(values) for key, values in before.items())
    assert find_faults(files_at(store)) == []


@pytest.mark.parametrize(
    ("edit", "difference"),
    [
        ({"seed": 8}, "seed: 7 in the store, 8 now"),
        ({"level": 0.9}, "level: 0.95 in the store, 0.9 now"),
        (
            {"distributions": {"own": OWN | {"survival": "exp(-rate*x^3)"}}},
            r'x\^2\)" in the store, .*x\^3\)" now',
        ),
        (
            {"distributions": {"own": OWN, "exponential": OWN}},
            "distribution exponential: built in in the store",
        ),
    ],
)
def test_an_edit_that_changes_the_meaning_is_refused(edit, difference, tmp_path, run):
    models = [EXPONENTIAL, EXPONENTIAL | {"distribution": "own"}]
    study = {"seed": 7, "n": 5, "replications": 10, "model": models, "distributions": {"own": OWN}}
    store = run_here(study, tmp_path / "study.zarr")
    run_here(
        study | {"model": WEIBULL, "distributions": {}}, store
    )  # the store remembers a name that has left
    before = contents(store)
    with pytest.raises(InputError, match=difference):
        run(study | edit)
    assert contents(store) == before
    assert pending(study | {"distributions": {"own": OWN | {"survival": "exp(-rate * x**2)"}}}, store) == []


@pytest.mark.parametrize("growing", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_kill_at_any_write_is_made_good_by_the_next_run(growing, tmp_path, monkeypatch):
    first = {"n": 5, "replications": 20, "model": EXPONENTIAL}
    study = first | {"n": [4, 5], "replications": 30, "targets": "mean", "intervals": "wald"}
    start = tmp_path / "start.zarr"
    start.mkdir()
    if growing:
        run_here(first, start)
    expected = contents(run_here(study, shutil.copytree(start, tmp_path / "calm.zarr")))
    kills = 0
    for store in killed_copies(start, lambda store: run_here(study, store), monkeypatch):
        if growing:
            assert find_faults(files_at(store)) == []
            data = xarray.open_zarr(store, chunks=None)
            assert (np.isfinite(data.estimate.values) | np.isfinite(data.lower.values))[
                data.status.values == 0
            ].all()
        assert contents(run_here(study, store)) == expected, f"killed after {kills} writes"
        kills += 1
    assert kills > 25
