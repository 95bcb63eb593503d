"""What a posterior skips for speed, against doing it in full."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

from estimators import Distribution, Sample, Status, fit
from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.inference.estimates import Estimator
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.posteriors.posterior import Posterior
from estimators.inference.posteriors.quadrature.adaptive import integrate
from estimators.inference.posteriors.quadrature.hyperprior import (
    FINE,
    integrate_under_priors,
    model_under,
    widest_posterior,
)
from estimators.inference.posteriors.quadrature.peaks import innermost_peaks
from estimators.inference.posteriors.quadrature.rules import Rule
from estimators.inference.posteriors.sampling.proposal import fit_proposal
from estimators.inference.posteriors.sampling.state import sampled
from estimators.inference.posteriors.tails import HIGHER, TailGrid
from estimators.inference.summaries import Average, Quantile
from estimators.models.model import Model
from estimators.numerics.exponential_means import excesses
from estimators.numerics.quantile_functions import from_cdf_table, systematic_places
from validation.comparisons import analysis, experiment

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(autouse=True)
def _infinities_are_answers():
    with np.errstate(all="ignore"):
        yield


def posterior_of(name, truth, n, size=3, prior="gamma(2, 1)", censoring="complete"):
    design = experiment(name, truth, n, censoring)
    model = Model(design.distribution, {}, prior)
    return Posterior(model, Evidence(model, design.draw(1).batch.take(slice(size))))


def test_whole_rates_keep_every_digit_and_ignore_each_other():
    z = np.outer([-1, 1], [0, *np.geomspace(1e-200, 130, 40), 800, np.inf]).ravel()
    rates = (-5, -2, -1, 1, 3, 2.5, 6)
    for rate, found in zip(rates, excesses(z, np.zeros(()), rates), strict=True):
        assert found == pytest.approx(
            [float(mpmath.expm1(-rate * mpmath.mpf(x))) for x in z], rel=1e-13, abs=0
        )
        assert (found == excesses(z, np.zeros(()), [rate])[0]).all()


@pytest.mark.parametrize("count", [2, 3, 192, 511])
def test_a_table_is_inverted_at_its_knots_and_beyond_its_ends(count):
    knots, shifts = np.linspace(-3, 3, count), np.array([-0.5, 0, 0.7])
    table = special.ndtr(knots[:, None] - shifts)
    quantile = from_cdf_table(knots, table, lambda z: z)
    assert quantile(table) == pytest.approx(np.tile(knots[:, None], 3), abs=1e-9)
    assert quantile(np.array([[1e-9], [1 - 1e-9]])).tolist() == [[-3] * 3, [np.inf] * 3]
    if count > 100:
        p = np.linspace(0.02, 0.98, 49)[:, None]
        assert quantile(p) == pytest.approx(special.ndtri(p) + shifts, abs=1e-5)


def test_a_systematic_sample_gives_each_entry_its_share():
    weights = np.random.default_rng(1).exponential(size=(37, 5)) ** 3 * (np.arange(37) % 4 > 0)[:, None]
    for places, own in zip(systematic_places(weights, 200).T, weights.T, strict=True):
        counts = np.bincount(places, minlength=37)
        assert np.abs(counts - 200 * own / own.sum()).max() < 1 and not counts[own == 0].any()


@pytest.mark.parametrize(("name", "is_fixed"), [("inverse_weibull", True), ("gamma", False)])
def test_a_gamma_parameter_is_integrated_out_whether_or_not_its_power_is_fixed(name, is_fixed):
    """The gamma distribution's rate has the power n times its shape."""
    posterior = posterior_of(name, (2, 1.5), 12)
    marginal, rows = posterior.marginal, posterior.rows
    assert marginal.power == pytest.approx([12] * 3) if is_fixed else marginal.power is None
    other = posterior.mode.point[1 - marginal.index] + np.array([[-1.0], [0], [0.8]])
    z, step = np.linspace(-15, 15, 3001, retstep=True)
    heights = posterior.density.at(
        [z[:, None, None] if each is None else each for each in marginal.with_gap([other])], rows
    )
    assert marginal.at([other], rows) == pytest.approx(
        special.logsumexp(heights, axis=0) + np.log(step), abs=1e-8
    )


@pytest.mark.parametrize("jitter", [0, 5])
def test_interpolated_peaks_are_those_of_a_search_unless_they_are_rough(jitter):
    posterior, line = posterior_of("weibull", (1.5, 2), 30, censoring="type2(15)"), 24
    steps = np.linspace(-4, 4, line) + jitter * np.sin(np.arange(line) * 0.8)
    start = np.tile(posterior.mode.point[:, None], line)
    start[0, 0] += np.outer(steps, posterior.mode.sds[0]).ravel()
    given = posterior.density, start, start, np.tile(posterior.rows, line), 1
    searched, interpolated = (innermost_peaks(*given, Rule((line, 20), 16, 24, k), line) for k in (1, 4))
    assert (np.abs(interpolated.centres - searched.centres) < 0.5 * searched.sd).all()
    assert interpolated.distances == pytest.approx(searched.distances, rel=0.3)
    assert np.array_equal(interpolated.centres, searched.centres) == bool(jitter)


