"""Statistics for censored lifetimes: distributions, maximum likelihood and Bayes rules."""

from estimators import experiments  # noqa: F401  Its schemes enrol themselves in the catalog.
from estimators.data.datasets import dataset
from estimators.data.reader import read
from estimators.data.samples import Sample
from estimators.errors import InputError
from estimators.fitting import Fit, fit
from estimators.inference.estimates import Status
from estimators.models.distributions import Distribution, distribution
from estimators.plugins import register_estimator, register_loss

__all__ = [
    "Distribution",
    "Fit",
    "InputError",
    "Sample",
    "Status",
    "dataset",
    "distribution",
    "fit",
    "read",
    "register_estimator",
    "register_loss",
]
