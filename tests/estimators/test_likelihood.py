"""The likelihood of bounds and late entry, and the methods that rest on it."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from estimators import InputError, Sample, distribution, fit
from estimators.data.batch import Batch
from estimators.inference.estimates import Estimator
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle import maximum_likelihood
from estimators.models.model import Model
from estimators.simulation import simulate_block
from tests.estimators.references import FOLDER
from validation import textbook
from validation.comparisons import analysis, experiment

INF = np.inf
MIXED = Sample.between(
    [0.7, 1.9, 1.2, 2.5, 0, 0, 0.5, 1, 1.4, 2],
    [0.7, 1.9, INF, INF, 0.8, 1.5, 1.5, 3, 1.4001, 2.6],
    [2, 1, 3, 1, 2, 1, 4, 2, 1, 3],
    entry=[0, 1, 0.4, 0, 0, 0.3, 0, 1, 0, 0.4],
)
SCHEMES = ["left(1)", "doubly(40, 160)", "inspected([0.7, 1.4, 2, 3], 0.1)", "late_entry(2, 1.5)"]


def read(name):
    return np.genfromtxt(FOLDER / "samples" / f"{name}.csv", delimiter=",", skip_header=1).T


def late_entrants():
    time, status, entry = read("late-entry")
    return Sample(time, status, entry=entry)


def test_reference_fits():
    for sample, expected in [
        (Sample.between(*read("inspections")), [2.110629, 0.2247994, 2.0780679, 0.1140594]),
        (late_entrants(), [3.6242577, 0.4781907, 4.7310442, 0.1862397]),
    ]:
        found = [
            value for row in fit(sample, "weibull", intervals=()).rows for value in (row.estimate, row.se)
        ]
        assert found == pytest.approx(expected, rel=2e-5)


def test_meeker_and_escobars_example():
    ends = [0, 100, 300, 500, 700, 1000, 2000, 4000]
    sample = Sample.between(ends[:-1], ends[1:], [41, 44, 24, 32, 29, 21, 9])
    mean = fit(sample, "exponential", targets="mean", intervals=()).rows[-1]
    assert (mean.estimate, mean.se) == pytest.approx((572.3, 41.7), abs=0.05)


@np.errstate(all="ignore")
def assert_exact(name, sample, order, digits):
    """The value and every derivative, against mpmath's differences."""
    model, point = Model(distribution(name)), textbook.working(name, textbook.FAMILIES[name][2])
    likelihood = Likelihood.of(model, Batch.of(sample))
    found = likelihood.derivatives(point[:, None], order)

    def exact(*working):
        natural = [u if (name, j) == ("lognormal", 0) else mp.exp(u) for j, u in enumerate(working)]
        return textbook.exact_log_likelihood(name, sample, natural)

    with mp.workdps(digits):
        for k in range(order + 1):
            for index in itertools.combinations_with_replacement(range(len(point)), k):
                wanted = float(mp.diff(exact, tuple(point), tuple(map(index.count, range(len(point))))))
                tolerance = 10.0 ** (k - 11)
                assert found[k][index][0] == pytest.approx(wanted, rel=tolerance, abs=tolerance), index
    for inner in (None, *range(len(point))):
        assert likelihood.value(point[:, None], inner) == pytest.approx(found[0], rel=1e-12)
    assert likelihood.derivatives(point[:, None], 1, cautious=True)[0] == pytest.approx(found[0], rel=1e-9)


QUICK = ("weibull", "lognormal")


@pytest.mark.parametrize(
    "name",
    [pytest.param(each, marks=[] if each in QUICK else pytest.mark.slow) for each in textbook.FAMILIES],
)
def test_every_kind_at_once_against_mpmath(name):
    assert_exact(name, MIXED, 3 if name in (*QUICK, "weibull_exponential") else 1, 50)


@pytest.mark.parametrize("width", [1e-15, 1e-9, 1e-5, 9e-4, 9e-3, 0.02, 1, 1e6])
@pytest.mark.parametrize(
    ("name", "tails"),
    [("weibull", (1e-220, 166)), pytest.param("lognormal", (5e-11, 9e9), marks=pytest.mark.slow)],
)
def test_intervals_of_any_width_in_the_middle_and_both_tails(name, tails, width):
    assert_exact(name, Sample.between([1], [1 + width]), 3, 40)
    # The tails' probabilities, about 1e-330, are below the least double.
    for left in tails:
        assert_exact(name, Sample.between([left], [left * (1 + width)]), 1, 380)


