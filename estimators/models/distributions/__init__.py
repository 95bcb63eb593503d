"""Lifetime distributions and their supports, each declared by a formula."""

from estimators.models.distributions.family import Distribution, distribution

__all__ = ["Distribution", "distribution"]
