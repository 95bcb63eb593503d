"""How far apart two revisions of the numerics may put one result, and a check of that on one sample."""

from collections.abc import Mapping
from math import isclose, isnan
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from estimators.data.batch import Batch
from estimators.experiments.plan import Plan
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Bounds, Estimates, Estimator, Status
from estimators.inference.intervals import Bootstrap
from estimators.inference.methods.method import Method
from estimators.language import catalog


class Accuracy(NamedTuple):
    """In standard errors or posterior standard deviations; for a method with neither, in the value itself."""

    point: float = 0.0
    end: float = 0.0
    """Of an interval's end, or of a standard error."""
    random: bool = False
    """Whether the method draws random numbers. Its accuracy is then its Monte Carlo error."""


_INTEGRATED = Accuracy(point=1e-3, end=1e-2)
_SQUARES = "least_squares", "weighted_least_squares", "cramer_von_mises", "percentile", "rank_regression"
ACCURACY = {
    **dict.fromkeys(("mle", "mps", "cox_snell"), Accuracy(point=1e-4, end=1e-3)),
    **dict.fromkeys((*_SQUARES, "anderson_darling", "moments", "l_moments"), Accuracy(point=1e-5)),
    **dict.fromkeys(("msad", "msald"), Accuracy(point=1e-4)),
    "bootstrap_corrected": Accuracy(random=True),
    "conjugate": _INTEGRATED,
    "quadrature": _INTEGRATED,
    "e_bayes": _INTEGRATED,
    "hierarchical": _INTEGRATED,
    "posterior_mode": Accuracy(point=1e-4),
    "tierney_kadane": Accuracy(point=1e-4),
    "lindley": Accuracy(point=1e-4),
    "importance": Accuracy(random=True),
    "mcmc": Accuracy(random=True),
}
"""A row for each built-in method. A user's own is held to rounding."""

ROUNDING = 1e-6
"""Relative. Another processor or NumPy rounds otherwise, so a solver stops a little earlier or later."""
_MARGIN = 4
"""Each revision may be off by its accuracy, and an interval understates a long-tailed standard deviation."""
_RERUNS = 32
_MONTE_CARLO_ERRORS = 8
"""Two honest runs differ by more about once in 300,000 times, if the error is estimated from _RERUNS."""

Cell = tuple[Estimator, str]


class Found(NamedTuple):
    """One replicate's estimate and standard error, or the two ends of its interval."""

    first: float
    second: float
    status: int


def disagreements(
    analysis: Analysis,
    sample: Batch,
    earlier: Mapping[Cell, Found],
    now: Mapping[Cell, Found],
    plan: Plan | None = None,
) -> list[Cell]:
    """The cells of `earlier` that are further from `now` than their method's accuracy explains.

    A result that either revision gave as `not_converged` claimed nothing, so it contradicts nothing.
    """
    unequal = [
        cell
        for cell, found in earlier.items()
        if Status.NOT_CONVERGED not in (found.status, now[cell].status) and not _close(found, now[cell], 0, 0)
    ]
    result = []
    for method in analysis.methods:
        if cells := [cell for cell in unequal if cell[0].method == method.label]:
            drawn = {each.label for each in analysis.intervals if isinstance(each, Bootstrap)}
            drawn &= {estimator.interval for estimator, _ in cells}
            accuracy = Accuracy() if method.source else ACCURACY[method.name]
            reruns = _rerun(analysis, method, sample, _RERUNS if accuracy.random or drawn else 1, plan)
            for cell in cells:
                if accuracy.random or cell[0].interval in drawn:
                    allowed = _monte_carlo_allowance(reruns, cell)
                else:
                    spread = _MARGIN * (_spread(reruns, cell, analysis.level) or abs(now[cell].first))
                    allowed = (
                        spread * (accuracy.end if cell[0].interval else accuracy.point),
                        spread * accuracy.end,
                    )
                if not _close(earlier[cell], now[cell], *allowed):
                    result.append(cell)
    return result


def _close(one: Found, other: Found, *allowed: float) -> bool:
    return one.status == other.status and all(
        (isnan(a) and isnan(b)) or isclose(a, b, rel_tol=ROUNDING, abs_tol=gap)
        for a, b, gap in zip(one[:2], other[:2], allowed, strict=True)
    )


def _rerun(analysis: Analysis, method: Method, sample: Batch, copies: int, plan: Plan | None) -> Estimates:
    """The method on copies of one sample, with the intervals from which `_spread` is read."""
    usual = catalog.expand_all("interval", ("wald", "equal_tailed"), built_in=True)
    intervals = list(dict.fromkeys([*analysis.intervals, *usual]))
    alone = Analysis(analysis.model, [method], analysis.losses, intervals, analysis.targets, analysis.level)
    return alone.run(sample.take(np.zeros(copies, int)), plan=plan)


def _spread(reruns: Estimates, cell: Cell, level: float) -> float:
    """The target's standard error or posterior standard deviation, or 0 if the method gives neither."""
    for interval in ("wald", "equal_tailed"):
        ends = reruns.cells.get((Estimator(cell[0].method, interval=interval), cell[1]))
        if isinstance(ends, Bounds) and ends.status[0] == Status.OK:
            return float(ends.upper[0] - ends.lower[0]) / (2 * NormalDist().inv_cdf((1 + level) / 2))
    return 0.0


def _monte_carlo_allowance(reruns: Estimates, cell: Cell) -> tuple[float, float]:
    first, second, status = reruns.cells[cell]
    ok = status == Status.OK
    if ok.sum() < _RERUNS // 2:  # the error cannot be measured, so only the status is compared
        return np.inf, np.inf
    errors = [0.0 if values is None else float(np.std(values[ok], ddof=1)) for values in (first, second)]
    return _MONTE_CARLO_ERRORS * errors[0], _MONTE_CARLO_ERRORS * errors[1]
