"""Censoring by independent exponential times."""

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.data.observations import Observations
from estimators.data.samples import Batch, Sample
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme, ordered_hazards
from estimators.language.components import PROBABILITY, argument, component

_LOG_HAZARDS = np.linspace(-24, 3.7, 4001)


@component("random")
class Random(Scheme):
    """Each unit leaves at an exponential time, at the rate that censors `share` on average."""

    share: float = argument(PROBABILITY)

    def log_rate(self, log_times: FloatArray, weights: FloatArray) -> float:
        """The log of the rate at which lifetimes with these weights are censored as often as asked."""
        from scipy.optimize import brentq

        @np.errstate(over="ignore")
        def excess(log_rate: float) -> float:
            return np.average(-np.expm1(-np.exp(log_rate + log_times)), weights=weights) - self.share

        return brentq(excess, np.log(self.share) - log_times.max() - 1, 4 - log_times.min(), maxiter=500)

    def simulate(self, lifetimes: Lifetimes, n: int, size: int, rng: np.random.Generator) -> Outcome:
        hazards = np.exp(_LOG_HAZARDS)
        log_rate = self.log_rate(lifetimes.log_time(hazards), hazards * np.exp(-hazards))
        life = lifetimes.log_time(ordered_hazards(np.arange(n, 0, -1.0), size, rng))
        leaves = np.log(rng.standard_exponential((n, size))) - log_rate
        seen, failed = np.minimum(life, leaves), life <= leaves
        return Outcome(Batch(_gather(seen, failed), _gather(seen, ~failed)), seen.max(axis=0))

    def apply(self, times: FloatArray, rng: np.random.Generator) -> Sample:
        leaves = rng.standard_exponential(times.size) / np.exp(
            self.log_rate(np.log(times), np.ones(times.size))
        )
        failed = times <= leaves
        return Sample.from_parts(times[failed], leaves[~failed], np.ones((~failed).sum()))


def _gather(log_time: FloatArray, chosen: BoolArray) -> Observations:
    count = chosen.sum(axis=0)
    ordered = np.sort(np.where(chosen, log_time, np.inf), axis=0)[: count.max()]
    real = np.arange(len(ordered))[:, None] < count
    padding = np.where(count > 0, np.where(chosen, log_time, -np.inf).max(axis=0), log_time[0])
    return Observations(np.where(real, ordered, padding), real.astype(float))
