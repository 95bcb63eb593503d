"""The search for each replicate's maximum, of the likelihood or any other criterion, and what follows."""

from estimators.inference.mle.criteria import LIKELIHOOD, SPACINGS, Criterion, Maximum
from estimators.inference.mle.search import best_fit, maximum_likelihood, representable

__all__ = [
    "LIKELIHOOD",
    "SPACINGS",
    "Criterion",
    "Maximum",
    "best_fit",
    "maximum_likelihood",
    "representable",
]