def test_a_target_loses_only_the_axes_that_it_ignores():
    posterior = posterior_of("new_weibull_pareto", (0.5, 1.5, 1), 20, 1, "gamma(6, 4)")
    _, beta, _, cv, hazard = posterior.model.targets(["cv", "hazard(0.3)"])
    assert (posterior.ignored_by(cv), posterior.ignored_by(hazard)) == ([0, 2], [])
    found = integrate(posterior, {beta: [Quantile(0.1)], cv: [Quantile(0.9)]}).by_request
    shape = found[beta, Quantile(0.1)].value
    exact = np.sqrt(special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - 1)
    assert found[cv, Quantile(0.9)].value == pytest.approx(exact, rel=1e-3)


def test_the_quick_bound_passes_nothing_that_the_tail_check_would_find(monkeypatch):
    posterior = posterior_of("weibull", (1.5, 2), 6, 1, "gamma(1.5, 2)")
    targets = posterior.model.targets(["survival(1)", "hazard(1)"])
    averages = [
        Average(rate, of_log) for rate in (-40, -9, -2, -0.5, 0, 1, 8, 60) for of_log in (False, True)
    ]
    asked = [(target, average) for target in targets for average in averages]
    quiet = [posterior.tails.quiet(posterior.coordinates, average, target) for target, average in asked]
    monkeypatch.setattr(TailGrid, "quiet", lambda *_: None)
    checks = [posterior.check_tails(*each) for each in asked]
    found = np.array([each is not None and (each.diverges[0] or each.excess[0] > HIGHER) for each in checks])
    passed = np.array([each is not None for each in quiet])
    assert found.sum() > 10 and passed.sum() > 10 and not (found & passed).any()


@pytest.mark.parametrize("compiled", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "j"), [("inverse_weibull", 0), ("inverse_weibull", 1), ("gamma", 1), ("weibull", 1)]
)
def test_reweighted_averages_are_those_under_each_prior(compiled, name, j):
    study = posterior_of(name, (2, 1.5), 25, 2)
    target, averages = study.model.targets()[j], [Average(), Average(1.5), Average(-2, of_log=True)]
    with compiling(compiled):
        widest = widest_posterior(study, (j,), 3)
        found = integrate_under_priors(widest, (j,), 3, {target: averages}, np.zeros(2, bool)).by_request
    for index in (0, 11, 55, 95):
        own = Posterior(model_under(study.model, (j,), FINE.x[index], 3 * FINE.y[index]), study.evidence)
        for key, (value, status) in integrate(own, {target: averages}).by_request.items():
            assert not status.any() and not found[key].status.any()
            assert found[key].value[index] == pytest.approx(value, rel=2e-4)


def test_a_sampler_takes_a_sketch_only_where_it_is_faithful():
    """A sharp step in the survival curve, within a wide sample, is beyond any sketch."""

    def times_used(density):
        fit_proposal(density, np.random.default_rng(1))
        return len(density.log_density.likelihood.terms[0].data.log_time)

    family = Distribution("step", ["a", "b"], survival="exp(-a*x)/2 + 1/(1 + (x/b)^60)/2")
    model = Model(family, {}, "gamma(1, 1)")
    stepped = Posterior(model, Evidence(model, Batch.of(Sample(family.sample(60, 1, a=1, b=1)))))
    assert sampled(stepped, 10_000, times_used) == 60
    assert sampled(posterior_of("weibull", (1.5, 2), 60), 10_000, times_used) <= 12


@pytest.mark.slow
@pytest.mark.parametrize("method", ["mcmc(draws=2000, burn_in=200)", "importance(draws=2000)"])
@pytest.mark.parametrize("name", ["weibull", "inverse_weibull", "gamma"])
def test_samplers_on_a_sketch_centre_on_quadrature(method, name):
    """Over many samples, a bias of a hundredth of a posterior sd would show."""
    design, size = experiment(name, (2, 1.5), 60), 400
    losses = ["squared_error", "linex(c=2)", "general_entropy(q=1)", "absolute_error"]
    plan = analysis(design, ["quadrature", method], "gamma(2, 1)", losses, (), "survival(1)")
    cells = plan.run(design.draw(1).batch.take(slice(size))).cells
    for (row, target), found in cells.items():
        if row.method != "quadrature":
            gaps = found.estimate - cells[Estimator("quadrature", row.loss), target].estimate
            assert (found.status == Status.OK).all()
            assert abs(gaps.mean()) < 4 * gaps.std() / np.sqrt(size)


@pytest.mark.parametrize("target", ["survival(t=1)", "typed"])
def test_a_steep_target_ignores_no_axis(target):
    """Six sds out, the shape changes log S so much that the scale's effect once passed for rounding."""
    first, last = 0.9208663, 0.95577683
    sample = Sample([first, last, last], [1, 1, 0], [1, 1, 6])
    options = {"prior": "gamma(2, 1)", "targets": target, "formulas": {"typed": "exp(-(1/scale)^shape)"}}
    found = fit(sample, "weibull", methods="quadrature", **options).to_pandas().set_index("target")
    shape, scale = np.exp(np.meshgrid(np.linspace(-4, 3.5, 600), np.linspace(-2, 3.5, 600)))
    law = stats.weibull_min(shape, scale=scale)
    logs = law.logpdf(first) + law.logpdf(last) + 6 * law.logsf(last)
    weights = np.exp(logs - shape - scale) * (shape * scale) ** 2
    assert found.estimate[target].iloc[0] == pytest.approx(np.average(law.sf(1), weights=weights), abs=1e-4)
