"""Statistics for censored lifetimes: distributions, maximum likelihood and Bayes rules."""

from estimators.datasets import dataset
from estimators.distributions import Distribution, distribution
from estimators.errors import InputError
from estimators.estimates import Status
from estimators.fitting import Fit, fit
from estimators.plugins import register_estimator, register_loss
from estimators.samples import Sample

__all__ = [
    "Distribution",
    "Fit",
    "InputError",
    "Sample",
    "Status",
    "dataset",
    "distribution",
    "fit",
    "register_estimator",
    "register_loss",
]
