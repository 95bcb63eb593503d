"""Losses. Each names the posterior averages that it needs, and combines them into its Bayes estimate.

With v the target and m its MLE, M[g] = omega g(m) + (1 - omega) E[g(v) | data].
"""

from typing import ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.inference.summaries import MEAN, MEDIAN, Average, Request
from estimators.language.components import BOOLEAN, NON_ZERO, WEIGHT, Component, argument, component, number

# The errors of two moments are multiplied by the power.
_POWER = number("from -10 to 10", lambda v: abs(v) <= 10)


class Loss(Component):
    kind: ClassVar[str] = "loss"

    @property
    def mle_weight(self) -> float:
        """omega, the MLE's weight in a balanced loss."""
        return getattr(self, "omega", 0.0)

    @property
    def requests(self) -> tuple[Request, ...]:
        """The posterior summaries from which the Bayes estimate follows."""
        raise NotImplementedError

    def combine(self, *summaries: FloatArray) -> FloatArray:
        """The estimate, from one summary per request, each already blended with the MLE."""
        request = self.requests[0]
        return np.exp(summaries[0]) if isinstance(request, Average) and request.of_log else summaries[0]

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        """The loss itself, which a study's risk averages."""
        raise NotImplementedError


def _omega() -> float:
    return argument(WEIGHT, default=0.0)


def _exp_excess(z: FloatArray) -> FloatArray:
    """exp(z) - z - 1."""
    return np.expm1(z) - z


@component(
    "squared_error", "se", "sel", "self", "bse", "bsel", "bself", "squared_error_loss", "posterior_mean"
)
class SquaredError(Loss):
    """M[v], the posterior mean."""

    omega: float = _omega()

    @property
    def requests(self) -> tuple[Request, ...]:
        return (MEAN,)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return (estimate - truth) ** 2


@component("linex", "blinex", "llf", "ll", "linear_exponential")
class Linex(Loss):
    """-log(M[exp(-c v)]) / c; a positive c makes overestimates dearer."""

    c: float = argument(NON_ZERO)
    omega: float = _omega()

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Average(self.c),)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return _exp_excess(self.c * (estimate - truth))


@component("general_entropy", "ge", "gel", "gelf", "bge", "generalized_entropy", "generalised_entropy")
class GeneralEntropy(Loss):
    """M[v^-q]^(-1/q)."""

    q: float = argument(NON_ZERO)
    omega: float = _omega()

    @property
    def requests(self) -> tuple[Request, ...]:
        return (MEAN if self.q == -1 else Average(self.q, of_log=True),)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return _exp_excess(self.q * np.log(estimate / truth))


@component("entropy", "elf", "el")
class Entropy(Loss):
    """1 / M[1 / v], which is general entropy at q = 1."""

    omega: float = _omega()

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Average(1.0, of_log=True),)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return _exp_excess(np.log(estimate / truth))


@component("precautionary", "plf", "pl")
class Precautionary(Loss):
    """sqrt(M[v^2])."""

    omega: float = _omega()

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Average(-2.0, of_log=True),)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return (estimate - truth) ** 2 / estimate


@component("weighted_squared_error", "wse", "wsel", "wself", "al_bayyati")
class WeightedSquaredError(Loss):
    """E[v^(power + 1)] / E[v^power]: power -1 is the weighted loss, -2 the quadratic, others Al-Bayyati's."""

    power: float = argument(_POWER)

    @property
    def _powers(self) -> list[float]:
        return [each for each in (self.power + 1, self.power) if each]

    @property
    def requests(self) -> tuple[Request, ...]:
        return tuple(Average(-each, of_log=True) for each in self._powers) if self.power else (MEAN,)

    def combine(self, *summaries: FloatArray) -> FloatArray:
        """From the logs of the power means. At powers of 0 and -1, one of the two moments is 1."""
        if len(summaries) == 1:
            return super().combine(*summaries)
        higher, lower = summaries
        return np.exp(higher + self.power * (higher - lower))

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return np.power(truth, self.power) * (estimate - truth) ** 2


@component("k_loss", "klf", "k")
class KLoss(Loss):
    """sqrt(E[v] / E[1 / v])."""

    @property
    def requests(self) -> tuple[Request, ...]:
        return (MEAN, Average(1.0, of_log=True))

    def combine(self, *summaries: FloatArray) -> FloatArray:
        mean, log_harmonic_mean = summaries
        return np.sqrt(mean) * np.exp(log_harmonic_mean / 2)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return (estimate / truth - 1) * (1 - truth / estimate)


@component("squared_log_error", "sle", "slel", "slelf", "sllf")
class SquaredLogError(Loss):
    """exp(E[log v]), the posterior's geometric mean."""

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Average(of_log=True),)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return np.log(estimate / truth) ** 2


@component("nlinex")
class Nlinex(Loss):
    """The linearised rule (2 E[v] - log E[exp(-c v)]) / (c + 2); exact=true minimises the loss itself."""

    c: float = argument(NON_ZERO)
    exact: bool = argument(BOOLEAN, default=False)

    def validate(self) -> None:
        self.require(self.c > 0 or not self.exact, "the loss has a minimum only for c > 0")
        self.require(self.c != -2, "the rule divides by c + 2")

    @property
    def requests(self) -> tuple[Request, ...]:
        return (MEAN, Average(self.c))

    def combine(self, *summaries: FloatArray) -> FloatArray:
        """From the posterior mean and the LINEX estimate."""
        mean, linex = summaries
        if not self.exact:
            return (2 * mean + self.c * linex) / (self.c + 2)
        from scipy.special import wrightomega

        # The root of exp(c (d - linex)) + 2 (d - mean) = 1, through Wright's omega so that nothing overflows.
        half = self.c / 2
        log_omega = np.log(wrightomega(np.log(half) + half + self.c * (mean - linex)))
        shift = (log_omega - np.log(half)) / self.c
        # One Newton step restores the digits that a small c cancels.
        excess = np.expm1(self.c * shift) + 2 * (shift + linex - mean)
        return linex + shift - excess / (self.c * np.exp(self.c * shift) + 2)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return _exp_excess(self.c * (estimate - truth)) + self.c * (estimate - truth) ** 2


@component("absolute_error", "ae", "ael", "aelf", "posterior_median")
class AbsoluteError(Loss):
    """The posterior median."""

    @property
    def requests(self) -> tuple[Request, ...]:
        return (MEDIAN,)

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        return np.abs(estimate - truth)
