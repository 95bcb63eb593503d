"""Targets: the quantities that a study estimates."""

from estimators.models.targets import lifetime, stress_strength  # noqa: F401  They enrol themselves in the catalog.
from estimators.models.targets.target import Parameter, Target

__all__ = ["Parameter", "Target"]
