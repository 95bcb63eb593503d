"""The MLE of typed formulas: the highest maximum, and the right status, however the formula is written."""

import numpy as np
import pytest
from scipy import optimize, stats

from estimators import Distribution, Sample, Status, dataset, distribution, fit
from estimators.data.batch import Batch
from estimators.inference.mle import LIKELIHOOD, maximum_likelihood
from estimators.inference.mle.delta import plug_in
from estimators.inference.mle.uniqueness import has_one_maximum
from estimators.models import Model
from estimators.models.region import region
from estimators.numerics.manifold import Manifold
from estimators.numerics.newton import maximize
from estimators.numerics.supremum import supremum
from tests.estimators.references import FOLDER
from validation import multistart
from validation.formulas import GENERATED, PRINTED

pytestmark = pytest.mark.filterwarnings("error")


def sample(name):
    return Sample(*np.loadtxt(FOLDER / "samples" / f"{name}.csv", delimiter=",", skiprows=1, ndmin=2).T)


def statuses(found):
    return {row.target: row.status for row in found.rows if not row.interval}


def test_the_higher_of_two_sharp_maxima():
    family = PRINTED["transmuted_exponential"].distribution()
    found = fit(family.quantile((np.arange(1000) + 0.5) / 1000, l=0.9, t=2), family)
    assert list(found.parameters.values()) == pytest.approx((0.899, 2.003), abs=6e-4)


def test_large_samples_do_not_stop_at_the_lower_maximum():
    formula = PRINTED["transmuted_exponential"]
    batch, model = multistart.draw(formula, 5000, 20), Model(formula.distribution())
    nearest = maximize(LIKELIHOOD.objective(model, batch, False), np.tile([[3.0], [0.7]], 20), 1e-9)
    assert (maximum_likelihood(model, batch).log_likelihood > nearest.value - 1e-6).all()


@pytest.mark.parametrize(
    ("name", "height", "images"),
    [
        ("exponential-mixture", -13.084, [(0.546, 6.155, 0.424), (0.454, 0.424, 6.155)]),
        ("gompertz-makeham", -142.274, [(0.2588, 0.02202, 1.191)]),
        ("weibull-geometric", -31.428, [(0.7797, 1.6527, 2.7983)]),
    ],
)
def test_a_maximum_beside_a_plateau(name, height, images):
    found = fit(sample(name), PRINTED[name.replace("-", "_")].distribution())
    assert found.log_likelihood == pytest.approx(height, abs=6e-4)
    assert any(list(found.parameters.values()) == pytest.approx(image, rel=1e-3) for image in images)


@pytest.mark.parametrize("order", ["alpha lambda m a k", "k a m lambda alpha"])
def test_a_run_to_infinity_is_a_boundary_in_any_order(order):
    cdf = "1 - (1 + x*(1 - exp(-(x/k)^a) + m)/lambda)^-alpha"
    data = sample("shifted-lomax-weibull")
    found = fit(data, Distribution("shifted", order.split(), cdf=cdf))
    limit = fit(data, Distribution("burr", ["a", "alpha", "s"], survival="(1 + (x/s)^(a + 1))^-alpha"))
    assert statuses(found) == {"alpha": "ok", "a": "ok"} | dict.fromkeys(("lambda", "m", "k"), "boundary")
    assert found.log_likelihood == pytest.approx(limit.log_likelihood, abs=1e-6)
    for row in found.rows:
        if row.estimate:
            assert row.estimate == pytest.approx(limit.parameters[row.target], rel=1e-4)


def test_an_estimate_where_the_formula_is_no_distribution_names_the_bound():
    muth, data = PRINTED["muth"], sample("muth")
    found = fit(data, muth._replace(bounds={}).distribution(), targets="survival(0.3)")
    assert set(statuses(found).values()) == {"undefined"}
    assert "Declare bounds = { a = [0, 1] }." in "".join(found.messages.values())
    bounded = fit(data, muth.distribution(), targets="survival(0.3)")
    assert statuses(bounded) == {"a": "boundary", "b": "ok", "survival(t=0.3)": "ok"}


