"""Maximum likelihood: search (with rivals and ridges) -> delta."""

from estimators.inference.mle.search import Maximum, maximum_likelihood

__all__ = ["Maximum", "maximum_likelihood"]
