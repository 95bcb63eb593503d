"""Censoring by independent exponential times.

Values that can be negative have no start to count those from. The hazard of leaving is then a fixed
multiple of that of failing, as in Koziol and Green's model.
"""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.observations import in_order
from estimators.data.samples import Sample
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme, ordered_hazards
from estimators.language.components import PROBABILITY, argument, component
from estimators.numerics.ranges import POSITIVE_LINE

_LOG_HAZARDS = np.linspace(-24, 3.7, 4001)


@component("random")
class Random(Scheme):
    """Each unit leaves at an exponential time, at the rate that censors `share` on average."""

    stops_at_once: ClassVar[bool] = False
    share: float = argument(PROBABILITY)

    @property
    def hazard_ratio(self) -> float:
        return self.share / (1 - self.share)

    def log_rate(self, log_times: FloatArray, weights: FloatArray) -> float:
        """The log of the rate at which lifetimes with these weights are censored as often as asked."""
        from scipy.optimize import brentq

        @np.errstate(over="ignore")
        def excess(log_rate: float) -> float:
            return np.average(-np.expm1(-np.exp(log_rate + log_times)), weights=weights) - self.share

        return brentq(excess, np.log(self.share) - log_times.max() - 1, 4 - log_times.min(), maxiter=500)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        support = lifetimes.support
        life = lifetimes.log_time(ordered_hazards(np.arange(n, 0, -1.0), size, rng))
        draws = rng.standard_exponential((n, size))
        if support.low < 0:
            leaves = lifetimes.log_time(draws / self.hazard_ratio)
        else:
            runs, hazards = list(lifetimes.runs(size)), np.exp(_LOG_HAZARDS)
            log_rates = [
                self.log_rate(support.log_natural(each.log_time(hazards)), hazards * np.exp(-hazards))
                for each, _ in runs
            ]
            leaves = np.log(draws) - np.repeat(log_rates, [length for _, length in runs])
            if support != POSITIVE_LINE:
                leaves = lifetimes.at(np.exp(leaves))
        seen, failed = np.minimum(life, leaves), life <= leaves
        batch = Batch(in_order(seen, failed, seen[0]), in_order(seen, ~failed, seen[0]))
        return Outcome(batch, support.natural(seen.max(axis=0)))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        draws = rng.standard_exponential(times.size)
        if times[0] > 0:
            leaves = draws / np.exp(self.log_rate(np.log(times), np.ones(times.size)))
            failed = times <= leaves
        else:
            hazards = -np.log1p(-(np.arange(times.size) + 0.5) / times.size)
            leaves = np.interp(draws / self.hazard_ratio, hazards, times)
            failed = hazards <= draws / self.hazard_ratio
        return Sample.from_parts(times[failed], leaves[~failed], np.ones((~failed).sum()))