def test_a_maximum_within_the_implied_bounds_is_kept():
    """Beyond l = 1 this likelihood is unbounded, but the formula is no distribution there."""
    bounded = PRINTED["transmuted_exponential"]
    times = bounded.distribution().quantile((np.arange(300) + 0.5) / 300, l=0.6, t=2)
    ours, theirs = (fit(times, each.distribution()) for each in (bounded._replace(bounds={}), bounded))
    assert ours.to_pandas().estimate[:2].tolist() == pytest.approx(theirs.to_pandas().estimate[:2].tolist())
    assert ours.to_pandas().se[:2].tolist() == pytest.approx(theirs.to_pandas().se[:2].tolist(), rel=1e-4)


REAL = (-np.inf, np.inf)


@pytest.mark.parametrize(
    ("cdf", "bounds", "advice"),
    [
        ("(1 + a)*(1 - exp(-b*x)) - a*(1 - exp(-b*x))^2", {"a": REAL}, "{ a = [-1, 1] }"),
        ("1 - exp(-b/a*(exp(a*x) - 1))", {"a": REAL}, "{ a = [0, inf] }"),
        ("1 - a*exp(-x) - (1 - a)*exp(-b*x)", {}, "new parameters"),
        ("1 - (1 + a*x)*exp(-b*x)", {}, "new parameters"),
    ],
)
def test_the_bounds_that_a_formula_implies(cdf, bounds, advice):
    found = region(Model(Distribution("own", ["a", "b"], cdf=cdf, bounds=bounds)))
    assert not found.everywhere
    assert advice in found.advice


@pytest.mark.slow
def test_sound_formulas_imply_no_bounds():
    assert [name for name, each in PRINTED.items() if not region(Model(each.distribution())).everywhere] == []


def test_a_limit_with_a_threshold_has_its_supremum_and_a_curve():
    """R's optim stops at -65.092 on these data."""
    found = fit(dataset("gastric-cancer"), "beta_inverted_exponential")
    assert set(statuses(found).values()) == {"boundary"}
    data = dataset("gastric-cancer").time
    drawn = found.distribution.logpdf(data, **found.fitted).sum()
    assert -65.092 < drawn <= found.log_likelihood + 1e-9


def test_a_higher_limit_beyond_a_wide_valley():
    """The Weibull-logarithmic has a maximum at k = 6.3, and a higher log-uniform limit far beyond."""
    times = [0.3745, 0.4092, 0.2017, 0.7226, 0.304, 0.1532, 0.3871, 0.7971, 0.6773, 0.266, 0.5383]
    times += [0.5285, 0.7646, 0.4979, 0.3034, 0.454, 0.6199, 0.4277, 0.5773, 0.2196, 0.2165]
    data = Sample([*times, 0.802], [1] * 21 + [0], [1] * 21 + [9])
    found = fit(data, GENERATED["logarithmic+weibull"].distribution())
    stop = np.log(0.802 / min(times))
    width = stop * 30 / 21
    limit = -np.log(times).sum() - 21 * np.log(width) + 9 * np.log1p(-stop / width)
    assert statuses(found) == {"q": "boundary", "k": "boundary", "s": "ok"}
    assert limit - 1e-3 < found.log_likelihood < limit


def test_a_slow_ridge_is_followed_to_its_limit_and_no_further():
    """The generalized gamma becomes lognormal, and the exponentiated Weibull becomes inverse Weibull."""
    for name, limit in [("generalized_gamma", "lognormal"), ("exponentiated_weibull", "inverse_weibull")]:
        times = stats.invweibull(2).ppf((np.arange(25) + 0.5) / 25) + 3
        found = fit(times, PRINTED[name].distribution())
        highest = fit(times, limit).log_likelihood
        assert set(statuses(found).values()) == {"boundary"}
        assert highest - 5e-3 < found.log_likelihood < highest + 1e-7


@pytest.mark.parametrize(
    "formula",
    [PRINTED["kumaraswamy_weibull"], PRINTED["additive_weibull"], GENERATED["alpha_power+lomax"]],
    ids=lambda formula: formula.name,
)
def test_scipy_beats_no_fit_and_none_fails(formula):
    counts = multistart.compare(formula, 30, samples=4, starts=4)
    assert counts["ok"] + counts["boundary"] == 4
    assert counts["beaten"] == 0


