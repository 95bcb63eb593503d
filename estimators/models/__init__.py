"""What is drawn from and fitted: distributions, priors and targets."""

from estimators.models.distributions.builtin import BUILTIN
from estimators.models.distributions.support import Support
from estimators.models.distributions.validity import find_fault, refusal, require_valid
from estimators.models.model import Model
from estimators.models.remarks import remarks_on
from estimators.models.targets.formula import check_formulas

__all__ = [
    "BUILTIN",
    "Model",
    "Support",
    "check_formulas",
    "find_fault",
    "refusal",
    "remarks_on",
    "require_valid",
]
