import numpy as np
import pytest
from scipy import stats

from estimators import InputError, Sample, dataset
from estimators.language import catalog
from validation.comparisons import experiment

SHAPE, SCALE, N = 1.5, 2.0, 12


def run_test(rng, done, leaving=lambda failures, now: 0, deadlines=(), group=1, leave_at=None):
    """Watch units one event at a time. Returns (failure times, censoring times, the end)."""
    running = [min(SCALE * rng.weibull(SHAPE, group)) for _ in range(N)]
    failed, censored = [], []
    if leave_at is not None:
        pairs = list(zip(running, leave_at(), strict=True))
        return sorted(x for x, c in pairs if x <= c), [c for x, c in pairs if x > c], max(map(min, pairs))
    clock = sorted(deadlines)
    while True:
        if clock and (not running or clock[0] < min(running)):
            now = clock.pop(0)
        else:
            now = min(running)
            running.remove(now)
            failed.append(now)
            censored += [now] * (group - 1)
            for _ in range(0 if done(len(failed), now) else leaving(len(failed), now)):
                running.pop(rng.integers(len(running)))
                censored += [now] * group
        if done(len(failed), now):
            return failed, censored + [now] * group * len(running), now


def unified(k, r, t1, t2):
    return {"done": lambda d, now: d >= k and (now >= t2 or (d >= r and now >= t1)), "deadlines": [t1, t2]}


PLAN = [2, 0, 3, 0, 1, 0]
LITERAL = {
    "complete": {"done": lambda d, now: d == N},
    "type1(1.2)": {"done": lambda d, now: now >= 1.2, "deadlines": [1.2]},
    "type2(7)": {"done": lambda d, now: d == 7},
    "hybrid1(6, 1.6)": {"done": lambda d, now: d == 6 or now >= 1.6, "deadlines": [1.6]},
    "hybrid2(6, 1.6)": {"done": lambda d, now: d >= 6 and now >= 1.6, "deadlines": [1.6]},
    "generalized_hybrid1(4, 7, 1.4)": {
        "done": lambda d, now: d >= 4 and (d >= 7 or now >= 1.4),
        "deadlines": [1.4],
    },
    "generalized_hybrid2(6, 1.3, 1.8)": unified(0, 6, 1.3, 1.8),
    "unified_hybrid(5, 7, 1.3, 1.7)": unified(5, 7, 1.3, 1.7),
    f"progressive(6, {PLAN})": {"done": lambda d, now: d == 6, "leaving": lambda d, now: PLAN[d - 1]},
    "progressive(5, middle)": {"done": lambda d, now: d == 5, "leaving": lambda d, now: 7 * (d == 3)},
    "progressive_first_failure(3, 6, even)": {
        "done": lambda d, now: d == 6,
        "leaving": lambda d, now: 1,
        "group": 3,
    },
    f"adaptive_progressive(6, {PLAN}, 0.9)": {
        "done": lambda d, now: d == 6,
        "leaving": lambda d, now: PLAN[d - 1] * (now <= 0.9),
    },
}


def lifetime(rng):
    return SCALE * rng.weibull(SHAPE)


def below_a_limit(rng, t):
    lives = [lifetime(rng) for _ in range(N)]
    return [(x, x, 0) if x >= t else (0, t, 0) for x in lives], max(*lives, t)


def missed_at_both_ends(rng, left, r):
    x = sorted(lifetime(rng) for _ in range(N))
    seen = [(each, each, 0) for each in x[left:r]]
    return [(0, x[left], 0)] * left + seen + [(x[r - 1], np.inf, 0)] * (N - r), x[r - 1]


