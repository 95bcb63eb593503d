"""The iteration behind Turnbull's estimate, for failures that may lie in any of a range of steps."""

from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray

_TOLERANCE = 1e-9
"""Of each step's expected failures, as a share of all failures."""
_ITERATIONS = 2000
_HALVINGS = 12
_NEWTON_EVERY = 25
"""Most samples need fewer iterations, and so never pay for a full Hessian."""
_MOST_NEWTON_STEPS = 1000
_RIDGE = 1e-12


def covering(first: IntArray, stop: IntArray, weight: FloatArray, size: int) -> FloatArray:
    """For each step, the total weight of the ranges that hold it. A range excludes its `stop`."""
    return (np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1)).cumsum()[:size]


class StepHazards(NamedTuple):
    """The log-likelihood as a function of each step's cumulative hazard, in which it is concave."""

    first: IntArray
    """Of each failure's range of steps, as are `stop` and `weight`."""
    stop: IntArray
    weight: FloatArray
    survivors: FloatArray
    """How many units are known to outlive each step: at least one."""

    def solve(self) -> FloatArray:
        """By turns, a self-consistency step and one of the iterative convex minorant (Wellner and Zhan)."""
        size = len(self.survivors)
        spread = covering(self.first, self.stop, self.weight / (self.stop - self.first), size)
        exposed = self.survivors + covering(self.first, self.stop, self.weight, size)
        hazard, allowed = np.log1p(spread / self.survivors), _TOLERANCE * self.weight.sum()
        with np.errstate(divide="ignore", over="ignore"):
            for iteration in range(1, _ITERATIONS + 1):
                slope = self._slope(hazard)
                # At the maximum the slope is 0 wherever there is hazard, and nowhere positive.
                if slope.max() < allowed * size and np.abs(hazard * slope).max() < allowed:
                    return hazard
                hazard = self._minorant_step(hazard * (1 + slope / exposed))
                if iteration % _NEWTON_EVERY == 0:
                    hazard = self._newton_step(hazard)
        raise ArithmeticError("Turnbull's estimate did not converge.")

    def _totals(self, hazard: FloatArray) -> FloatArray:
        """Over each failure's range."""
        running = np.concatenate([[0], hazard.cumsum()])
        return running[self.stop] - running[self.first]

    def _slope(self, hazard: FloatArray) -> FloatArray:
        odds = self.weight / np.expm1(self._totals(hazard))
        return covering(self.first, self.stop, odds, len(hazard)) - self.survivors

    def _bends(self, hazard: FloatArray) -> FloatArray:
        """Minus the second derivative of each failure's term in its own total."""
        odds = 1 / np.expm1(self._totals(hazard))
        return self.weight * odds * (1 + odds)

    def _minorant_step(self, hazard: FloatArray) -> FloatArray:
        """Newton's step in the running totals with a diagonal Hessian, projected so that they still rise."""
        from scipy.optimize import isotonic_regression

        size, bends = len(hazard), self._bends(hazard)
        curvature = (np.bincount(self.first, bends, size + 1) + np.bincount(self.stop, bends, size + 1))[1:]
        curvature = np.maximum(curvature, _TOLERANCE * curvature.mean())
        goal = hazard.cumsum() - np.diff(self._slope(hazard), append=0) / curvature
        return self._towards(
            hazard, np.diff(isotonic_regression(goal, weights=curvature).x.clip(0), prepend=0)
        )

    def _newton_step(self, hazard: FloatArray) -> FloatArray:
        """With the full Hessian, which counts of very different sizes need, and no hazard below 0."""
        from scipy.linalg import cholesky, solve_triangular
        from scipy.optimize import nnls

        slope = self._slope(hazard)
        free = (hazard > 0) | (slope > 0)
        if (size := int(free.sum())) > _MOST_NEWTON_STEPS:
            return hazard
        rank = np.concatenate([[0], free.cumsum()])
        ranges = np.zeros((size, size))
        np.add.at(ranges, (rank[self.first], rank[self.stop] - 1), self._bends(hazard))
        # Steps j <= k share the ranges that start by j and last to k.
        information = np.triu(ranges.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1])
        root = cholesky(information + np.diag(_RIDGE * (information.diagonal() + 1)))
        goal = np.zeros_like(hazard)
        goal[free] = nnls(root, root @ hazard[free] + solve_triangular(root, slope[free], trans="T"))[0]
        return self._towards(hazard, goal)

    def _towards(self, hazard: FloatArray, goal: FloatArray) -> FloatArray:
        """The goal, or half the way there, and so on: the first that is no less likely."""
        move, odds = goal - hazard, 1 / np.expm1(self._totals(hazard))
        for _ in range(_HALVINGS):
            # The gain is summed term by term, since near the maximum the likelihood's own rounding hides it.
            ratios = np.maximum(-odds * np.expm1(-self._totals(move)), -1)
            if self.weight @ np.log1p(ratios) >= self.survivors @ move and self._totals(hazard + move).all():
                return hazard + move
            move /= 2
        return hazard
