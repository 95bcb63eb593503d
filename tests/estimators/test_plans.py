"""Schemes on every support, at parameters that differ by replicate, and for another model than was drawn."""

import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, InputError, Sample, Status, distribution, fit
from estimators.experiments import Lifetimes, Plan, batch_for
from estimators.inference.nonparametric import survival_curve
from estimators.language import catalog
from estimators.models.model import Model
from estimators.simulation import Analysis, Estimator, Experiment, simulate_block
from tests.estimators.literal import assert_alike

WEIBULL, TRUTH = distribution("weibull"), {"shape": 1.5, "scale": 2.0}


def image(name, time, support):
    return Distribution(name, list(TRUTH), cumulative_hazard=f"(({time})/scale)^shape", support=support)


# Each is the distribution of an increasing function of a Weibull lifetime.
IMAGES = {
    "line": (image("line", "exp(x)", [-np.inf, np.inf]), np.log),
    "unit": (image("unit", "x/(1 - x)", [0, 1]), lambda x: x / (1 + x)),
    "shifted": (image("shifted", "x - 1", [1, np.inf]), lambda x: x + 1),
}
SCHEMES = [
    "complete",
    "type1({a})",
    "unified_hybrid(3, 7, {a}, {b})",
    "progressive_first_failure(2, 6, binomial(0.3))",
    "improved_adaptive_progressive(6, even, {a}, {b})",
    "generalized_progressive_hybrid2(4, even, {a}, {b})",
    "left({a})",
    "doubly(2, 9)",
    "inspected([{a}, {b}], 0.2)",
    "records",
    "records(lower)",
    "ranked_set(3)",
]


def plan(family, text, change=float, n=12):
    return Plan.given(family, n, catalog.parse("censoring", text.format(a=change(1.0), b=change(1.7))))


def simulate(family, text, change=float, size=20):
    lifetimes = Lifetimes(family, family.working(TRUTH))
    return plan(family, text, change).simulate(lifetimes, size, np.random.default_rng(1))


@pytest.mark.parametrize("name", IMAGES)
@pytest.mark.parametrize("text", SCHEMES)
@np.errstate(divide="ignore", invalid="ignore")
def test_a_change_of_scale_changes_every_time_alike(name, text):
    family, change = IMAGES[name]
    (theirs, ends), (ours, our_ends) = simulate(WEIBULL, text), simulate(family, text, change)
    assert our_ends == pytest.approx(change(ends), abs=1e-9)
    for replicate in range(4):
        expected, found = theirs.sample(replicate), ours.sample(replicate)
        assert found.kinds == expected.kinds
        for side in ("left", "right", "entry", "ceiling"):
            mine, plain = (np.sort(np.repeat(getattr(each, side), each.count)) for each in (found, expected))
            closed = (plain > 0) & (plain < np.inf)
            assert mine[closed] == pytest.approx(change(plain[closed]), abs=1e-9)


@pytest.mark.parametrize("name", IMAGES)
def test_random_censoring_has_its_share_on_every_support(name):
    batch = simulate(IMAGES[name][0], "random(0.3)", size=1000).batch
    assert np.isfinite(batch.censored.log_time).all()
    assert abs(batch.failures().mean() / 12 - 0.7) < 4 * np.sqrt(0.21 / 12_000)


def test_random_censoring_of_signed_data_has_its_share_and_leaves_the_curve_alone():
    seen = Sample(stats.norm.rvs(size=20_000, random_state=1)).censor("random(0.3)")
    steps = survival_curve(seen)
    assert abs(seen.failures / seen.n - 0.7) < 4 * np.sqrt(0.21 / seen.n)
    assert np.abs(steps.survival - stats.norm.sf(steps.time)).max() < 2.5 / np.sqrt(seen.failures)


@pytest.mark.parametrize(("name", "until", "t"), [("line", 1, 0.5), ("unit", 1.2, 0.3), ("shifted", 3, 1.5)])
def test_late_entry_matches_a_literal_experiment_on_every_support(name, until, t):
    (family, change), rng = IMAGES[name], np.random.default_rng(2)
    x, ages = change(2 * rng.weibull(1.5, 30_000)), rng.uniform(0, until, 30_000)
    x, ages = x[x > ages][:12_000], ages[x > ages][:12_000]
    batch = simulate(family, f"late_entry({until}, {t})", size=1000).batch
    exact = family.support.natural(batch.failed.log_time)[batch.failed.weights() > 0]
    assert_alike(exact[:, None], x[x <= ages + t][:, None])
    assert abs(exact.size / 12_000 - np.mean(x <= ages + t)) < 4 * np.sqrt(0.25 / 12_000 + 0.25 / x.size)


def test_a_time_beyond_the_support_is_never_reached_and_one_before_it_is_refused():
    batch, ends = simulate(IMAGES["unit"][0], "type1(2)")
    assert batch.kinds == {"exact"} and (ends == 2).all()
    assert (simulate(IMAGES["unit"][0], "inspected([0.5, 2])").batch.units().counts.sum(axis=0) == 12).all()
    with pytest.raises(InputError, match="t must be above 1, where the support begins"):
        plan(IMAGES["shifted"][0], "type1(0.5)")
    with pytest.raises(InputError, match="the support ends before"):
        plan(IMAGES["unit"][0], "left(1)")