@np.errstate(all="ignore")
def test_an_end_beyond_all_reach_is_an_open_end():
    model, point = Model(distribution("weibull")), np.array([[1.0], [0.2]])
    far, open_ended = (
        Likelihood.of(model, Batch.of(Sample.between([1], [right]))).derivatives(point, 3, cautious=True)
        for right in (1e300, INF)
    )
    for ours, theirs in zip(far, open_ended, strict=True):
        assert ours == pytest.approx(theirs)


def test_events_that_are_certain_change_no_fit():
    name, times = "odd_frechet_inverse_exponential", [1.5, 2, 3, 4, 9]
    plain = fit(times, name).parameters
    assert fit(Sample(times, entry=[1e-3, 1e-9, 0, 0.1, 0]), name).parameters == pytest.approx(plain)
    times = [0.5, 1, 2, 2.5, 3]
    loose = Sample.between([*times, 0, 1e-300], [*times, 1e4, 1e4])
    assert fit(loose, "gompertz").parameters == pytest.approx(fit(times, "gompertz").parameters, rel=1e-5)


@np.errstate(all="ignore")
def test_an_early_failure_among_few_entrants_does_not_mislead_the_search():
    design = experiment("gompertz", (0.5, 0.3), 30, "late_entry(3.58, 0.933)")
    model, batch = Model(design.distribution), design.draw(1).batch
    truth = np.log([[0.5], [0.3]]).repeat(batch.size, axis=1)
    assert (maximum_likelihood(model, batch).log_likelihood >= Likelihood.of(model, batch).value(truth)).all()


@np.errstate(all="ignore")
def test_cancelling_survivals_never_pass_for_a_high_likelihood():
    likelihood = Likelihood.of(Model(distribution("lognormal")), Batch.of(late_entrants()))
    point = np.array([-np.geomspace(1e13, 1e19, 200), np.full(200, -3.0)])
    assert (likelihood.value(point) < -1e10).all() and (likelihood.derivatives(point)[0] < -1e10).all()


@pytest.mark.parametrize("scheme", ["left(1)", "inspected([0.3, 1, 2, 5], 0.2)", "late_entry(2, 1)"])
@np.errstate(all="ignore")
def test_a_padded_batch_has_each_samples_own_likelihood(scheme):
    batch = experiment("weibull", (1.5, 2), 4, scheme).draw(1).batch
    point = np.random.default_rng(1).normal(0.4, 0.2, (2, batch.size))
    found = Likelihood.of(Model(distribution("weibull")), batch).value(point, 1)
    for j in range(0, batch.size, 25):
        shape, scale = np.exp(point[:, j])
        peer = stats.weibull_min(shape, scale=scale)
        assert found[j] == pytest.approx(textbook.scipy_log_likelihood(peer, batch.sample(j)))


def test_a_likelihood_has_terms_only_for_the_kinds_present():
    batch = Batch.of(Sample.between([1, 2, 3], [1, 2, 5], [1, 1, 0], entry=[0, 0, 1]))
    assert [term.curve for term in Likelihood.of(Model(distribution("weibull")), batch).terms] == ["density"]


@pytest.mark.parametrize(
    ("left", "right", "entry", "one", "two"),
    [
        ([0, 0], [1, 2], None, "too_few_failures", "too_few_failures"),
        ([0, 0], [2, 5], [1, 4], "too_few_failures", "too_few_failures"),
        ([1, 2], [INF, INF], [0.5, 0], "too_few_failures", "too_few_failures"),
        ([1, 2], [3, 4], None, "ok", "too_few_failures"),
        ([1, 2], [2, 3], None, "ok", "too_few_failures"),
        ([0, 1], [1, INF], None, "ok", "too_few_failures"),
        ([1, 2], [3, 2], None, "ok", "too_few_failures"),
        ([0, 2], [1, 2], None, "ok", "ok"),
        ([1, 3], [2, 4], None, "ok", "ok"),
        # No unit fails between the inspections, so the shape falls to 0.
        ([0, 2], [1, INF], None, "ok", "boundary"),
    ],
)
def test_when_a_maximum_exists(left, right, entry, one, two):
    sample = Sample.between(left, right, entry=entry)
    assert [fit(sample, name).rows[0].status for name in ("exponential", "weibull")] == [one, two]


