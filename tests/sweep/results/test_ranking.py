import csv
import io

import numpy as np
import pytest

from estimators.errors import InputError
from tests.sweep.results.studies import mixed, mixed_store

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
