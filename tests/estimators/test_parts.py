"""Several samples and competing causes: how they are drawn, censored and given to the likelihood."""

import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, InputError, Sample, distribution
from estimators.experiments import Plan, batch_for, labelled_for
from estimators.inference.likelihood import Likelihood
from estimators.language import catalog
from estimators.models.model import Model
from estimators.simulation import Experiment
from tests.estimators.literal import LITERAL, N, assert_alike, run_test

TRUTH = {"k": 1.5, "s": 2.0, "lam": 0.7}
LAWS = {"X": "weibull(shape=k, scale=s)", "Y": "exponential(rate=lam)"}
PAIR = Distribution("pair", list(TRUTH), samples=LAWS)
SERIES = Distribution("series", list(TRUTH), causes=LAWS, masked=0.25)
SCIPY = {"X": stats.weibull_min(1.5, scale=2), "Y": stats.expon(scale=1 / 0.7)}
SIZES = {"X": 7, "Y": N - 7}


def scheme(text):
    return catalog.parse("censoring", text)


def lives(rng, name, size):
    return 2 * rng.weibull(1.5, size) if name == "X" else rng.exponential(1 / 0.7, size)


def features(failed, censored, end, labels):
    """From (time, label) pairs."""
    groups = [
        [time for time, each in rows if each == label] for rows in (failed, censored) for label in labels
    ]
    return [*map(len, groups), *map(sum, groups), end]


def pairs(sample, labels):
    rows = np.repeat(np.arange(sample.count.size), sample.count)
    return [[(sample.time[i], labels[i]) for i in rows if sample.status[i] == status] for status in (1, 0)]


@pytest.mark.slow
@pytest.mark.parametrize("text", LITERAL)
def test_a_joint_test_matches_a_literal_one(text):
    rng, rules, joint = np.random.default_rng(3), LITERAL[text], scheme(f"joint({text})")
    group, literal, applied = rules.get("group", 1), [], []
    for _ in range(600):
        units = [(lives(rng, name, group).min(), name) for name, n in SIZES.items() for _ in range(n)]
        literal.append(features(*run_test(rng, units, **rules), "XY"))
    batch, ends = Experiment(PAIR, TRUTH, SIZES, joint).draw(1)
    groups = [getattr(batch.parts[name], kind) for kind in ("failed", "censored") for name in "XY"]
    sums = [(each.weights() * np.exp(each.log_time)).sum(axis=0) for each in groups]
    assert_alike(np.transpose([*(each.totals() for each in groups), *sums, ends]), literal)
    for seed in range(120):
        times = np.concatenate([lives(rng, name, n * group) for name, n in SIZES.items()])
        seen = Sample(times, sample=np.repeat(["X", "Y"], [n * group for n in SIZES.values()])).censor(
            joint, seed
        )
        applied.append(features(*pairs(seen, seen.sample), 0, "XY"))
    assert_alike(np.array(applied)[:, :-1], np.array(literal)[:, :-1])


@pytest.mark.parametrize("text", ["left(1)", "doubly(3, 9)", "inspected([0.5, 1, 2], 0.3)"])
def test_a_joint_test_of_like_samples_is_the_scheme_on_all_their_units(text):
    twins = Distribution("twins", ["k", "s"], samples=dict.fromkeys("XY", LAWS["X"]))
    joint = Experiment(twins, {"k": 1.5, "s": 2}, SIZES, scheme(f"joint({text})")).draw(1).batch
    alone = Experiment(distribution("weibull"), {"shape": 1.5, "scale": 2}, N, scheme(text)).draw(1).batch

    def totals(batch):
        left, right, _, counts = batch.units()
        return np.array(
            [(counts * each).sum(axis=0) for each in (np.exp(left), np.exp(-right), left == right)]
        )

    assert_alike(totals(joint).T, totals(alone).T)
    gaps = totals(joint.parts["X"]) / SIZES["X"] - totals(joint.parts["Y"]) / SIZES["Y"]
    assert (np.abs(gaps.mean(axis=1)) <= 4 * gaps.std(axis=1) / np.sqrt(joint.size)).all()


def test_separate_tests_are_independent_and_last_until_both_end():
    design = Experiment(PAIR, TRUTH, {"y": 9, "X": 6}, {"X": scheme("type2(4)"), "Y": scheme("complete")})
    batch, ends = design.draw(1)
    x, y = (np.exp(batch.parts[name].failed.log_time[-1]) for name in "XY")
    assert stats.kstest(SCIPY["X"].cdf(x), stats.beta(4, 3).cdf).pvalue > 1e-3
    assert stats.kstest(SCIPY["Y"].cdf(y), stats.beta(9, 1).cdf).pvalue > 1e-3
    assert stats.spearmanr(x, y).pvalue > 1e-3
    assert ends == pytest.approx(np.maximum(x, y)) and (design.plan.failures(batch) == 13).all()
    assert (design.sizes, design.censoring_label) == ({"X": 6, "Y": 9}, "X=type2(r=4), Y=complete")


def test_sizes_by_name_draw_what_one_size_does():
    one, named = (Experiment(PAIR, TRUTH, n, scheme("type2(3)")).sample(1, 5) for n in (5, {"Y": 5, "X": 5}))
    assert one.time.tolist() == named.time.tolist() and one.sample.tolist() == named.sample.tolist()
    assert list(Experiment(PAIR, TRUTH, {"X": 0, "Y": 5}, {"Y": scheme("type2(3)")}).draw(1).batch.parts) == [
        "Y"
    ]


