"""The incomplete beta and gamma functions and their derivatives in the log shapes, against mpmath."""

import functools
import itertools
import math

import mpmath as mp
import numpy as np
import pytest

from estimators.compiler import compiling, elementwise
from estimators.formulas.incomplete import log_betainc, log_gammainc

BETA_ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (2, 1)]
GAMMA_ORDERS = [(0,), (1,), (2,), (3,)]
beta_jet = elementwise(lambda *logs: log_betainc(BETA_ORDERS, *logs))
gamma_jet = elementwise(lambda *logs, side: log_gammainc(GAMMA_ORDERS, *logs, side))


def both_ways(function, *arrays, **constants):
    with np.errstate(all="ignore"), pytest.MonkeyPatch.context() as patch:
        with compiling():
            compiled = np.array(function(*arrays, **constants))
        patch.setattr("estimators.compiler.mode.host", lambda: None)
        return compiled, np.array(function(*arrays, **constants))


def exact_beta(log_a, log_b, logit):
    a, b, x, rest = mp.exp(log_a), mp.exp(log_b), 1 / (1 + mp.exp(-logit)), 1 / (1 + mp.exp(logit))

    def lower(p, q, u, v):
        return u**p * v**q / (p * mp.beta(p, q)) * mp.hyp2f1(p + q, 1, p + 1, u, maxterms=10**6)

    return mp.log(lower(a, b, x, rest)) if logit < 0 else mp.log1p(-lower(b, a, rest, x))


STENCILS = [{0: 1}, {1: 0.5, -1: -0.5}, {1: 1, 0: -2, -1: 1}, {2: 0.5, 1: -1, -1: 1, -2: -0.5}]


def agree(found, exact, at, orders, tolerance):
    step, exact = mp.mpf(10) ** -10, functools.cache(exact)

    def derivative(counts):
        terms = itertools.product(*(STENCILS[count].items() for count in counts))
        return sum(
            math.prod(weight for _, weight in term)
            * exact(*(u + k * step for u, (k, _) in zip(at, term, strict=True)))
            for term in terms
        ) / step ** sum(counts)

    expected = np.array([float(derivative(each)) for each in orders])
    for ours in found:
        assert ours[0] == pytest.approx(expected[0], rel=tolerance, abs=0)
        assert ours == pytest.approx(expected, rel=0, abs=100 * tolerance * np.abs(expected).max())


@pytest.mark.slow
def test_beta_from_tiny_shapes_to_huge():
    rng = np.random.default_rng(1)
    log_a, log_b = rng.normal(0, 2, (2, 24))
    log_a[:4], log_b[2:6], log_a[6:8], log_b[8:10] = rng.uniform(-40, -5, 4), rng.uniform(-40, -5, 4), 40, 40
    logit = np.clip(log_a, -1, None) - np.clip(log_b, -1, None) + rng.normal(0, 1, 24)
    found = both_ways(beta_jet, log_a, log_b, -np.logaddexp(0, -logit), -np.logaddexp(0, logit))
    with mp.workdps(120):
        for k, at in enumerate(zip(log_a, log_b, strict=True)):
            exact = lambda u, v, s=mp.mpf(logit[k]): exact_beta(u, v, s)  # noqa: B008, E731
            agree([each[:, k] for each in found], exact, at, BETA_ORDERS, 1e-11)


@pytest.mark.parametrize("side", [1, -1])
def test_gamma_in_both_tails(side):
    rng = np.random.default_rng(1)
    log_a = np.r_[rng.normal(0, 2, 16), -60, -30, -8, -6, 0, 0, 1]
    log_x = np.r_[np.maximum(log_a[:-3], 0) + rng.normal(0, 1, 20), -900, 6, 200]
    found = both_ways(gamma_jet, log_a, log_x, side=side)

    def exact(u, x):
        a = mp.exp(u)
        if x > a + 50:
            upper = mp.gammainc(a, x, mp.inf, regularized=True)
            return mp.log1p(-upper) if side > 0 else mp.log(upper)
        lower = x**a * mp.exp(-x) / mp.gamma(a + 1) * mp.hyp1f1(1, a + 1, x)
        return mp.log(lower) if side > 0 else mp.log1p(-lower)

    with mp.workdps(110):
        for k, at in enumerate(log_a):
            x = mp.exp(log_x[k])
            agree([each[:, k] for each in found], lambda u, x=x: exact(u, x), (at,), GAMMA_ORDERS, 1e-11)


@pytest.mark.parametrize("a", [9e4, 2e5, 1e9])
def test_large_shapes_against_the_integral(a):
    """Either side of the change to the normal limit, in the middle and in both tails."""
    z, b = np.array([-30, -3, 0, 0.5, 4]), 3 * a
    logit = np.log(a / b) + z * np.sqrt(1 / a + 1 / b)
    found = both_ways(
        beta_jet, np.full(5, np.log(a)), np.log(b), -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    )
    with mp.workdps(30):
        p, q, sd = mp.exp(np.log(a)), mp.exp(np.log(b)), np.sqrt(1 / a + 1 / b)

        def log_density(s):
            return p * s - (p + q) * mp.log1p(mp.exp(s)) - log_beta

        def integral(function, end, reach):
            top = log_density(mp.mpf(end))
            cuts = [end - reach * width for width in (45, 20, 10, 6, 3, 1, 0)]
            return mp.exp(top) * mp.quad(
                lambda s: function(s) * mp.exp(log_density(s) - top), cuts, method="gauss-legendre"
            )

        log_beta = mp.log(mp.beta(p, q))
        for k, end in enumerate(logit):
            mass, moment = (
                integral(each, end, sd / max(1, -z[k]))
                for each in (lambda s: 1, lambda s: -mp.log1p(mp.exp(-s)))
            )
            value, slope = mp.log(mass), p * (moment / mass - mp.digamma(p) + mp.digamma(p + q))
            for ours in found:
                assert ours[:2, k] == pytest.approx([float(value), float(slope)], rel=2e-8)


@pytest.mark.parametrize("a", [1e-20, 0.3, 7, 1e17])
def test_the_ends_of_the_range(a):
    log_x = np.array([-np.inf, np.inf, np.nan])
    with np.errstate(all="ignore"):
        lower, upper = (log_gammainc([(0,)], np.log(a), log_x, side)[0] for side in (1, -1))
        (beta,) = log_betainc([(0, 0)], np.log(a), 0.5, -np.logaddexp(0, -log_x), -np.logaddexp(0, log_x))
    for found in (lower, beta, upper[[1, 0, 2]]):
        assert found == pytest.approx([-np.inf, 0, np.nan], nan_ok=True)
