"""Censoring schemes. Each simulates a batch, and applies itself to a complete sample."""

from estimators.experiments import progressive, random, stopping  # noqa: F401  They enrol themselves.
from estimators.experiments.scheme import Scheme

__all__ = ["Scheme"]
