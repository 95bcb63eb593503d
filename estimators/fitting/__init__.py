"""Fit one real sample."""

from estimators.experiments import labelled_for, options_for
from estimators.fitting.estimation import NoEffectWarning, fit
from estimators.fitting.notes import MEANINGS, assigned, on_censoring, on_redrawing, size
from estimators.fitting.result import Fit, Row
from estimators.inference import goodness

__all__ = [
    "MEANINGS",
    "Fit",
    "NoEffectWarning",
    "Row",
    "assigned",
    "fit",
    "goodness",
    "labelled_for",
    "on_censoring",
    "on_redrawing",
    "options_for",
    "size",
]
