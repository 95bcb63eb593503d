"""Turnbull's and the delayed-entry estimate, and the goodness of fit that rests on them."""

import numpy as np
import pytest
from scipy import stats

from estimators import Sample, distribution, fit
from estimators.experiments import Lifetimes, Plan
from estimators.experiments.implied import Watch
from estimators.inference.goodness import (
    WHOLE,
    can_be_redrawn,
    distances,
    ks_distance,
    p_values,
    survival_curve,
)
from validation.comparisons import experiment

INF = np.inf


def test_turnbulls_published_example():
    # Turnbull (1974), Journal of the American Statistical Association 69: deaths, losses and late entries.
    ages = [1, 2, 3, 4]
    sample = Sample.between(
        [*ages, *ages, 0, 0, 0, 0], [*ages, *[INF] * 4, *ages], [12, 6, 2, 3, 3, 2, 0, 3, 2, 4, 2, 5]
    )
    assert survival_curve(sample).survival == pytest.approx([0.538, 0.295, 0.210, 0.095], abs=5e-4)


def self_consistent(sample, ages):
    """Turnbull's own iteration over every age, with unseen companions for each late entrant."""
    left, right, entry = (each[:, None] for each in (sample.left, sample.right, sample.entry))
    holds, visible = ((left < ages) & (ages <= right)) | ((left == right) & (ages == left)), ages > entry
    mass = np.full(len(ages), 1 / len(ages))
    for _ in range(3000):
        mass *= (sample.count / (holds @ mass)) @ holds + (sample.count / (visible @ mass)) @ ~visible
        mass /= mass.sum()
    return mass


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("late", [False, True])
def test_mixed_observations_against_plain_self_consistency(seed, late):
    rng = np.random.default_rng(seed)
    left = rng.integers(0, 7, 60)
    right = left + np.where(left > 0, rng.choice([0, 1, 2, 4, INF], 60), 2)
    entry = np.floor(left * rng.random(60)) * late
    sample, ages = Sample.between(left, right, rng.integers(1, 4, 60), entry=entry), np.arange(0.5, 12, 0.5)
    steps, mass = survival_curve(sample), self_consistent(sample, ages)
    assert steps.survival == pytest.approx([mass[ages > time].sum() for time in steps.time], abs=2e-4)


def test_counts_of_very_different_sizes_reach_the_maximum():
    rng, ages = np.random.default_rng(1), np.arange(1, 16)
    for _ in range(40):
        left = rng.integers(0, 10, 15)
        sample = Sample.between(left, left + rng.choice([1, 2, 5], 15), 10 ** rng.integers(0, 7, 15))
        steps = survival_curve(sample)
        holds = (sample.left[:, None] < ages) & (ages <= sample.right[:, None])
        chances = holds[:, steps.time.astype(int) - 1] @ (steps.before - steps.survival)
        # Gentleman and Geyer's condition: no age would gain by more mass.
        assert ((sample.count / chances) @ holds).max() < sample.n * (1 + 1e-4)


def test_current_status_is_isotonic_regression():
    from scipy.optimize import isotonic_regression

    rng = np.random.default_rng(1)
    seen = np.sort(rng.uniform(0, 2, 5000))
    failed = rng.weibull(2, 5000) < seen
    steps = survival_curve(Sample.between(np.where(failed, 0, seen), np.where(failed, seen, INF)))
    assert steps.survival == pytest.approx(1 - isotonic_regression(failed).x, abs=1e-6)


def test_delayed_entry_against_counted_risk_sets():
    rng = np.random.default_rng(1)
    entry = rng.integers(2, 8, 80)
    time, status = entry + rng.integers(1, 6, 80), rng.integers(0, 2, 80)
    sample = Sample(time, status, entry=entry)
    steps = survival_curve(sample)
    curve = np.cumprod([1 - status[time == t].sum() / ((entry < t) & (t <= time)).sum() for t in steps.time])
    assert steps.origin == 2 and steps.survival == pytest.approx(curve)
    grid = np.concatenate([np.linspace(2, time.max(), 999), time, time - 1e-9])
    gaps = np.append(1, curve)[np.searchsorted(steps.time, grid, "right")] - np.exp(-0.2 * (grid - 2))
    assert ks_distance(sample, distribution("exponential"), {"rate": 0.2}) == pytest.approx(abs(gaps).max())