@pytest.mark.parametrize(
    "text", ["type1(1.2)", "progressive_first_failure(3, 6, even)", "progressive_hybrid2(4, even, 2)"]
)
def test_competing_causes_match_literal_latent_lifetimes(text):
    rng, rules, labels, literal = np.random.default_rng(3), LITERAL[text], ["X", "Y", "unknown"], []
    for _ in range(600):
        units = [
            min((lives(rng, name, rules.get("group", 1)).min(), name) for name in "XY") for _ in range(N)
        ]
        failed, _, end = run_test(rng, units, **rules)
        failed = [(time, "unknown" if rng.random() < 0.25 else name) for time, name in failed]
        literal.append(features(failed, [], end, labels))
    batch, ends = Experiment(SERIES, TRUTH, N, scheme(text)).draw(1)
    samples = map(batch.sample, range(200))
    assert_alike(
        [
            features(pairs(each, each.cause)[0], [], end, labels)
            for each, end in zip(samples, ends, strict=False)
        ],
        literal,
    )


def log_likelihood(family, batch):
    point = np.repeat(np.log(list(TRUTH.values()))[:, None], batch.size, axis=1)
    return Likelihood.of(Model(family), batch).value(point)


def textbook(sample):
    """Each unit's factor, from SciPy."""

    def log_survival(x, names):
        return sum(SCIPY[name].logsf(x) for name in names)

    total = 0.0
    for i, (left, right) in enumerate(zip(sample.left, sample.right, strict=True)):
        names = "XY" if sample.sample is None else sample.sample[i]
        if left == right:
            causes = names if sample.cause is None or sample.cause[i] == "unknown" else sample.cause[i]
            factor = np.log(sum(SCIPY[c].pdf(left) / SCIPY[c].sf(left) for c in causes)) + log_survival(
                left, names
            )
        else:
            factor = np.log(np.exp(log_survival(left, names)) - np.exp(log_survival(right, names)))
        seen = log_survival(sample.entry[i], names) + np.log(
            -np.expm1(log_survival(sample.ceiling[i], names))
        )
        total += sample.count[i] * (factor - seen)
    return total


@pytest.mark.parametrize("family", [PAIR, SERIES], ids=["samples", "causes"])
@pytest.mark.parametrize(
    "text",
    [
        "type1(0.4)",
        "random(0.3)",
        "doubly(1, 5)",
        "late_entry(1, 1)",
        "records",
        "records(lower)",
        "ranked_set(3)",
    ],
)
def test_the_likelihood_of_a_drawn_batch_and_of_its_samples_is_the_textbook_one(family, text):
    batch = Experiment(family, TRUTH, 6, scheme(text)).draw(1).batch.take(slice(3))
    for replicate, ours in enumerate(log_likelihood(family, batch)):
        sample = batch.sample(replicate)
        assert ours == pytest.approx(textbook(sample), rel=1e-9)
        assert log_likelihood(family, batch_for(sample, family))[0] == pytest.approx(ours, rel=1e-9)


def test_censoring_real_data_keeps_each_label_with_its_unit():
    times, causes = [5, 1, 2, 2, 4, 3, 6, 7], list("abababab")
    seen = Sample(times, sample=list("XXXXYYYY"), cause=causes).censor("type2(3)")
    rows = set(zip(seen.sample.tolist(), seen.time.tolist(), seen.cause.tolist(), strict=True))
    failures = {("X", 1, "b"), ("X", 2, "a"), ("X", 2, "b"), ("Y", 3, "b"), ("Y", 4, "a"), ("Y", 6, "a")}
    assert rows == failures | {("X", 2, ""), ("Y", 6, "")}
    pooled = labelled_for(Sample(times, sample=list("XXXXYYYY")), distribution("weibull"))
    assert pooled.censor("type2(3)").failures == 3


def test_a_real_samples_plan_masks_as_often_as_its_data():
    plan = Plan.of(Sample([1, 2, 3, 4, 4], [1, 1, 1, 1, 0], cause=["x", None, "Y", "X", None]), SERIES)
    assert plan.label == "type2(r=4), with 25% of causes masked, as the data imply"


@pytest.mark.parametrize(
    ("family", "sample", "message"),
    [
        (PAIR, Sample([1, 2]), "--sample-column"),
        (PAIR, Sample([1, 2], sample=["X", "Z"]), "the sample 'Z', and pair has only X, Y"),
        (SERIES, Sample([1, 2], cause=[1, 2.0]), "the cause '1', '2', and series has only X, Y"),
        (SERIES, Sample.between([1, 2], [1, 3], cause=["X", "Y"]), "needs an exact time"),
    ],
)
def test_data_that_do_not_fit_the_parts_are_refused(family, sample, message):
    with pytest.raises(InputError, match=message):
        batch_for(sample, family)


@pytest.mark.parametrize(
    ("family", "n", "censoring", "message"),
    [
        (PAIR, {"X": 5}, "complete", "not for Y"),
        (PAIR, {"X": 5, "Z": 5}, "complete", "'Z'"),
        (PAIR, {"X": 0, "Y": 0}, "complete", "from 1 to 1,000,000 units in all"),
        (PAIR, {"X": 9, "Y": 4}, "type2(5)", "For the sample Y, .* more than n = 4"),
        (PAIR, 5, {"X": "joint(type2(5))", "Y": "complete"}, "give it once"),
        (PAIR, 5, "joint(type2(11))", "more than n = 10"),
        (SERIES, {"X": 5, "Y": 5}, "complete", "has no samples"),
        (SERIES, 5, "inspected([1, 2])", "would all be unknown"),
    ],
)
def test_impossible_plans_are_refused(family, n, censoring, message):
    parsed = (
        {k: scheme(v) for k, v in censoring.items()} if isinstance(censoring, dict) else scheme(censoring)
    )
    with pytest.raises(InputError, match=message):
        Experiment(family, TRUTH, n, parsed)
