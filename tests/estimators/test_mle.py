import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from estimators import Distribution, InputError, Sample, Status, dataset, fit
from estimators.inference.estimates import Estimator
from estimators.simulation import simulate_block
from tests.estimators import references
from validation.comparisons import against_scipy, analysis, experiment
from validation.textbook import FAMILIES

pytestmark = pytest.mark.filterwarnings("error")
HARD = Sample([2, 8, 9, 20, 20], [1, 1, 1, 1, 0], [1, 9, 5, 10, 75])
UNSCALED = "lindley", "chen", "burr_xii"
"""These have no parameter for the unit of time."""


def statuses(found):
    return {row.target: row.status for row in found.rows if not row.interval}


@pytest.mark.parametrize("name", FAMILIES)
def test_scipy_never_beats_an_ok_fit(name):
    counts = against_scipy(name, FAMILIES[name][2], 30, samples=4, starts=3)
    assert counts["ok"] + counts["boundary"] == 4
    assert counts["beaten"] == counts["missed"] == 0


def test_a_hard_weibull_sample():
    assert list(fit(HARD, "weibull").parameters.values()) == pytest.approx([1.8093643, 40.072452], rel=1e-7)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 1000), st.sampled_from([0.05, 1.5, 50]), st.sampled_from([1e-12, 1e12]))
def test_units_of_time_change_only_the_scale(replicate, shape, factor):
    sample = experiment("weibull", (shape, 2), 8, "type2(5)").sample(1, replicate)
    plain, scaled = (
        fit(Sample(sample.time * k, sample.status, sample.count), "weibull").rows for k in (1, factor)
    )
    assert scaled[0][4:6] == pytest.approx(plain[0][4:6], rel=1e-4)
    assert scaled[0].estimate == pytest.approx(plain[0].estimate, rel=1e-8)
    assert scaled[1].estimate == pytest.approx(plain[1].estimate * factor, rel=1e-7, abs=0)


@pytest.mark.parametrize("name", [each for each in FAMILIES if each not in UNSCALED])
def test_every_family_reaches_the_same_likelihood_in_any_units(name):
    sample = dataset("aluminium-coupons").censor("type2(82)")
    found = [
        fit(Sample(sample.time * factor, sample.status, sample.count), name).log_likelihood
        + 82 * np.log(factor)
        for factor in (1, 1e12, 1e-12)
    ]
    assert np.ptp(found) < 1e-6


@pytest.mark.parametrize("sample", [Sample([3, 3, 3]), Sample([1, 2, 5], [0, 0, 1]), Sample([4], [0], [10])])
def test_a_sample_with_no_maximum_gets_a_status_and_no_number(sample):
    found = fit(sample, "weibull", targets=["survival(2)", "mean"])
    assert {(row.status, *row[4:8]) for row in found.rows} == {("too_few_failures", None, None, None, None)}
    assert found.parameters is found.fitted is None


def test_an_unbounded_likelihood_in_one_unknown_gives_no_number():
    assert set(statuses(fit([3, 3, 3], "weibull", known={"scale": 3}, targets="survival(2)")).values()) <= {
        "boundary",
        "not_converged",
    }


@pytest.mark.parametrize(
    ("shape", "n", "censoring"),
    [(0.05, 30, "complete"), (50, 30, "type2(20)"), (1.5, 2, "complete"), (1.5, 10, "type1(0.2)")],
)
def test_extreme_sweeps_are_silent_and_count_their_failures(shape, n, censoring):
    design = experiment("weibull", (shape, 2), n, censoring)
    block = simulate_block(design, analysis(design, "mle", intervals="wald", targets="survival(2)"), 1, 0)
    for target in ("shape", "scale"):
        cell = block.estimates.cells[Estimator("mle"), target]
        assert (cell.status == np.where(block.failures > 0, Status.OK, Status.TOO_FEW_FAILURES)).all()
        assert (np.isfinite(cell.estimate) == (cell.status == 0)).all()
    assert (np.mean(block.failures == 0) > 0.5) == censoring.startswith("type1")


REDUNDANT = Distribution("own", ["delta", "beta", "theta"], cumulative_hazard="(delta + theta)*x^beta")


@pytest.mark.parametrize("family", ["new_weibull_pareto", REDUNDANT])
def test_redundant_parameters_cost_nothing_else(family):
    """The published analysis of the gastric cancer data, with its logit interval corrected."""
    targets = ["survival(0.8)", "hazard(0.8)", "cv"]
    found = fit(
        references.sample("gastric-all-unknown"),
        family,
        targets=targets,
        intervals=["wald", "arcsine", "logit", "log"],
    )
    rows = {(row.interval, row.target): row for row in found.rows}
    assert {row.target for row in found.rows if row.status == "not_identified"} == {"delta", "theta"}
    for interval, target, *expected in [
        ("wald", "beta", 1.5184, 0.9379, 2.0990),
        ("wald", "survival(t=0.8)", 0.8934, 0.8152, 0.9715),
        ("arcsine", "survival(t=0.8)", 0.8934, 0.8035, 0.9581),
        ("logit", "survival(t=0.8)", 0.8934, 0.7867, 0.9501),
        ("wald", "hazard(t=0.8)", 0.2141, 0.0992, 0.3289),
        ("wald", "cv", 0.6714, 0.4352, 0.9076),
    ]:
        ours = rows[None, target].estimate, rows[interval, target].lower, rows[interval, target].upper
        assert ours == pytest.approx(expected, abs=6e-5)
    beta = rows[None, "beta"]
    assert rows["log", "beta"].upper == pytest.approx(
        beta.estimate * np.exp(1.959964 * beta.se / beta.estimate)
    )
    assert ("logit", "beta") not in rows


