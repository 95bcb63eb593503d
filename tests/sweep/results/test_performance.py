from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import sweep
from estimators.errors import InputError
from sweep.results import arrays

SIMSUM = Path(__file__).parents[4] / "shared" / "reference" / "simsum"
STATA_NAMES = {
    "bias": "bias",
    "empse": "empirical_se",
    "relprec": "relative_precision",
    "mse": "mse",
    "modelse": "model_se",
    "relerror": "relative_error_se",
    "cover": "coverage",
}


def along(values, *dims):
    return xr.DataArray(values, dims=[*dims, "replicate"])


@pytest.mark.skipif(not SIMSUM.is_dir(), reason="Stata's reference results are not beside the repository")
def test_matches_stata_simsum_to_single_precision():
    data = pd.read_csv(SIMSUM / "MIsim.csv").set_index(["method", "dataset"]).to_xarray()
    found = sweep.performance(data.b, 0.5, se=data.se, dim="dataset", reference={"method": "CC"})
    null = sweep.performance(data.b, 0, se=data.se, dim="dataset")
    stata = pd.read_csv(SIMSUM / "MIsim_res_stata.csv")
    assert len(stata) == 24
    single = 2.0**-23
    for stat, value, mcse, method in stata.itertuples(index=False):
        if stat == "power":
            ours = 1 - null.coverage.sel(method=method), null.coverage_mcse.sel(method=method)
        else:
            ours = (found[STATA_NAMES[stat] + twin].sel(method=method) for twin in ("", "_mcse"))
        # A percentage is 100 (ratio - 1), and it is the ratio that Stata holds in single precision.
        floor = 100 * single if stat in ("relprec", "relerror") else 0
        our_value, our_mcse = map(float, ours)
        assert our_value == pytest.approx(value, rel=4 * single, abs=floor), (stat, method)
        assert our_mcse == pytest.approx(mcse, rel=4 * single, abs=0), (stat, method)


def test_the_error_of_the_rmse_of_standard_normal_errors():
    errors = np.random.default_rng(1).standard_normal((400, 1000))
    found = sweep.performance(along(errors, "study"), 0)
    assert found.rmse_mcse.mean() == pytest.approx(1 / np.sqrt(2000), rel=0.01)  # 0.022


def test_every_standard_error_is_the_spread_of_its_measure_over_many_studies():
    rng, studies, size = np.random.default_rng(2), 1500, 400
    shared = rng.standard_normal((studies, size))
    estimate = along(2.1 + 0.5 * shared, "study")
    reference = along(2 + 0.4 * shared + 0.4 * rng.standard_normal((studies, size)), "study")
    se = along(0.5 * np.sqrt(rng.chisquare(30, (studies, size)) / 30), "study")
    found = sweep.performance(estimate, 2, se=se, reference=reference, risk="linex(c=1)")
    measures = [name for name in found if f"{name}_mcse" in found]
    assert len(measures) == 20
    for name in measures:
        ratio = float(np.sqrt((found[f"{name}_mcse"] ** 2).mean()) / found[name].std())
        # Four standard errors of a standard deviation, and the O(n^-1/2) bias of a median's error.
        assert ratio == pytest.approx(1, abs=4 / np.sqrt(2 * studies) + 0.05 * ("median" in name)), name


def test_values_against_their_definitions():
    rng = np.random.default_rng(3)
    estimate, other, se = rng.gamma(5, 0.5, 501), rng.gamma(5, 0.5, 501), rng.uniform(0.8, 1.4, 501)
    found = sweep.performance(estimate, 2, se=se, level=0.9, risk="linex(c=0.5)", reference=other)
    error, half = estimate - 2, stats.norm.ppf(0.95) * se
    expected = {
        "mean": estimate.mean(),
        "relative_bias": error.mean() / 2,
        "rmse": np.sqrt(np.mean(error**2)),
        "mae": np.abs(error).mean(),
        "median_error": np.median(error),
        "median_absolute_error": np.median(np.abs(error)),
        "risk": np.mean(np.exp(0.5 * error) - 0.5 * error - 1),
        "efficiency": np.mean((other - 2) ** 2) / np.mean(error**2),
        "coverage": np.mean(np.abs(error) <= half),
        "bias_eliminated_coverage": np.mean(np.abs(estimate - estimate.mean()) <= half),
        "width": 2 * half.mean(),
    }
    assert {name: float(found[name]) for name in expected} == pytest.approx(expected, rel=1e-12)


