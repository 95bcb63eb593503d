"""When a test stops. Every rule that papers use is a case of the unified hybrid one."""

import math
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.observations import Observations
from estimators.experiments.scheme import Clock, Shared, require_one_count


class Rule(NamedTuple):
    """Stop at max(x(k), min(max(x(r), t1), t2)), where x(i) is the i-th failure and x(0) is -inf."""

    r: int
    k: int = 0
    t1: float = -math.inf
    t2: float = math.inf

    @property
    def outlasts_r(self) -> bool:
        """Whether the test can go on after failure r."""
        return self.t1 > -math.inf

    def stop(self, ordered: FloatArray, at: Clock) -> tuple[IntArray, FloatArray]:
        """The number of failures and the stopping time. `ordered` is NaN once no unit is left.

        Failures are counted by the same rule, not by comparison with the stop, so that ties split.
        """
        if not self.outlasts_r and self.t2 == math.inf:
            return np.full(ordered.shape[1:], self.r), ordered[self.r - 1]
        t1, t2 = at(self.t1), at(self.t2)
        at_k, at_r = (ordered[i - 1] if i else np.full(ordered.shape[1:], -np.inf) for i in (self.k, self.r))
        by_t1 = (ordered <= t1).sum(axis=0) if self.outlasts_r else np.zeros(at_r.shape, int)
        by_t2 = (ordered <= t2).sum(axis=0) if self.t2 < math.inf else len(ordered)
        failures = np.maximum(self.k, np.minimum(np.maximum(self.r, by_t1), by_t2))
        return failures, np.maximum(at_k, np.minimum(np.maximum(at_r, t1), t2))


class Ruled(Shared):
    """A scheme that sees each failure as it happens, until its rule stops the test."""

    def rule(self, n: int) -> Rule:
        raise NotImplementedError

    def validate(self) -> None:
        if hasattr(self, "fraction"):
            require_one_count(self)
        given = self.arguments
        self.require(given.get("t1", 0) < given.get("t2", 1), "t1 must be below t2")

    def check(self, n: int) -> None:
        rule = self.rule(n)
        self.require(not rule.k or rule.k < rule.r, f"k must be below r = {rule.r}")


def first_failures(ordered: FloatArray, failures: IntArray, stop: FloatArray) -> Observations:
    """Each replicate's first `failures` times. One with none is padded with its `stop`."""
    longest = failures.max()
    if failures.min() == longest:
        return Observations(ordered[:longest])
    seen = np.arange(longest)[:, None] < failures
    last = np.where(failures > 0, ordered[failures - 1, np.arange(len(stop))], stop)
    return Observations(np.where(seen, ordered[:longest], last), seen.astype(float))
