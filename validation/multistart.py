"""The maximum likelihood of a typed formula by SciPy from many starts, confirmed in mpmath.

The density is SymPy's derivative of the CDF as it is typed, with no rewriting. Far out, it is rounding error,
on which SciPy may climb; so a point counts only for the value that mpmath gives it.
"""

from collections import Counter
from functools import cache

import mpmath as mp
import numpy as np
import sympy
from scipy import optimize, special

from estimators import Status
from estimators.inference.mle import maximum_likelihood
from estimators.language import catalog
from estimators.models import Model
from estimators.simulation import Experiment

BEATEN = 1e-4
_STEP = 1e-6
_UNUSABLE = 1e10
_DIGITS = 80


class Lower(sympy.Function):
    """The regularised lower incomplete gamma function."""

    def fdiff(self, argindex=2):
        a, z = self.args
        return sympy.exp((a - 1) * sympy.log(z) - z - sympy.loggamma(a))


@cache
def typed_curves(cdf, names, library):
    symbols = sympy.symbols(["x", *names])
    own = {"Phi": lambda z: sympy.erfc(-z / sympy.sqrt(2)) / 2, "gammainc": Lower}
    formula = sympy.sympify(cdf, own | dict(zip(("x", *names), symbols, strict=True)), rational=True)
    lower = special.gammainc if library == "scipy" else lambda a, z: mp.gammainc(a, 0, z, regularized=True)
    modules = [{"Lower": lower}, library]
    return [
        sympy.lambdify(symbols, each, modules, cse=True) for each in (1 - formula, formula.diff(symbols[0]))
    ]


def natural(formula, point, exp=np.exp):
    """From logs, or from logits for a parameter with bounds."""
    ends = [formula.bounds.get(name) for name in formula.truth]
    return [e[0] + (e[1] - e[0]) / (1 + exp(-u)) if e else exp(u) for e, u in zip(ends, point, strict=True)]


def _working(formula):
    pairs = ((formula.bounds.get(name), value) for name, value in formula.truth.items())
    return np.log([(value - e[0]) / (e[1] - value) if e else value for e, value in pairs])


def exact_log_likelihood(formula, sample, point, digits=_DIGITS):
    curves = typed_curves(formula.cdf, tuple(formula.truth), "mpmath")
    with mp.workdps(digits):
        values = natural(formula, map(mp.mpf, point), mp.exp)
        try:
            rows = zip(sample.time, sample.status, sample.count, strict=True)
            total = mp.fsum(
                int(count) * mp.log(curves[failed](mp.mpf(x), *values)) for x, failed, count in rows
            )
        except (ArithmeticError, mp.libmp.NoConvergence):
            return -np.inf
    return float(total) if isinstance(total, mp.mpf) and mp.isfinite(total) else -np.inf


@np.errstate(all="ignore")
def scipy_ends(formula, sample, starts, rng):
    """(value, point, whether it is stationary) where BFGS ends, from round the truth; best first."""
    curves, centre = typed_curves(formula.cdf, tuple(formula.truth), "scipy"), _working(formula)
    parts = [
        (curves[k], sample.time[at, None], sample.count[at]) for k in (0, 1) for at in [sample.status == k]
    ]
    moves = _STEP * np.hstack([np.zeros((centre.size, 1)), np.eye(centre.size), -np.eye(centre.size)])

    def cost(point):
        values = natural(formula, point[:, None] + moves)
        found = -sum(counts @ np.log(curve(x, *values)) for curve, x, counts in parts if len(x))
        if not np.isfinite(found).all():
            return _UNUSABLE, np.zeros_like(point)
        return found[0], np.subtract(*found[1:].reshape(2, -1)) / (2 * _STEP)

    ends = []
    for index in range(starts):
        # Of several points, the most likely: most are too far from the data to start from.
        offers = centre + (index > 0) * rng.normal(0, 1 + 2 * index / starts, (4, centre.size))
        start = min(offers, key=lambda point: cost(point)[0])
        found = optimize.minimize(cost, start, jac=True, method="BFGS", options={"maxiter": 200})
        # Differences cannot see the slope on a spike narrower than their step.
        ends.append((-found.fun, found.x, np.abs(found.jac).max() < 1e-3 and np.abs(found.x).max() < 10))
    return sorted(ends, key=lambda end: -end[0])


def shortfall(formula, sample, ours, ends):
    """How far the best confirmed end lies above `ours`, if by more than BEATEN; else 0."""
    for value, point, stationary in ends:
        # An unbounded likelihood is beaten anywhere on the way to a spike, so only maxima count.
        claims = value > ours + BEATEN and (stationary or not formula.unbounded)
        if claims and (gap := exact_log_likelihood(formula, sample, point) - ours) > BEATEN:
            return gap
    return 0.0


def draw(formula, n, samples, seed=1):
    scheme = catalog.parse("censoring", "type2(fraction=0.8)")
    return Experiment(formula.distribution(), formula.truth, n, scheme).draw(seed).batch.take(slice(samples))


def compare(formula, n, samples, starts, seed=1):
    """Counts of our statuses, and of the fits that SciPy beats."""
    batch, rng = draw(formula, n, samples, seed), np.random.default_rng(seed)
    ours, counts = maximum_likelihood(Model(formula.distribution()), batch), Counter(beaten=0)
    for row, status in enumerate(map(Status, ours.status)):
        counts[status.label] += 1
        if status in (Status.OK, Status.BOUNDARY):
            sample = batch.sample(row)
            ends = scipy_ends(formula, sample, starts, rng)
            counts["beaten"] += shortfall(formula, sample, ours.log_likelihood[row], ends) > 0
    return counts
