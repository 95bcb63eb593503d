"""The prior of all the unknowns."""

from estimators.models.priors import Priors

__all__ = ["Priors"]