def test_a_risk_set_that_dies_out_early_does_not_end_the_curve():
    steps = survival_curve(Sample([1, 4, 5, 6], entry=[0, 2, 3, 3]))
    assert steps.origin == 2 and steps.survival == pytest.approx([1, 2 / 3, 1 / 3, 0])
    # One life cut into episodes is unbroken.
    assert survival_curve(Sample([1, 2, 3], [0, 0, 1], entry=[0, 1, 2])).origin == 0


def test_the_distance_is_taken_only_where_the_curve_is_settled():
    sample = Sample.between([0, 1, 2], [1, 2, INF], [4, 2, 2])
    assert ks_distance(sample, distribution("exponential"), {"rate": np.log(2)}) < 1e-12
    # Half failed before the one exact time, not at it.
    sample = Sample.between([0, 1, 1], [1, 1, INF], [49, 1, 50])
    assert ks_distance(sample, distribution("exponential"), {"rate": np.log(2)}) < 1e-12


SCHEMES = ["left(1)", "doubly(10, fraction=0.8)", "inspected([0.5, 1, 1.5, 2, 3], 0.1)", "late_entry(2, 1.5)"]


@pytest.mark.parametrize("scheme", [*SCHEMES, "up to an age"])
def test_redrawn_samples_are_watched_as_the_data_were(scheme):
    family, truth = distribution("weibull"), {"shape": 1.5, "scale": 2}
    whole = Sample(family.sample(30_000, 1, **truth))
    if scheme in SCHEMES:
        sample = whole.censor(scheme.replace("doubly(10", "doubly(5000"))
    else:
        late = whole.censor("late_entry(2, 100)")
        sample = Sample(np.minimum(late.time, 2.5), late.time < 2.5, entry=late.entry)
    batch = Watch.of(sample).draw(Lifetimes(family, family.working(truth)), 1, np.random.default_rng(2))
    for kind, count in sample.kinds.items():
        assert abs(batch.sample(0).kinds[kind] - count) <= 4 * np.sqrt(2 * count * (1 - count / sample.n))


def p_value(sample, name, replicates):
    found = fit(sample, name, intervals=())
    family, plan = found.distribution, Plan.of(sample, found.distribution)
    observed = distances(sample, family, found.fitted)
    return plan and p_values(observed, plan, family, found.fitted, replicates, sample.left.sum())[WHOLE].ks


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_wrong_model_is_rejected(scheme):
    sample = Sample(2 * np.random.default_rng(1).weibull(3, 150)).censor(scheme)
    assert p_value(sample, "exponential", 99) == 0.01


@pytest.mark.slow
@pytest.mark.parametrize("scheme", [*SCHEMES, "random(0.3)"])
def test_p_values_of_the_true_model_are_uniform(scheme):
    batch = experiment("weibull", (1.5, 2), 60, scheme).draw(1).batch
    ranks = np.array([20 * p_value(batch.sample(j), "weibull", 19) for j in range(120)]).round().astype(int)
    assert stats.chisquare(np.bincount((ranks - 1) // 4, minlength=5)).pvalue > 1e-3


def test_overlapping_intervals_have_no_p_value():
    sample = Sample.between([1, 2, 4], [3, 5, 6])
    assert not can_be_redrawn(sample) and p_value(sample, "exponential", 99) is None


def test_the_curve_of_records_is_nelson_and_aalens():
    upper, lower = (
        survival_curve(Sample([3, 5, 2, 4, 1, 9]).censor(f"records({side})")) for side in ("upper", "lower")
    )
    assert upper.time.tolist() == [3, 5, 9] and upper.survival == pytest.approx(np.exp([-1, -2, -3]))
    assert lower.time.tolist() == [1, 2, 3] and 1 - lower.survival == pytest.approx(np.exp([-2, -1, 0]))


def test_failures_seen_only_below_their_ceilings_give_the_true_curve():
    rng = np.random.default_rng(1)
    x, ceiling = rng.random(20_000), 1.5 * rng.random(20_000)
    steps = survival_curve(Sample(x[x < ceiling], ceiling=ceiling[x < ceiling]))
    assert np.abs(steps.survival - (1 - steps.time)).max() < 2.5 / np.sqrt((x < ceiling).sum())