@pytest.mark.parametrize("censoring", ["complete", "type2(26)", "type2(30)"])
def test_a_boundary_still_gives_what_settles(censoring):
    """As alpha grows with alpha lam fixed, 1 / X becomes gamma with the shape beta."""
    sample = dataset("leukemia").censor(censoring)
    found = fit(sample, "beta_inverted_exponential", targets="survival(10)", intervals=[])
    limit = fit(
        sample,
        Distribution("limit", ["beta", "s"], survival="gammainc(beta, s/x)"),
        targets="survival(10)",
        intervals=[],
    )
    assert statuses(found) == {"alpha": "boundary", "beta": "ok", "lam": "boundary", "survival(t=10)": "ok"}
    assert found.log_likelihood == pytest.approx(limit.log_likelihood, abs=1e-6)
    for ours, theirs in ((found.rows[1], limit.rows[0]), (found.rows[3], limit.rows[2])):
        assert ours.estimate == pytest.approx(theirs.estimate, rel=1e-5)
        assert ours.se == pytest.approx(theirs.se, rel=1e-3)


def test_a_limit_where_terms_cancel_is_not_overshot():
    """Burr XII becomes a Pareto distribution from 1, whose three failures at 1 each get half its density."""
    times = dataset("leukemia").time
    found = fit(times, Distribution("burr", ["c", "k"], cdf="1 - (1 + x^c)^(-k)"))
    index, at_one = len(times) / np.log(times).sum(), (times == 1).sum()
    assert set(statuses(found).values()) == {"boundary"}
    assert found.log_likelihood == pytest.approx(
        stats.pareto(index).logpdf(times).sum() - at_one * np.log(2), abs=1e-6
    )


def test_maxima_on_the_coupons_that_the_paper_fell_short_of():
    from scipy.special import gammaln

    constant = gammaln(103) - gammaln(21)
    fits = [
        fit(dataset("aluminium-coupons"), name, censoring="type2(82)")
        for name in ("beta_inverted_exponential", "inverse_weibull")
    ]
    assert [each.log_likelihood + constant for each in fits] == pytest.approx([-147.018, -154.876], abs=6e-4)
    assert fits[1].parameters["alpha"] == pytest.approx(1.10e13, rel=5e-3)


def test_a_moment_that_does_not_exist_is_undefined():
    assert statuses(
        fit(dataset("bladder-cancer"), "inverse_weibull", targets=["mean", "cv", "quantile(0.5)"])
    ) == {
        "alpha": "ok",
        "beta": "ok",
        "mean": "undefined",
        "cv": "undefined",
        "quantile(p=0.5)": "ok",
    }


def test_every_form_of_a_sample_gives_scipys_fit():
    censored = stats.CensoredData(uncensored=[1.2, 0.4, 3.1, 2.2], right=[2.5, 3.5])
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    time, status = [1.2, 0.4, 3.1, 2.2, 2.5, 3.5], [1, 1, 1, 1, 0, 0]
    for form in (censored, Sample(time, status), pd.DataFrame({"time": time, "status": status})):
        assert list(fit(form, "weibull").parameters.values()) == pytest.approx([shape, scale], rel=1e-4)


def test_a_large_sample_is_summed_in_pieces():
    times = np.random.default_rng(1).exponential(2, 100_000)
    found = fit(times, "exponential", methods=["mle", "quadrature"], prior="gamma(0, 0)", intervals=[])
    assert [row.estimate for row in found.rows] == pytest.approx([1 / times.mean()] * 2, rel=1e-7)


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        ([1, 0, 2], {}, "value 2 is 0"),
        ([1, np.nan], {}, "value 2 is nan"),
        ([], {}, "empty"),
        (np.ones((2, 2, 2)), {}, "sequence|table|shape"),
        ([1, 2], {"known": {"shap": 1}}, "Did you mean 'shape'"),
        ([1, 2], {"known": {"shape": -1}}, "must be positive"),
        ([1, 2], {"known": {"shape": 1, "scale": 1}}, "nothing to estimate"),
        ([1, 2], {"targets": "scal"}, "Did you mean 'scale'"),
        ([1, 2], {"level": 95}, "such as 0.95"),
        ([1, 2], {"methods": "quadrature"}, "needs a prior"),
        ([1, 2], {"methods": "lindley", "prior": {"shape": "gamma(1, 1)"}}, "no prior for scale"),
        ([1, 2], {"methods": "conjugate", "prior": "gamma(1, 1)"}, "exactly one unknown"),
    ],
)
def test_bad_input_is_refused(sample, options, message):
    with pytest.raises(InputError, match=message):
        fit(sample, "weibull", **options)
