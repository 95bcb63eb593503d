"""Figures must not depend on how replicates are cut, merged or shared among workers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import sweep
from sweep.results import sharing, stream
from sweep.results.statistics.intervals import IntervalMeasures
from sweep.results.statistics.windows import Median
from tests.sweep.results.studies import results_of, store_of


def awkward(rng, size):
    return np.stack(
        [
            rng.normal(size=size),
            rng.standard_cauchy(size),
            rng.integers(0, 3, size),
            np.full(size, 7.0),
            np.sort(rng.normal(size=size)),
            np.where(np.arange(size) < size // 2, np.nan, rng.normal(size=size)),
            np.where(rng.random(size) < 0.5, np.inf, 1.0) * np.where(rng.random(size) < 0.3, -1, 1),
        ]
    )


def in_stretches(rng, size, new, add):
    """One accumulator for each of some random stretches, fed in random pieces, and then merged."""
    cuts = np.split(np.arange(size), np.unique(rng.integers(1, size, 12)))
    whole, *later = [new() for _ in range(4)]
    for each, pieces in zip([whole, *later], np.array_split(np.arange(len(cuts)), 4), strict=True):
        for piece in pieces:
            add(each, cuts[piece])
    for each in later:
        whole.merge(each)
    return whole, cuts


@pytest.mark.parametrize("seed", range(5))
def test_medians_are_exact_however_they_are_merged(seed):
    rng = np.random.default_rng(seed)
    values = awkward(rng, size := int(rng.integers(100, 30_000)))

    def add(median, columns):
        median.add(values[:, columns], (~np.isnan(values[:, columns])).sum(axis=1))

    with np.errstate(all="ignore"):
        median, cuts = in_stretches(rng, size, Median, add)
        median.settle()
        for columns in cuts:
            median.revisit(values[:, columns])
        np.testing.assert_allclose(median.measured().value, np.nanmedian(values, axis=1), rtol=1e-15)


def test_a_median_of_independent_replicates_needs_one_visit_and_little_memory():
    rng, median = np.random.default_rng(0), Median()
    for _ in range(200):
        median.add(np.stack([rng.standard_cauchy(5000), np.ones(5000)]), np.array([5000, 5000]))
    assert median._window.sizes().max() < 20 * np.sqrt(1e6)
    median.settle()
    assert not median.needs_revisit


@pytest.mark.parametrize("seed", range(5))
def test_bias_eliminated_coverage_is_exact_however_it_is_merged(seed):
    rng = np.random.default_rng(seed)
    estimate = awkward(rng, size := int(rng.integers(100, 30_000)))[:-1]
    lower, upper = estimate - rng.integers(0, 3, size), estimate + rng.integers(0, 3, size)

    def add(measures, columns):
        measures.add(lower[:, columns], upper[:, columns], np.zeros(1), estimate[:, columns])

    with np.errstate(all="ignore"):
        measures, cuts = in_stretches(
            rng, size, lambda: IntervalMeasures(["bias_eliminated_coverage"], 0.95), add
        )
        measures.settle()
        for columns in cuts:
            measures.revisit(lower[:, columns], upper[:, columns])
    centre = np.nanmean(estimate, axis=1, keepdims=True)
    expected = ((lower <= centre) & (centre <= upper)).sum(axis=1) / (~np.isnan(lower)).sum(axis=1)
    np.testing.assert_array_equal(measures.measures()["bias_eliminated_coverage"].value, expected)


def everything(results):
    return (
        results.summary(reference="mle", risk=lambda estimate, truth: abs(estimate - truth) ** 3),
        results.compare("width"),
        results.compare("rmse", among="prior"),
        results.table(),
    )


@pytest.fixture
def short_stretches(monkeypatch):
    for name in ("STRETCH_VALUES", "KEPT_BYTES"):
        monkeypatch.setattr(stream, name, 0)
    monkeypatch.setattr(stream, "_width", lambda reader: 1000)
    monkeypatch.setattr(sharing, "TASK_VALUES", 1)


def test_stretches_change_only_the_rounding(request):
    whole = everything(results_of("exponential"))
    request.getfixturevalue("short_stretches")
    cut = everything(results_of("exponential"))
    xr.testing.assert_allclose(whole[0], cut[0], rtol=1e-9)
    for first, second in zip(whole[1:3], cut[1:3], strict=True):
        pd.testing.assert_frame_equal(first, second, rtol=1e-9)
    assert whole[3] == cut[3]


@pytest.mark.slow
def test_workers_give_the_same_bits(short_stretches, client, cli):
    here, there = (
        everything(results_of("exponential")),
        everything(sweep.open(store_of("exponential"), cluster=client)),
    )
    xr.testing.assert_identical(here[0], there[0])
    assert here[1].equals(there[1]) and here[2].equals(there[2]) and here[3] == there[3]
    for command in ("summary", "rank"):
        words = command, store_of("exponential"), "--format", "csv"
        assert cli(*words).out == cli(*words, "--cluster", client.scheduler.address).out != ""


@pytest.mark.slow
def test_a_large_store_gets_all_cores_unasked(monkeypatch):
    expected, started = results_of("rivals").to_pandas("selected_share,d_abs"), []
    connect = sharing.clusters.connect
    monkeypatch.setattr(
        sharing.clusters, "connect", lambda *spec, **how: started.append(spec) or connect(*spec, **how)
    )
    results_of("rivals").summary()
    assert not started
    monkeypatch.setattr(sharing, "WORTH_WORKERS", 0)
    assert results_of("rivals").to_pandas("selected_share,d_abs").equals(expected)
    assert bool(started) == (sharing.clusters.describe()[1] > 1)


def test_a_rows_bits_do_not_depend_on_its_neighbours():
    values = xr.DataArray(np.random.default_rng(1).normal(size=(5, 40_000)), dims=["case", "replicate"])
    values[0, 5] = np.nan
    options = {"se": 1, "reference": values[4] + 1}
    xr.testing.assert_equal(
        sweep.performance(values, 1, **options).isel(case=2), sweep.performance(values[2], 1, **options)
    )
