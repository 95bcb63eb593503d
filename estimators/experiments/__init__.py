"""Censoring schemes, which draw batches and apply to complete samples, and plans made of them."""

from estimators.experiments import (  # noqa: F401  They enrol themselves.
    joint,
    late_entry,
    predictions,
    progressive,
    random,
    ranked_sets,
    records,
    stopping,
    unwatched,
)
from estimators.experiments.plan import Plan
from estimators.experiments.scheme import Lifetimes, Scheme
from estimators.experiments.views import batch_for, labelled_for, options_for

__all__ = ["Lifetimes", "Plan", "Scheme", "batch_for", "labelled_for", "options_for"]