def inspected(rng, times, percent):
    running, rows, before = [lifetime(rng) for _ in range(N)], [], 0
    for now in times:
        rows += [(before, now, 0) for x in running if x <= now]
        running, before = [x for x in running if x > now], now
        for _ in range(len(running) if now == times[-1] else len(running) * percent // 100):
            running.pop(rng.integers(len(running)))
            rows.append((now, np.inf, 0))
    return rows, times[-1]


def entering_late(rng, until, t):
    rows = []
    while len(rows) < N:
        x, age = lifetime(rng), rng.uniform(0, until)
        if x > age:
            rows.append((x, x, age) if x <= age + t else (age + t, np.inf, age))
    return rows, max(left - age for left, _, age in rows)


# Each gives every unit's (left, right, entry), and the test's duration.
PARTLY_SEEN = {
    "left(1.2)": lambda rng: below_a_limit(rng, 1.2),
    "doubly(3, 9)": lambda rng: missed_at_both_ends(rng, 3, 9),
    "doubly(left=0, fraction=1)": lambda rng: missed_at_both_ends(rng, 0, N),
    "inspected(1.5)": lambda rng: inspected(rng, [1.5], 0),
    "inspected([0.5, 1, 2, 3], 0.29)": lambda rng: inspected(rng, [0.5, 1, 2, 3], 29),
    "late_entry(1.5, 1)": lambda rng: entering_late(rng, 1.5, 1),
    "late_entry(9, 4)": lambda rng: entering_late(rng, 9, 4),
}


def bounds_features(rows, end):
    left, right, entry = np.array(rows, float).T
    failed = right < np.inf
    counts = failed.sum(), (left == right).sum(), (left == 0).sum()
    return [*counts, left.sum(), right[failed].sum(), entry.sum(), (left - entry).min(), entry @ left, end]


def unit_rows(sample):
    return np.repeat(np.array([sample.left, sample.right, sample.entry]).T, sample.count, axis=0)


def features(failed, censored, end):
    return [len(failed), sum(failed), max(failed, default=0), len(censored), sum(censored), end]


def generated(scheme):
    batch, ends = experiment("weibull", (SHAPE, SCALE), N, scheme).draw(1)
    samples = map(batch.sample, range(batch.size))
    return [features(*parts(sample), end) for sample, end in zip(samples, ends, strict=True)]


def parts(sample):
    return [np.repeat(sample.time, sample.count * (sample.status == status)) for status in (1, 0)]


def assert_alike(ours, literal):
    for mine, theirs in zip(np.round(ours, 9).T, np.round(literal, 9).T, strict=True):
        # About 280 comparisons in this file.
        assert stats.ks_2samp(mine, theirs, method="asymp").pvalue > 1e-4


def test_every_scheme_has_a_row():
    named = {text.partition("(")[0] for text in LITERAL | PARTLY_SEEN}
    assert named | {"random"} == set(catalog.classes("censoring"))


@pytest.mark.parametrize("scheme", LITERAL)
@pytest.mark.slow
def test_generators_and_their_use_on_data_match_a_literal_experiment(scheme):
    rng = np.random.default_rng(2)
    literal = np.array([features(*run_test(rng, **LITERAL[scheme])) for _ in range(1500)])
    assert_alike(generated(scheme), literal)
    units, parsed = N * LITERAL[scheme].get("group", 1), catalog.parse("censoring", scheme)
    applied = [
        features(*parts(Sample(SCALE * rng.weibull(SHAPE, units)).censor(parsed, seed)), 0)
        for seed in range(400)
    ]
    assert_alike(np.array(applied)[:, :-1], literal[:, :-1])


@pytest.mark.parametrize("scheme", PARTLY_SEEN)
def test_bounds_and_entries_match_a_literal_experiment(scheme):
    rng, design = np.random.default_rng(2), experiment("weibull", (SHAPE, SCALE), N, scheme)
    literal = np.array([bounds_features(*PARTLY_SEEN[scheme](rng)) for _ in range(1000)])
    batch, ends = design.draw(1)
    ours = np.array([bounds_features(unit_rows(batch.sample(j)), ends[j]) for j in range(600)])
    assert_alike(ours, literal)
    assert (batch.failures()[:600] == ours[:, 0]).all() and batch.kinds == design.kinds
    applied = []
    for seed in range(300):
        # Late entry loses units, so it starts with more.
        units = 20 * N if "late_entry" in design.kinds else N
        rows = unit_rows(Sample(SCALE * rng.weibull(SHAPE, units)).censor(design.censoring, seed))
        applied.append(bounds_features(rng.permutation(rows)[:N], 0))
    assert_alike(np.array(applied)[:, :-1], literal[:, :-1])


def test_a_withdrawn_share_is_rounded_down_in_decimal():
    seen = Sample(np.full(100, 9.0)).censor("inspected([1, 2], 0.29)")
    assert (seen.time.tolist(), seen.count.tolist()) == ([1, 2], [29, 71])


def test_entry_ages_far_beyond_any_lifetime_cost_nothing():
    # In the limit, an exponential's ages and remaining lives are both exponential.
    units = experiment("exponential", (1,), 20, "late_entry(1e12, 1e3)").draw(1).batch.units()
    for values in (np.exp(units.log_entry), np.exp(units.log_left) - np.exp(units.log_entry)):
        assert stats.kstest(values.ravel(), "expon").pvalue > 1e-4


def test_random_censoring_matches_a_literal_experiment_at_its_share():
    from scipy.optimize import brentq

    lifetime = stats.weibull_min(SHAPE, scale=SCALE)
    rate = brentq(lambda rate: lifetime.expect(lambda x: -np.expm1(-rate * x)) - 0.3, 0.01, 5)
    rng = np.random.default_rng(2)
    literal = [
        features(*run_test(rng, None, leave_at=lambda: rng.exponential(1 / rate, N))) for _ in range(1500)
    ]
    ours = np.array(generated("random(0.3)"))
    assert_alike(ours, literal)
    assert abs(ours[:, 3].mean() / N - 0.3) < 4 * np.sqrt(0.3 * 0.7 / (N * len(ours)))
    applied = Sample(lifetime.rvs(20_000, random_state=3)).censor("random(0.3)")
    assert abs(1 - applied.failures / applied.n - 0.3) < 4 * np.sqrt(0.3 * 0.7 / applied.n)


def test_all_six_unified_hybrid_cases_occur_and_stop_by_the_rule():
    k, r, t1, t2 = 5, 7, 1.3, 1.7
    rng, cases = np.random.default_rng(1), set()
    for _ in range(300):
        times = np.sort(SCALE * rng.weibull(SHAPE, N))
        case = tuple(np.searchsorted([t1, t2], times[[k - 1, r - 1]]))
        stop = {
            (0, 0): t1,
            (0, 1): times[r - 1],
            (0, 2): t2,
            (1, 1): times[r - 1],
            (1, 2): t2,
            (2, 2): times[k - 1],
        }[case]
        seen = Sample(times).censor(f"unified_hybrid({k}, {r}, {t1}, {t2})")
        assert (seen.failures, seen.time[-1], seen.n) == ((times <= stop).sum(), stop, N)
        cases.add(case)
    assert len(cases) == 6


def test_a_tie_at_the_last_failure_is_split():
    seen = dataset("leukemia").censor("type2(26)")
    assert (seen.failures, seen.n, seen.time[-1]) == (26, 33, 65)


@pytest.mark.parametrize(
    ("fraction", "n", "r"), [(0.35, 10, 4), (0.25, 10, 3), (0.58, 25, 15), (0.8, 102, 82), (1, 7, 7)]
)
def test_a_fraction_rounds_halves_up(fraction, n, r):
    assert Sample(np.arange(1, n + 1)).censor(f"type2(fraction={fraction})").failures == r


@pytest.mark.parametrize(
    ("scheme", "message"),
    [
        ("type2(13)", "more than n = 12"),
        ("type2(fraction=0.01)", "no failure at all"),
        ("unified_hybrid(7, 7, 1, 2)", "k must be below r"),
        ("progressive(3, [1, 1, 1])", "add up to 3, not n - r = 9"),
        ("doubly(5, 5)", "left must be below r"),
        ("inspected([2, 1])", "times must increase"),
        ("inspected([0, 1])", "a positive time"),
        ("inspected([1, 2], 1)", "below 1"),
        ("progressive(4, [4, 4])", "2 removals for r = 4"),
    ],
)
def test_impossible_designs_are_refused(scheme, message):
    with pytest.raises(InputError, match=message):
        experiment("weibull", (1, 1), N, scheme)


def test_a_censored_sample_is_not_censored_again():
    with pytest.raises(InputError, match="already censored"):
        Sample([1, 2], [1, 0]).censor("type2(1)")
