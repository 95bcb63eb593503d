"""Censoring schemes. Each simulates a batch, and applies itself to a complete sample."""

from estimators.experiments import (  # noqa: F401  They enrol themselves.
    late_entry,
    progressive,
    random,
    stopping,
    unwatched,
)
from estimators.experiments.scheme import Scheme

__all__ = ["Scheme"]
