import numpy as np
import pytest
from scipy import stats

from sweep.results.statistics.contest import VERDICTS, Contest


def standing(scores, pieces=1, **options):
    contest = Contest(**options)
    with np.errstate(all="ignore"):
        parts = np.array_split(np.asarray(scores, float), pieces, axis=-1)
        for piece in parts:
            contest.add(piece)
        contest.settle()
        for piece in parts:
            contest.revisit(piece)
        return contest.standing()


def verdicts(scores, **options):
    return [VERDICTS[code] for code in standing(scores, **options).verdict]


def test_two_estimators_get_the_paired_t_test():
    rng = np.random.default_rng(1)
    first = rng.uniform(5, 9, (300, 40))
    second = first + rng.normal(0.05, 0.2, first.shape)
    second[:, :5] = np.nan
    found = standing(np.stack([first, second], axis=1), pieces=3)
    test = stats.ttest_rel(first[:, 5:], second[:, 5:], axis=1)
    behind = found.rank == 2
    np.testing.assert_allclose(found.difference[behind] / found.mcse[behind], np.abs(test.statistic))
    assert (found.paired[behind] == 35).all()
    assert ((found.verdict[behind] == VERDICTS.index("worse")) == (test.pvalue < 0.05)).all()


def test_failing_on_the_hard_samples_earns_no_rank():
    loss = np.random.default_rng(2).exponential(size=500)
    picky = np.where(loss < 1, 1.2 * loss, np.nan)
    assert np.nanmean(picky) < loss.mean()
    assert verdicts([picky, loss]) == ["worse", "best"]


@pytest.mark.parametrize("signed", [False, True])
def test_an_equal_estimator_is_seldom_called_worse(signed):
    rng, studies = np.random.default_rng(3), 2000
    errors = 0.2 + rng.normal(size=(studies, 1, 200)) + 0.5 * rng.normal(size=(studies, 6, 200))
    found = standing(errors if signed else errors**2, signed=signed)
    wrongly = (found.verdict[:, 0] == VERDICTS.index("worse")).mean()
    assert wrongly < 0.05 + 3 * np.sqrt(0.05 * 0.95 / studies)


def test_one_wild_replicate_does_not_pass_for_a_tie():
    loss = np.random.default_rng(4).chisquare(1, 1000)
    for wildest in (1e12, np.inf):
        wild = 2 * loss
        wild[0] = wildest
        assert verdicts([wild, loss]) == ["worse", "best"]


def test_rounding_is_a_tie():
    loss = np.random.default_rng(5).chisquare(1, 1000)
    assert verdicts([loss, loss * (1 + 1e-9), loss]) == ["best", "tied", "tied"]


def test_biases_are_compared_by_size():
    noise = np.random.default_rng(6).normal(size=2000)
    noise -= noise.mean()
    found = standing([noise + 0.5, noise - 0.2, noise + 0.21], signed=True)
    assert [VERDICTS[code] for code in found.verdict] == ["worse", "best", "tied"]
    np.testing.assert_allclose(found.difference, [0.3, 0, 0.01], atol=1e-12)


def test_differences_of_roots_and_their_error():
    rng = np.random.default_rng(7)
    errors = rng.normal(size=(2000, 1, 300)) * [[1], [1.5]] + 0.3 * rng.normal(size=(2000, 2, 300))
    found = standing(errors**2, root=True)
    expected = np.diff(np.sqrt((errors**2).mean(axis=-1)), axis=1)[:, 0]
    np.testing.assert_allclose(found.difference[:, 1], expected)
    assert found.mcse[:, 1].mean() == pytest.approx(expected.std(), rel=4 / np.sqrt(4000))


def test_estimators_without_common_replicates():
    nan = np.nan
    assert verdicts([[1, 1, nan, nan], [nan, nan, 2, 2], [nan] * 4]) == ["best", "unpaired", "failed"]