def test_a_missing_se_and_unequal_counts_lose_nothing_else():
    rng = np.random.default_rng(4)
    estimate, se = rng.normal(size=(3, 200)), np.ones((3, 200))
    estimate[1, 150:], se[0, :20], se[2] = np.nan, np.nan, np.nan
    found = sweep.performance(along(estimate, "method"), 0, se=along(se, "method"), reference={"method": 0})
    assert found.used.values.tolist() == [200, 150, 200]
    assert found.failed.values.tolist() == [0, 50, 0]
    assert found.used_se.values.tolist() == found.used_intervals.values.tolist() == [180, 150, 0]
    np.testing.assert_allclose(found.mse, np.nanmean(estimate**2, axis=1))
    np.testing.assert_allclose(found.model_se, [1, 1, np.nan])
    assert found.coverage[0] == np.mean(np.abs(estimate[0, 20:]) < 1.959964)
    assert found.efficiency[1] == pytest.approx(
        np.mean(estimate[0, :150] ** 2) / np.nanmean(estimate[1] ** 2)
    )


@pytest.mark.parametrize("seed", range(4))
def test_pieces_change_nothing(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2001, 6000))
    values = np.stack(
        [
            rng.standard_cauchy(size),
            rng.integers(0, 3, size),
            np.full(size, 7.0),
            np.sort(rng.normal(size=size)),
            np.where(np.arange(size) < 1500, np.nan, rng.normal(size=size)),
            np.where(rng.random(size) < 0.999, np.nan, rng.normal(size=size)),
            np.full(size, np.nan),
        ]
    )
    options = {"se": 1.0, "reference": along(rng.normal(size=size)), "risk": "absolute_error"}
    whole = sweep.performance(along(values, "case"), 0.5, **options)
    monkeypatch.setattr(arrays, "PIECE", 1)
    in_pieces = sweep.performance(along(values, "case").chunk(replicate=2000), 0.5, **options)
    xr.testing.assert_allclose(whole, in_pieces, rtol=1e-9, atol=1e-12)
    np.testing.assert_allclose(in_pieces.median_error[:5], np.nanmedian(values[:5], axis=1) - 0.5, atol=1e-15)


@pytest.mark.parametrize("scale", [1e-120, 1e120])
def test_figures_follow_the_unit(scale):
    errors = np.random.default_rng(5).normal(size=300)
    plain, scaled = sweep.performance(errors, 0), sweep.performance(errors * scale, 0)
    assert scaled.mse_mcse / scale**2 == pytest.approx(float(plain.mse_mcse))
    assert scaled.rmse_mcse / scale == pytest.approx(float(plain.rmse_mcse))


def test_a_large_offset_costs_no_digits():
    errors = np.random.default_rng(6).normal(size=300)
    assert sweep.performance(1e9 + errors, 1e9).empirical_se == pytest.approx(errors.std(ddof=1), rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_wild_replicates_are_flagged_and_overflow_is_no_number():
    errors = np.random.default_rng(7).normal(size=(3, 1000))
    errors[1, 0], errors[2, 0] = 100, 1e200
    found = sweep.performance(along(errors, "case"), 0)
    assert found.dominated.values.tolist() == [False, True, True]
    assert np.isnan(found.mse[2]) and found.median_absolute_error[2] == pytest.approx(0.674, abs=0.1)


def test_an_estimate_outside_the_loss_is_not_dropped_from_the_risk():
    assert np.isnan(sweep.performance([1.0, 2.0, -1.0], 1, risk="entropy").risk)


def test_given_intervals_and_a_truth_for_each_case():
    estimate = along([[1.0, 2, 3, 4], [1, 2, 3, 4]], "case")
    truth = xr.DataArray([2.0, 9.0], dims="case")
    found = sweep.performance(estimate, truth, lower=estimate - 1, upper=estimate + 0.5)
    assert found.coverage.values.tolist() == [0.5, 0] and found.width.values.tolist() == [1.5, 1.5]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"dim": "run"}, "no dimension 'run'"),
        ({"lower": 0}, "both ends"),
        ({"level": 95}, "between 0 and 1"),
        ({"se": -1}, "negative"),
        ({"se": [1, 2]}, "do not line up"),
        ({"risk": "linx(c=1)"}, "linex"),
        ({"reference": {"method": "other"}}, "not among"),
    ],
)
def test_bad_input(options, words):
    estimate = along(np.ones((1, 3)), "method").assign_coords(method=["own"])
    with pytest.raises(InputError, match=words):
        sweep.performance(estimate, 0, **options)
