"""Censoring schemes, which draw batches and apply to complete samples, and plans made of them."""

# Importing a scheme enrols it, and this is the order in which they are listed.
# isort: off
from estimators.experiments import stopping, progressive, random, unwatched, late_entry  # noqa: F401
from estimators.experiments import records, ranked_sets, joint, predictions  # noqa: F401

# isort: on
from estimators.experiments.plan import Plan
from estimators.experiments.scheme import Lifetimes, Scheme
from estimators.experiments.views import batch_for, labelled_for, options_for

__all__ = ["Lifetimes", "Plan", "Scheme", "batch_for", "labelled_for", "options_for"]
