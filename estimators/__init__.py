"""Statistics for censored lifetimes: distributions, maximum likelihood and Bayes rules."""

from estimators.distributions import Distribution, distribution
from estimators.errors import InputError
from estimators.estimates import Status
from estimators.fitting import Fit, fit
from estimators.samples import Sample

__all__ = ["Distribution", "Fit", "InputError", "Sample", "Status", "distribution", "fit"]
