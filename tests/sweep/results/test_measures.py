"""The ranking papers' measures, and those of predictions, plans and rival models."""

import numpy as np
import pytest
from scipy import stats

import sweep
from estimators.errors import InputError
from sweep.store.models import stored_experiment
from tests.sweep.results.studies import mixed, results_of

PLACE = {"r": 6, "prior": "gamma(1, 1)"}
FUTURE = "future(order=1, size=1)"


def agrees(found, name, terms):
    expected = np.mean(terms), np.std(terms, ddof=1) / np.sqrt(len(terms))
    assert (float(found[name]), float(found[f"{name}_mcse"])) == pytest.approx(expected, rel=1e-7), name


def test_relative_errors_and_interval_scores_at_each_level():
    results = results_of("exponential")
    data, summary = (
        each.sel(**PLACE, target="rate") for each in (results.replicates.load(), results.summary())
    )
    error = data.estimate.sel(estimator="mle").values / 2 - 1
    agrees(summary.sel(estimator="mle"), "mre", abs(error))
    agrees(summary.sel(estimator="mle"), "relative_mse", error**2)
    for level in (0.8, 0.95):
        one = data.sel(method="mle", level=level)
        ends = zip(one.lower.values, one.upper.values, strict=True)
        scores = [b - a + 2 / (1 - level) * (a - 2 if a > 2 else 2 - b if b < 2 else 0) for a, b in ends]
        agrees(summary.sel(method="mle", level=level), "interval_score", scores)


def test_a_prediction_is_judged_against_its_own_replicates_truth():
    results = results_of("exponential")
    data, summary = (
        each.sel(**PLACE, target=FUTURE) for each in (results.replicates.load(), results.summary())
    )
    truth = data.realised.values
    assert stats.kstest(truth, stats.expon(scale=0.5).cdf).pvalue > 1e-3
    error, point = data.estimate.sel(estimator="mle").values - truth, summary.sel(estimator="mle")
    for name, terms in {"bias": error, "mse": error**2, "mre": abs(error) / truth}.items():
        agrees(point, name, terms)
    assert point.median_error == np.median(error)
    ends, interval = data.sel(method="conjugate", level=0.8), summary.sel(method="conjugate", level=0.8)
    assert interval.coverage == np.mean((ends.lower.values <= truth) & (truth <= ends.upper.values))
    assert abs(interval.coverage - 0.8) < 4 * interval.coverage_mcse
    assert np.isnan(interval.bias_eliminated_coverage)
    own = sweep.performance(data.estimate.sel(estimator="mle"), data.realised)
    assert float(own.relative_bias) == pytest.approx(float(point.relative_bias))
    ranks = results.compare(**PLACE, target=FUTURE)
    assert ranks.difference[1] == pytest.approx(ranks.value[1] - ranks.value[0])


def test_optimality_and_duration_have_the_exponentials_closed_forms():
    results = results_of("exponential")
    summary = results.summary("a_optimality,d_optimality,mean_duration", prior="gamma(1, 1)")
    for r in (6, 9):
        rate, found = (
            results.replicates.estimate.sel(PLACE | {"r": r}, estimator="mle", target="rate"),
            summary.sel(r=r),
        )
        agrees(found, "a_optimality", rate.values**2 / r)
        agrees(found, "d_optimality", rate.values**2 / r)
        assert abs(found.mean_duration - sum(0.5 / (12 - i) for i in range(r))) < 4 * found.mean_duration_mcse


def redrawn(results, **where):
    """The samples of one scenario, by way of single replicates."""
    reader = results._reader
    (place,) = results._everything.where(where).places("scenario")
    batch = stored_experiment(reader.definitions, reader.scenarios[place]).draw(5, 0)[0]
    return np.array([batch.sample(row).time for row in range(200)])


def test_distances_between_the_true_and_a_wrongly_fitted_cdf():
    results, where = results_of("rivals"), {"n": 10, "fit": "lognormal"}
    logs = np.log(times := redrawn(results, **where))
    fitted = stats.norm.cdf(logs, logs.mean(axis=1, keepdims=True), logs.std(axis=1, keepdims=True))
    gaps = abs(fitted - stats.weibull_min.cdf(times, 1.5, scale=2))
    found = results.summary("d_abs,d_max", **where).squeeze()
    agrees(found, "d_abs", gaps.mean(axis=1))
    agrees(found, "d_max", gaps.max(axis=1))
    rows = results.to_pandas("d_abs", **where)
    assert rows[["method", "target", "fit", "used"]].values.tolist() == [["mle", "", "lognormal", 200]]


def test_selected_share_counts_the_lowest_aic():
    results = results_of("rivals")
    times, aic = redrawn(results, n=10, fit="weibull"), {}
    shape, scale = (
        results.replicates.estimate.sel(n=10, fit="weibull", target=t, estimator="mle").values[:, None]
        for t in ("shape", "scale")
    )
    logs = np.log(times)
    aic["weibull"] = 4 - 2 * stats.weibull_min.logpdf(times, shape, scale=scale).sum(axis=1)
    aic["lognormal"] = 4 + 10 * (np.log(2 * np.pi * logs.var(axis=1)) + 1) + 2 * logs.sum(axis=1)
    aic["exponential"] = 2 + 20 * (np.log(times.mean(axis=1)) + 1)
    winners = np.argmin(list(aic.values()), axis=0)
    for index, name in enumerate(aic):
        # Its rivals count although they are not selected.
        agrees(
            results.summary("selected_share", n=10, fit=name).squeeze(), "selected_share", winners == index
        )
    ranks = results.compare("selected_share", n=40)
    assert (
        ranks.fit[0] == "weibull"
        and ranks.value.sum() == pytest.approx(1)
        and ranks.value.is_monotonic_decreasing
    )


def test_a_wrong_models_parameters_have_a_mean_and_no_error():
    rows = results_of("rivals").to_pandas(fit="lognormal", n=10, estimator="mle")
    measures = rows.groupby("target").measure.agg(set)
    assert {"mean", "empirical_se"} <= measures["mu"] and not {"bias", "mse"} & measures["mu"]
    assert {"bias", "mse"} <= measures["survival(t=1)"] and rows.value.notna().all()
    assert "failed" not in results_of("rivals").compare().verdict.tolist()


def test_what_a_measure_lacks_is_named():
    with pytest.raises(InputError, match="fit = "):
        mixed().summary("selected_share")
    assert not {"d_abs", "a_optimality", "selected_share"} & set(mixed().summary(n=6, target="c"))
    assert "mre" in mixed().summary("MRE", target="c")
