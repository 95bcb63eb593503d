import csv
import io

import numpy as np
import pytest
from scipy import stats

from estimators.errors import InputError
from tests.sweep.results.studies import mixed, mixed_store, results_of, store_of

WHERE = {"distribution": "weibull", "n": 20, "censoring": "type1", "target": "shape"}
SCORES = {
    "mse": lambda error: error**2,
    "mae": np.abs,
    "risk": lambda error: np.exp(0.1 * error) - 0.1 * error - 1,
}


@pytest.mark.parametrize("measure", SCORES)
def test_differences_are_paired_on_the_replicates_where_both_are_ok(measure):
    ranks = mixed().compare(measure, risk="linex(c=0.1)", **WHERE)
    data = mixed().replicates.estimate.sel(WHERE).load()
    scores = [
        SCORES[measure](data.sel(method=r.method, loss=r.loss, interval="").values - 1.5)
        for r in ranks.itertuples()
    ]
    assert ranks["rank"].tolist() == [*range(1, 8)] and ranks.verdict[0] == "best" and ranks.failed.any()
    for row, score in zip(ranks.itertuples(), scores, strict=True):
        gap = (score - scores[0])[~np.isnan(score - scores[0])]
        assert row.paired == len(gap) and row.value == pytest.approx(np.nanmean(score))
        assert (row.difference, row.difference_mcse) == pytest.approx(
            (gap.mean(), gap.std(ddof=1) / len(gap) ** 0.5)
        )


def test_without_failures_the_order_is_that_of_the_figures():
    for measure, distance in [
        ("rmse", abs),
        ("bias", abs),
        ("width", abs),
        ("coverage", lambda v: abs(v - 0.95)),
    ]:
        for _, ranks in (
            mixed().compare(measure, distribution="inverse_weibull").groupby(["parameters", "n", "target"])
        ):
            behind = distance(ranks.value) - distance(ranks.value).min()
            np.testing.assert_allclose(ranks.difference, behind, atol=1e-12)
            assert (np.diff(behind) > -1e-12).all()


def test_a_higher_level_gives_more_ties():
    ties = [(mixed().compare(level=level).verdict == "tied").sum() for level in (0.5, 0.9999)]
    assert ties[0] < ties[1]


def test_the_command(cli):
    rows = list(csv.DictReader(io.StringIO(cli("rank", mixed_store(), "--format", "csv").out)))
    assert [row["verdict"] for row in rows] == mixed().compare().verdict.tolist()
    assert "overview" in cli("rank", mixed_store()).out
    text = cli("rank", mixed_store(), "--all").out
    assert text.count("Ranks: ") == 10 and "cannot be told" in text


def test_a_measure_that_is_no_mean_is_refused():
    with pytest.raises(InputError, match="Choose from: mse"):
        mixed().compare("median_error")


def test_priors_are_ranked_in_pairs_on_the_samples_that_they_share():
    results, where = results_of("exponential"), {"r": 6, "target": "rate"}
    ranks = results.compare(among="prior", **where)
    assert ranks.prior.tolist() == ["gamma(shape=20, rate=10)", "gamma(shape=1, rate=1)"]
    data = results.replicates.estimate.sel(estimator="conjugate squared_error", **where)
    best, other = ((data.sel(prior=prior).values - 2) ** 2 for prior in ranks.prior)
    assert ranks.verdict.tolist() == ["best", "worse"]
    assert (ranks.difference[1], ranks.difference_mcse[1]) == pytest.approx(
        ((other - best).mean(), stats.sem(other - best))
    )


def test_plans_are_ranked_at_each_size(cli):
    ranks = results_of("plans").compare("mean_duration", among="censoring", prior="Prior I")
    assert ranks.n.tolist() == [30] * 3 + [50] * 3 + [80] * 3 and ranks["rank"].tolist() == [1, 2, 3] * 3
    assert set(ranks.query("rank == 1").removals) == {"last"}
    by_part = results_of("plans").compare("mean_duration", among="removals", prior="Prior I")
    assert by_part.equals(ranks)
    sums = results_of("plans").rank_sums("mean_duration", among="removals")
    assert sums.query("removals == 'last'").total.tolist() == [3] * 3
    assert (
        results_of("plans").compare(among="n", target="c", estimator="mle").query("rank == 3").n.eq(30).all()
    )
    text = cli("rank", store_of("plans"), "--among", "censoring", "--measure", "d_optimality").out
    assert text.count("Scheme III") == 3 + 1 and "lowest D-optimality" in text
    assert "Scheme II " in cli("rank", store_of("plans"), "--among", "censoring").out


def test_losses_are_ranked_within_each_method_and_intervals_within_each_level():
    ranks = mixed().compare(among="loss_c", alpha=2, n=6, target="alpha")
    assert ranks["rank"].tolist() == [1, 2] * 2 and ranks.loss.str.startswith("linex").all()
    ranks = results_of("exponential").compare("width", r=6, prior="gamma(1, 1)", target="rate")
    assert ranks[["level", "rank"]].values.tolist() == [[0.8, 1], [0.8, 2], [0.95, 1], [0.95, 2]]


def test_rank_sums_are_those_of_the_papers(cli):
    results = results_of("plans")
    summary = results.summary("bias,mse,mre", prior="Prior I")
    ranks = sum(stats.rankdata(abs(summary[name]), axis=1).sum(axis=2) for name in ("bias", "mse", "mre"))
    partial = stats.rankdata(ranks, axis=1)
    found = results.rank_sums("bias,mse,mre", prior="Prior I")
    for name, expected in [("rank_sum", ranks), ("partial_rank", partial)]:
        np.testing.assert_array_equal(found[name].to_numpy().reshape(9, 3), expected)
    assert found.total[:3].tolist() == partial.sum(axis=0).tolist()
    assert found.overall_rank[:3].tolist() == stats.rankdata(partial.sum(axis=0)).tolist()
    text = cli(
        "rank", store_of("plans"), "--sums", "--measure", "bias,mse,mre", "--where", "prior=Prior I"
    ).out
    (line,) = [line for line in text.splitlines() if line.startswith("sum of ranks")]
    assert [float(word.strip("*")) for word in line.split()[3:] if word != "*"] == partial.sum(
        axis=0
    ).tolist()


def test_rank_sums_add_only_scenarios_with_the_same_rivals():
    found = mixed().rank_sums(n=20)
    for _, block in found.groupby(["parameters", "censoring"]):
        assert block.partial_rank.sum() == block.overall_rank.sum() == len(block) * (len(block) + 1) / 2
    assert mixed().rank_table(sums=True, n=20, width=300).count("overall rank ") == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--among", "target"], "no ranking among"),
        (["--among", "known"], "none can be ranked"),
        (["--among", "method", "--measure", "mean_duration"], "same for every method"),
        (["--measure", "mse,mae"], "--sums"),
        (["--sums", "--measure", "model_se"], "cannot be ranked"),
        (["--sums", "--level", "0.9"], "no level"),
    ],
)
def test_bad_rankings(cli, words, message):
    ended = cli("rank", store_of("exponential"), *words)
    assert ended.status == 2 and message in ended.err
