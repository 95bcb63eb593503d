import numpy as np
import pytest
from scipy import stats

from estimators import InputError, Sample, dataset
from estimators.language import catalog
from tests.estimators.literal import LITERAL, SCALE, SHAPE, N, assert_alike, run_test
from validation.comparisons import experiment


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


def one_sample(rng, rules):
    lives = SCALE * rng.weibull(SHAPE, (N, rules.get("group", 1)))
    failed, censored, end = run_test(rng, [(min(each), "") for each in lives], **rules)
    return features([time for time, _ in failed], [time for time, _ in censored], end)


def generated(scheme):
    batch, ends = experiment("weibull", (SHAPE, SCALE), N, scheme).draw(1)
    samples = map(batch.sample, range(batch.size))
    return [features(*parts(sample), end) for sample, end in zip(samples, ends, strict=True)]


def parts(sample):
    return [np.repeat(sample.time, sample.count * (sample.status == status)) for status in (1, 0)]


def test_every_scheme_has_a_row():
    named = {text.partition("(")[0] for text in LITERAL | PARTLY_SEEN}
    assert named | {"random", "records", "ranked_set", "joint"} == set(catalog.classes("censoring"))


@pytest.mark.parametrize("scheme", LITERAL)
@pytest.mark.slow
def test_generators_and_their_use_on_data_match_a_literal_experiment(scheme):
    rng = np.random.default_rng(2)
    literal = np.array([one_sample(rng, LITERAL[scheme]) for _ in range(1500)])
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


def first_records(rng, side, n=4):
    """The wait for a record has no mean, so one sequence in about 1,000 is given up."""
    sign, sequence = 1 if side == "upper" else -1, np.empty(0)
    while sequence.size < 100_000:
        sequence = np.append(sequence, SCALE * rng.weibull(SHAPE, sequence.size + 30))
        if len(records := np.unique(np.maximum.accumulate(sign * sequence))) >= n:
            return sign * records[:n], sequence
    return first_records(rng, side, n)


@pytest.mark.parametrize("side", ["upper", "lower"])
def test_records_match_those_of_a_literal_sequence(side):
    rng, scheme = np.random.default_rng(2), f"records(kind={side})"
    records, sequences = zip(*(first_records(rng, side) for _ in range(600)), strict=True)
    batch = experiment("weibull", (SHAPE, SCALE), 4, scheme).draw(1).batch
    ours, literal = np.exp(batch.failed.log_time.T), np.sort(records)
    assert_alike(np.c_[ours, np.diff(ours)], np.c_[literal, np.diff(literal)])
    for seen in (batch.sample(0), Sample(sequences[0]).censor(scheme)):
        order = np.argsort(seen.time)
        bounds = seen.entry[order][1:] if side == "upper" else seen.ceiling[order][:-1]
        assert bounds == pytest.approx(seen.time[order][:-1] if side == "upper" else seen.time[order][1:])
    assert seen.time[:4].tolist() == records[0].tolist()


def test_ranked_sets_match_a_literal_experiment():
    rng = np.random.default_rng(2)

    def cycles():
        rows = []
        for rank in [0, 1, 2] * (N // 3):
            x = sorted(lifetime(rng) for _ in range(3))[rank]
            rows += [(0, x, 0)] * rank + [(x, x, 0)] + [(x, np.inf, 0)] * (2 - rank)
        return bounds_features(rows, max(left for left, *_ in rows))

    literal, design = (
        np.array([cycles() for _ in range(1000)]),
        experiment("weibull", (SHAPE, SCALE), N, "ranked_set(3)"),
    )
    batch, ends = design.draw(1)
    assert_alike([bounds_features(unit_rows(batch.sample(j)), ends[j]) for j in range(500)], literal)
    assert (design.plan.failures(batch) == N).all()
    samples = [
        Sample(SCALE * rng.weibull(SHAPE, 3 * N + 2)).censor("ranked_set(3)", seed) for seed in range(300)
    ]
    assert_alike([bounds_features(unit_rows(each), each.left.max()) for each in samples], literal)


def test_m_and_repeats_spell_the_same_scheme():
    assert catalog.parse("censoring", "progressive(m=4, removals=[8, 0*3])") == catalog.parse(
        "censoring", "progressive(4, [8, 0, 0, 0])"
    )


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
    literal = []
    for _ in range(1500):
        lives, leaves = SCALE * rng.weibull(SHAPE, N), rng.exponential(1 / rate, N)
        literal.append(
            features(lives[lives <= leaves], leaves[lives > leaves], np.minimum(lives, leaves).max())
        )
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
        ("type1(0)", "t must be a positive time"),
        ("generalized_progressive_hybrid1(6, 6, first, 1)", "k must be below r"),
        ("improved_adaptive_progressive(6, first, 2, 1)", "t1 must be below t2"),
        ("progressive(6, binomial(1.5))", "from 0 to 1"),
        ("ranked_set(5)", "whole cycles of 5"),
        ("records(kind=best)", "kind must be upper or lower"),
        ("joint(type2(5))", "there is only one"),
        ("joint(records)", "cannot share a test"),
        ("progressive(4, [4, 4])", "2 removals for r = 4"),
    ],
)
def test_impossible_designs_are_refused(scheme, message):
    with pytest.raises(InputError, match=message):
        experiment("weibull", (1, 1), N, scheme)


def test_a_censored_sample_is_not_censored_again():
    with pytest.raises(InputError, match="already censored"):
        Sample([1, 2], [1, 0]).censor("type2(1)")
