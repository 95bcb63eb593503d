"""Maximum likelihood: the search for each replicate's maximum, and the delta method at it."""

from estimators.inference.mle.search import Maximum, maximum_likelihood, representable

__all__ = ["Maximum", "maximum_likelihood", "representable"]