@pytest.mark.parametrize(
    ("name", "known", "kinds", "shown"),
    [
        ("weibull", {}, "exact right left interval", True),
        ("weibull", {}, "exact late_entry", False),
        ("lognormal", {"mu": 1}, "exact right", True),
        ("new_weibull_pareto", {}, "exact right", True),
        ("gompertz", {}, "exact right", True),
        ("gamma", {}, "exact", True),
        ("lomax", {}, "exact", False),
        ("oge_inverse_weibull", {}, "exact", False),
    ],
)
def test_one_maximum_is_shown_only_where_the_likelihood_is_concave(name, known, kinds, shown):
    assert has_one_maximum(Model(distribution(name), known), frozenset(kinds.split())) == shown


def test_a_heavy_tailed_location_is_not_taken_for_concave():
    family = Distribution("log_cauchy", ["s"], cdf="1/2 + atan(10*log(x/s))/pi")
    times = np.exp([-3.05, -3, -2.95, 0, 0.4, 2, 2.5])
    best = optimize.brute(lambda u: -family.logpdf(times, s=np.exp(u[0])).sum(), [(-4, 4)], Ns=200)
    assert fit(times, family).parameters["s"] == pytest.approx(np.exp(best[0]), rel=1e-3)


G, H = "exp(-(x/s)^k)", "(1 - exp(-x^k/s^k))"
EQUIVALENT = {
    "marshall_olkin_weibull": {"survival": f"a/(a - 1 + 1/{G})"},
    "exponentiated_weibull": {"cdf": f"exp(a*log{H})"},
    "transmuted_weibull": {"survival": f"{G}*(1 - l + l*{G})"},
    "burr_xii": {"cumulative_hazard": "k*log(s^c + x^c) - k*c*log(s)"},
    "exponential_poisson": {"survival": "expm1(l*exp(-b*x))/expm1(l)"},
    "hjorth": {"cumulative_hazard": "d*x*x/2 + t*log1p(b*x)/b"},
}


def outcome(family, batch):
    model = Model(family)
    with np.errstate(all="ignore"):
        maximum = maximum_likelihood(model, batch)
        found = {each.label: plug_in(model, maximum, each).status.tolist() for each in model.targets()}
    return found, maximum.log_likelihood


@pytest.mark.parametrize("name", EQUIVALENT)
def test_order_units_and_form_change_no_status(name):
    formula = PRINTED[name]
    batch = multistart.draw(formula, 25, 24, seed=7)
    expected, heights = outcome(formula.distribution(), batch)
    assert Status.BOUNDARY in np.ravel(list(expected.values()))

    other = Distribution("other", list(formula.truth)[::-1], bounds=formula.bounds, **EQUIVALENT[name])
    found, values = outcome(other, batch)
    assert found == expected
    assert values == pytest.approx(heights, abs=1e-4)

    shift = np.log(1e6)
    parts = (part._replace(log_time=part.log_time + shift) for part in (batch.failed, batch.censored))
    found, values = outcome(formula.distribution(), Batch(*parts))
    assert found == expected
    assert values + 20 * shift == pytest.approx(heights, abs=1e-4)


@np.errstate(all="ignore")
def test_the_optimiser_knows_nothing_of_likelihoods():
    """A double well, tilted one way and the other; then a ridge that rises for ever."""
    tilt = np.array([0.3, -0.3])

    def wells(point, rows):
        (u,) = point
        return (
            -((u * u - 1) ** 2) + tilt[rows] * u,
            (4 * u * (1 - u * u) + tilt[rows])[None],
            (4 - 12 * u * u)[None, None],
        )

    def ridge(point, rows):
        return -np.exp(-point[0]), np.exp(-point), -np.exp(-point)[None]

    def features(point, rows, order):
        return [point, np.ones_like(point)[None], np.zeros_like(point)[None, None]][: order + 1]

    starts, origin = np.array([[[-2.0, -2.0], [2.0, 2.0]]]), np.zeros((1, 2))
    found, limit = (
        supremum(Manifold(f, features, origin, origin + 1), starts, np.array([False])) for f in (wells, ridge)
    )
    root = optimize.brentq(lambda u: 4 * u * (1 - u * u) + 0.3, 1, 2)
    assert found.attained.all()
    assert found.point[0] == pytest.approx([root, -root], rel=1e-8)
    assert (limit.at_limit & limit.settled & ~limit.attained).all()
