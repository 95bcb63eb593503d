"""Censoring schemes. Each simulates a batch, and applies itself to a complete sample."""

from estimators.censoring import progressive, random, stopping  # noqa: F401  They enrol themselves.
from estimators.censoring.scheme import Scheme

__all__ = ["Scheme"]
