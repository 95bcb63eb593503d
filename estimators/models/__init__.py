"""What is drawn from and fitted: distributions, priors and targets."""

from estimators.models.distributions.builtin import BUILTIN
from estimators.models.distributions.validity import find_fault, require_valid
from estimators.models.model import Model
from estimators.models.remarks import remarks_on

__all__ = ["BUILTIN", "Model", "find_fault", "remarks_on", "require_valid"]
