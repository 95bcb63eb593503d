"""The measures by name: what each is called in print, what it describes, and what is ideal."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from estimators import InputError, Status
from estimators.language import canonical_name, suggestion
from sweep.lists import listed


class Measure(NamedTuple):
    title: str
    of: Literal["point", "interval", "estimator", "scenario"]
    ideal: Literal["low", "high", "zero", "truth", "level", ""]
    counted_by: str = "used"
    """The variable that holds how many replicates it rests on."""


FAILURES = {f"failed_{status.label}": status for status in Status if status is not Status.OK}

MEASURES = {
    "mean": Measure("mean", "point", "truth"),
    "bias": Measure("bias", "point", "zero"),
    "relative_bias": Measure("relative bias", "point", "zero"),
    "empirical_se": Measure("empirical SE", "point", "low"),
    "mse": Measure("MSE", "point", "low"),
    "rmse": Measure("RMSE", "point", "low"),
    "mae": Measure("MAE", "point", "low"),
    "median_error": Measure("median error", "point", "zero"),
    "median_absolute_error": Measure("median absolute error", "point", "low"),
    "model_se": Measure("model SE", "point", "", "used_se"),
    "relative_error_se": Measure("% error in model SE", "point", "zero", "used_se"),
    "risk": Measure("risk", "point", "low"),
    "efficiency": Measure("efficiency", "point", "high", "used_paired"),
    "relative_precision": Measure("% gain in precision", "point", "high", "used_paired"),
    "coverage": Measure("coverage", "interval", "level"),
    "bias_eliminated_coverage": Measure("bias-eliminated coverage", "interval", "level"),
    "width": Measure("width", "interval", "low"),
    "failed_share": Measure("share of replicates that failed", "estimator", ""),
    "mean_failures": Measure("mean number of failures", "scenario", "", "replications"),
    "mean_duration": Measure("mean test duration", "scenario", "", "replications"),
}
NEED_REFERENCE = ("efficiency", "relative_precision")
SWAYED = {name for name, measure in MEASURES.items() if measure.of == "point" and "median" not in name} | {
    "width"
}
"""Measures that a few wild replicates can dominate."""


def measure_name(text: str) -> str:
    name = canonical_name(text)
    if name not in MEASURES:
        raise InputError(f"There is no measure '{text}'. {suggestion(name, MEASURES)}")
    return name


def choose_measures(names: str | Iterable[str] | None, *, risk: bool, reference: bool) -> list[str]:
    """The measures asked for; by default, all that can be computed."""
    lacking = {} if risk else {"risk": "a loss: give --risk LOSS (risk= in Python), such as 'linex(c=1)'"}
    if not reference:
        mend = "an estimator to compare with: give --reference ESTIMATOR (reference= in Python), such as mle"
        lacking |= dict.fromkeys(NEED_REFERENCE, mend)
    chosen = list(dict.fromkeys(map(measure_name, listed(names))))
    for name in chosen:
        if name in lacking:
            raise InputError(f"The measure '{name}' needs {lacking[name]}.")
    return chosen or [name for name in MEASURES if name not in lacking]
