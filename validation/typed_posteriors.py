"""Posteriors of typed formulas by brute force: an even grid, and the CDF exactly as it is typed.

The grid looks for no mode. A coarse one spans all that the priors allow, and finer ones the part with mass.
"""

from collections import Counter

import numpy as np

from estimators import Status
from estimators.language import catalog
from estimators.models import Model
from estimators.simulation import Analysis
from validation.multistart import draw, natural, typed_curves

_NODES = {1: (400, 2000), 2: (120, 260), 3: (30, 68)}
_LOG_REACH, _LOGIT_REACH = (-9.0, 4.0), (-14.0, 14.0)
_DROP = 15
RESOLVED = 0.02
"""A grid counts as a reference if every other node gives the same means within this many sds."""


def priors(formula):
    """Uniform for a parameter with bounds, and gamma(2, 1) for any other."""
    return {
        name: "uniform({}, {})".format(*formula.bounds[name]) if name in formula.bounds else "gamma(2, 1)"
        for name in formula.truth
    }


class TypedPosterior:
    """Under `priors(formula)`. A `box` of logs and logits stands in for the coarse grid."""

    def __init__(self, formula, sample, box=None, nodes=None):
        self.formula, self.sample = formula, sample
        coarse, fine = _NODES[len(formula.truth)]
        if box is None:
            self._lay(
                [_LOGIT_REACH if name in formula.bounds else _LOG_REACH for name in formula.truth], coarse
            )
            heavy = np.argwhere(self.weight > self.weight.max() * np.exp(-_DROP))
            box = [
                (axis[max(low - 1, 0)], axis[min(high + 1, coarse - 1)])
                for axis, low, high in zip(self.axes, heavy.min(axis=0), heavy.max(axis=0), strict=True)
            ]
        self._lay(box, nodes or fine)

    @np.errstate(all="ignore")
    def _lay(self, box, nodes):
        formula, sample = self.formula, self.sample
        self.axes = [np.linspace(low, high, nodes) for low, high in box]
        point = np.meshgrid(*self.axes, indexing="ij", sparse=True)
        self.values = natural(formula, point)
        curves = typed_curves(formula.cdf, tuple(formula.truth), "scipy")
        total = sum(
            u - 2 * np.logaddexp(0, u) if name in formula.bounds else 2 * u - np.exp(u)
            for name, u in zip(formula.truth, point, strict=True)
        )
        for x, failed, count in zip(sample.time, sample.status, sample.count, strict=True):
            total = total + count * np.log(curves[failed](x, *self.values))
        total = np.where(np.isfinite(total), total, -np.inf)
        self.weight = np.exp(total - total.max())
        self.weight /= self.weight.sum()

    def means(self, step=1):
        part = (slice(None, None, step),) * len(self.axes)
        return np.array([(self.weight * each)[part].sum() for each in self.values]) / self.weight[part].sum()

    def sds(self):
        return np.sqrt([(self.weight * each**2).sum() for each in self.values] - self.means() ** 2)

    @property
    def resolved(self):
        return (np.abs(self.means(2) - self.means()) / self.sds()).max() < RESOLVED

    def quantiles(self, j, probabilities):
        mass = np.moveaxis(self.weight, j, 0).reshape(len(self.axes[j]), -1).sum(axis=1)
        return np.interp(probabilities, mass.cumsum() - mass / 2, self.values[j].ravel())


def posterior_means(formula, batch):
    """Estimates and statuses, shaped (parameter, replicate), by quadrature, or importance where it cannot."""
    model = Model(formula.distribution(), prior=priors(formula))
    method = catalog.parse("method", "quadrature" if len(formula.truth) in _NODES else "importance")
    analysis = Analysis(model, [method], [catalog.parse("loss", "squared_error")], [], model.targets())
    cells = analysis.run(batch).cells.values()
    return np.array([each.estimate for each in cells]), np.array([each.status for each in cells])


def compare(formula, n, samples, checked):
    """Counts of the means' statuses, and the errors in sds of the first few samples' worst means."""
    batch = draw(formula, n, samples)
    means, statuses = posterior_means(formula, batch)
    errors = []
    for row in range(checked if len(formula.truth) in _NODES else 0):
        dense = TypedPosterior(formula, batch.sample(row))
        if dense.resolved and not statuses[:, row].any():
            errors.append((np.abs(means[:, row] - dense.means()) / dense.sds()).max())
    return Counter(Status(each).label for each in statuses.ravel()), errors
