import numpy as np
import pytest
from scipy import stats

from estimators.compiler import compiling
from estimators.numerics import variates
from estimators.numerics.student_t import StudentMixture, StudentT

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.parametrize("compiled", [False, True])]
SIZE = 400, 125


def follows(draws, distribution):
    return stats.kstest(draws.ravel(), distribution.cdf).pvalue > 1e-4


def test_uniform_variates_never_reach_an_end(compiled):
    extremes = np.array([-(2**31), 2**31 - 1], np.int32)
    with compiling(compiled):
        assert variates.exponential(extremes) == pytest.approx([33 * np.log(2), 2.0**-33], rel=1e-6)
        assert follows(
            variates.exponential(variates.random_bits((999, 33), np.random.default_rng(1))), stats.expon
        )


@pytest.mark.parametrize("dimensions", [1, 2, 5])
def test_student_t_has_its_radius_and_is_alike_in_every_direction(compiled, dimensions):
    rng = np.random.default_rng(dimensions)
    with compiling(compiled):
        draws = variates.student_t(4, (dimensions, *SIZE), rng)
    assert follows((draws**2).mean(axis=0), stats.f(dimensions, 4))
    for direction in (*np.eye(dimensions), rng.normal(size=dimensions)):
        assert follows(np.tensordot(direction / np.linalg.norm(direction), draws, 1), stats.t(4))


@pytest.mark.parametrize("shapes", [(1, 1.3, 25, 1e6), (0.001, 0.4, 3, 50)])
@np.errstate(all="ignore")
def test_gamma_variates_of_any_shape(compiled, shapes):
    with compiling(compiled):
        logs = variates.log_gamma_variates(
            np.repeat(shapes, 8).astype(float), (6000, 32), np.random.default_rng(2)
        )
    for own, shape in zip(np.split(logs, 4, axis=1), shapes, strict=True):
        assert follows(own, stats.loggamma(shape))


def test_a_proposal_reports_the_density_that_it_draws_from(compiled):
    centres, scale = (
        np.array([[0.0, 1, 2], [4, -1, 0]]),
        np.array([[2, 0.6, 0], [0.6, 1, -0.3], [0, -0.3, 0.5]]),
    )
    parts = [StudentT.of(centre[:, None], k * scale[..., None]) for k, centre in enumerate(centres, 1)]
    exact = [stats.multivariate_t(centre, k * scale, df=4) for k, centre in enumerate(centres, 1)]
    constants = []
    for shares in ([1.0], [0.3, 0.7]):
        mixture = StudentMixture(tuple(parts[: len(shares)]), np.array(shares)[:, None])
        with compiling(compiled):
            point, log_density = mixture.draw(20_000, np.random.default_rng(3), independent=True)
            again = mixture.log_density()(np.array(point)[..., 0], np.zeros(20_000, int))
        draws = np.array(point)[..., 0].T
        density = sum(share * each.pdf(draws) for share, each in zip(shares, exact, strict=False))
        constants += [log_density[:, 0] - np.log(density), again - np.log(density)]
        # Under the mixture, the first part's share of the density has that part's share as its mean.
        owned = shares[0] * exact[0].pdf(draws) / density
        assert owned.mean() == pytest.approx(shares[0], abs=4 * owned.std() / np.sqrt(owned.size) + 1e-12)
    assert np.ptp(constants) < 1e-9