def test_two_inspections_cannot_place_three_parameters():
    sample = Sample.between([0, 1, 2], [1, 2, INF], [30, 40, 30])
    assert fit(sample, "weibull_exponential").parameters is None


def dense_means(sample, frozen, shape, rate):
    first, second = np.meshgrid(*[np.exp(np.linspace(-1.5, 2, 71))] * 2, indexing="ij")
    with np.errstate(all="ignore"):
        logs = textbook.scipy_log_likelihood(frozen(first, second), sample)
    logs = np.where(np.isfinite(logs), logs, -INF) + shape * np.log(first * second) - rate * (first + second)
    return [np.average(each, weights=np.exp(logs - logs.max())) for each in (first, second)]


PEERS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "inverse_weibull": lambda alpha, beta: stats.invweibull(beta, scale=alpha ** (1 / beta)),
}


@pytest.mark.parametrize("name", PEERS)
@pytest.mark.parametrize("scheme", [None, "left(1)", "late_entry(1, 2)"])
@pytest.mark.parametrize(
    "tolerances",
    [
        {"quadrature": 1e-4, "lindley": 0.02},
        pytest.param({"importance": 0.02, "mcmc": 0.03}, marks=pytest.mark.slow),
    ],
    ids="+".join,
)
def test_posterior_means_against_a_dense_grid(name, scheme, tolerances):
    # About 100 units: enough for Lindley's expansion, and to be sketched.
    if scheme:
        sample = Sample(2 * np.random.default_rng(1).weibull(1.5, 90)).censor(scheme)
    else:
        sample = Sample.between(MIXED.left, MIXED.right, 5 * MIXED.count, entry=MIXED.entry)
    expected = dense_means(sample, PEERS[name], 3, 2)
    for row in fit(sample, name, methods=list(tolerances), prior="gamma(3, 2)", intervals=()).rows:
        wanted = expected[distribution(name).parameters.index(row.target)]
        assert row.estimate == pytest.approx(wanted, rel=tolerances[row.method]), row


def test_e_bayes_against_a_dense_grid():
    rate = np.exp(np.linspace(-3, 2, 400))
    logs = textbook.scipy_log_likelihood(stats.expon(scale=1 / rate), MIXED)
    nodes = (np.arange(30) + 0.5) / 30
    means = [np.average(rate, weights=np.exp(logs - 2 * b * rate) * rate**a) for a in nodes for b in nodes]
    (row,) = fit(MIXED, "exponential", methods="e_bayes(uniform, 2)", prior="gamma(1, 1)", intervals=()).rows
    assert row.estimate == pytest.approx(np.mean(means), rel=1e-4)


def test_conjugate_where_the_posterior_is_gamma_and_nowhere_else():
    def mean(sample, name):
        return fit(sample, name, methods="conjugate", prior="gamma(2, 1)").rows[0].estimate

    late, early = Sample([2, 3, 5], [1, 0, 1], entry=[1, 0, 3.5]), Sample.between([0, 2, 4], [1, 2, 4])
    assert mean(late, "exponential") == pytest.approx((2 + 2) / (1 + 5.5))
    assert mean(early, "inverse_exponential") == pytest.approx((2 + 2) / (1 + 1.75))
    for sample, name in [
        (early, "exponential"),
        (Sample([2, 3], entry=[1, 0]), "inverse_exponential"),
        (Sample.between([1, 2], [1, 3]), "exponential"),
    ]:
        with pytest.raises(InputError, match="not gamma under"):
            mean(sample, name)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("method", "interval"),
    [("mle", "wald"), pytest.param("quadrature", "equal_tailed", marks=pytest.mark.slow)],
)
def test_intervals_cover_at_their_level(scheme, method, interval):
    design = experiment("weibull", (1.5, 2), 200, scheme)
    cells = simulate_block(
        design, analysis(design, method, "gamma(1, 0.1)", intervals=interval), 1, 0
    ).estimates.cells
    for target, truth in design.parameters.items():
        lower, upper, status = cells[Estimator(method, interval=interval), target]
        assert not status.any()
        assert abs(np.mean((lower < truth) & (truth < upper)) - 0.95) < 3.5 * np.sqrt(0.95 * 0.05 / 1000)
