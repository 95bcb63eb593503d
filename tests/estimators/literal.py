"""Life tests run unit by unit and event by event, to compare the generators with."""

import numpy as np
from scipy import stats

SHAPE, SCALE, N = 1.5, 2.0, 12


def run_test(rng, units, done, leaving=lambda failures, now: 0, deadlines=(), group=1, binomial=None):
    """`units` are (lifetime, label). Returns the failures and the censored as (time, label), and the end."""
    running, failed, censored, clock = list(units), [], [], sorted(deadlines)

    def withdrawn(now):
        if binomial is None:
            return leaving(len(failed), now)
        r, p, deadline = (*binomial, np.inf)[:3]
        spare = len(running) - (r - len(failed)) if len(failed) < r and now <= deadline else 0
        return sum(rng.random() < p for _ in range(spare))

    while True:
        if clock and (not running or clock[0] < min(running)[0]):
            now = clock.pop(0)
        else:
            first = min(running)
            now = first[0]
            running.remove(first)
            failed.append(first)
            censored += [first] * (group - 1)
            for _ in range(0 if done(len(failed), now) else withdrawn(now)):
                censored += [(now, running.pop(rng.integers(len(running)))[1])] * group
        if done(len(failed), now):
            return failed, censored + [(now, label) for _, label in running] * group, now


def unified(k, r, t1, t2):
    return {
        "done": lambda d, now: d >= k and (now >= t2 or (d >= r and now >= t1)),
        "deadlines": [t for t in (t1, t2) if 0 < t < np.inf],
    }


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
    f"improved_adaptive_progressive(6, {PLAN}, 0.7, 1.6)": unified(0, 6, 0, 1.6)
    | {"leaving": lambda d, now: PLAN[d - 1] * (now <= 0.7)},
    f"progressive_hybrid1(6, {PLAN}, 1.5)": unified(0, 6, 0, 1.5) | {"leaving": lambda d, now: PLAN[d - 1]},
    "progressive_hybrid2(4, even, 2)": unified(0, 4, 2, np.inf) | {"leaving": lambda d, now: 2 * (d < 4)},
    f"generalized_progressive_hybrid1(3, 6, {PLAN}, 1.1)": unified(3, 6, 0, 1.1)
    | {"leaving": lambda d, now: PLAN[d - 1]},
    "generalized_progressive_hybrid2(4, even, 1, 1.5)": unified(0, 4, 1, 1.5)
    | {"leaving": lambda d, now: 2 * (d < 4)},
    "progressive(6, binomial(0.3))": {"done": lambda d, now: d == 6, "binomial": (6, 0.3)},
    "progressive_hybrid2(5, binomial(0.2), 2.5)": unified(0, 5, 2.5, np.inf) | {"binomial": (5, 0.2)},
    "adaptive_progressive(6, binomial(0.4), 0.7)": {"done": lambda d, now: d == 6, "binomial": (6, 0.4, 0.7)},
}


def assert_alike(ours, literal):
    for mine, theirs in zip(np.round(ours, 9).T, np.round(literal, 9).T, strict=True):
        # Each test file makes several hundred such comparisons.
        assert stats.ks_2samp(mine, theirs, method="asymp").pvalue > 1e-4