@pytest.mark.parametrize("text", [*SCHEMES, "random(0.3)", "late_entry(2, 1)"])
def test_each_replicate_may_have_its_own_parameters(text):
    def summary(working, size):
        left, right, entry, counts = plan(WEIBULL, text).draw(Lifetimes(WEIBULL, working), size, rng).units()
        return np.array([(counts * np.exp(each)).sum(axis=0) for each in (left, -right, entry)]).T

    rng, points = np.random.default_rng(1), np.log([[1.5, 2], [3, 1.2]])
    mixed = summary(list(np.repeat(points, 400, axis=0).T), 800)
    for half, point in zip(np.split(mixed, 2), points, strict=True):
        assert_alike(half, summary(list(point), 400))


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("complete", "no censoring"),
        ("type2(5)", "type2(r=5)"),
        ("type1(2.5)", "type1(t=2.5)"),
        ("progressive(3, [1, 2, 6])", "progressive(r=3, removals=[1, 2, 6])"),
        ("records", "records"),
        ("records(lower)", "records(kind=lower)"),
        ("late_entry(1, 1)", "each unit's own entry, censoring and inspection times"),
    ],
)
def test_a_sample_implies_its_scheme(text, label):
    assert Plan.of(simulate(WEIBULL, text).batch.sample(0), WEIBULL).label == f"{label}, as the data imply"


@pytest.mark.parametrize(("text", "n"), [("pffc(3, 4, first)", 12), ("ranked_set(3)", 12), ("type2(9)", 36)])
def test_a_scheme_that_was_applied_is_redrawn_at_its_own_size(text, n):
    seen = Sample(np.arange(1.0, 37)).censor(text)
    found = Plan.of(seen, WEIBULL, text)
    again = found.draw(Lifetimes(WEIBULL, WEIBULL.working(TRUTH)), 1, np.random.default_rng(1)).sample(0)
    assert found.units == n and again.kinds == seen.kinds and found.label.endswith("as given")


@pytest.mark.parametrize(
    ("name", "sample"),
    [
        ("weibull", Sample([1, 0])),
        ("weibull", Sample([1, 0], [1, 0])),
        ("weibull", Sample.between([1, -2], [1, -1])),
        ("unit", Sample([0.5, 1])),
        ("unit", Sample([0.5, 1.5], [1, 0])),
    ],
)
def test_data_outside_the_support_are_refused(name, sample):
    with pytest.raises(InputError, match=f"For {name}, each time must be .* value 2 is"):
        batch_for(sample, WEIBULL if name == "weibull" else IMAGES[name][0])


def test_bounds_beyond_the_support_are_open():
    batch = batch_for(Sample.between([-1, 0.5, -1], [0.2, 3, 3]), IMAGES["unit"][0])
    assert batch.kinds == {"left", "right"} and batch.units().counts.sum() == 2


def mle_of(family):
    model = Model(family)
    return Analysis(
        model, catalog.expand("method", "mle"), [], catalog.expand("interval", "wald"), model.targets()
    )


@pytest.mark.parametrize("text", ["type2(5)", "doubly(1, 5)", "late_entry(0.5, 1)"])
def test_another_model_gets_the_same_samples_or_a_status(text):
    design = Experiment(IMAGES["line"][0], {"shape": 1.5, "scale": 6}, 6, catalog.parse("censoring", text))
    found, batch = simulate_block(design, mle_of(WEIBULL), 1, 0, 12).estimates, design.draw(1).batch
    cell = found.cells[Estimator("mle"), "shape"]
    for replicate in range(12):
        sample = batch.sample(replicate)
        if sample.right.min() <= 0:
            assert cell.status[replicate] == Status.UNDEFINED and np.isnan(cell.estimate[replicate])
            assert "outside the support of weibull" in found.messages[Estimator("mle"), replicate]
        elif (row := fit(sample, WEIBULL).rows[0]).status == "ok":
            assert cell.estimate[replicate] == pytest.approx(row.estimate, rel=1e-5)
    assert (cell.status == Status.OK).any()
    assert np.isnan(design.truth(Model(WEIBULL).targets()[0], WEIBULL))


def test_a_model_that_suits_no_sample_is_refused_before_the_run():
    design = Experiment(IMAGES["shifted"][0], TRUTH, 6, catalog.parse("censoring", "complete"))
    with pytest.raises(InputError, match="No value from shifted lies in the support of unit"):
        design.check(mle_of(IMAGES["unit"][0]))


@pytest.mark.parametrize("n", [6, 2500])
def test_a_part_of_a_block_has_the_bits_of_the_whole(n):
    design = Experiment(
        IMAGES["line"][0],
        {"shape": 1.5, "scale": 2 * n ** (2 / 3)},
        n,
        catalog.parse("censoring", "type2(4)"),
    )
    whole, part = (simulate_block(design, mle_of(WEIBULL), 1, 3, 230, start) for start in (0, 130))
    for key, cell in whole.estimates.cells.items():
        np.testing.assert_array_equal(np.array(cell)[:, 130:], part.estimates.cells[key])
    messages = {(row, at - 130): text for (row, at), text in whole.estimates.messages.items() if at >= 130}
    assert part.estimates.messages == messages != {} and (part.duration == whole.duration[130:]).all()
