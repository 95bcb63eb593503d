"""Maximum likelihood: starts -> search -> delta."""

from estimators.methods.mle.search import Maximum, maximum_likelihood

__all__ = ["Maximum", "maximum_likelihood"]
