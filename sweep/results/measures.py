"""The measures by name: what each is called in print, what it describes, and what is ideal."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from estimators import InputError, Status
from estimators.language import canonical_name, suggestion
from sweep.lists import listed


class Measure(NamedTuple):
    title: str
    of: Literal["point", "interval", "estimator", "curve", "scenario"]
    """A curve is the CDF at a point estimator's parameters, and so has no target."""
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
    "mean_duration": Measure("mean test duration", "scenario", "low", "replications"),
    "mre": Measure("MRE", "point", "low"),
    "relative_mse": Measure("relative MSE", "point", "low"),
    "interval_score": Measure("interval score", "interval", "low"),
    "d_abs": Measure("mean CDF distance", "curve", "low", "used_curves"),
    "d_max": Measure("largest CDF distance", "curve", "low", "used_curves"),
    "a_optimality": Measure("A-optimality", "scenario", "low", "used_information"),
    "d_optimality": Measure("D-optimality", "scenario", "low", "used_information"),
    "selected_share": Measure("share selected by AIC", "scenario", "high", "used_selections"),
}
PAIRED = (
    *("mse", "rmse", "mae", "mre", "relative_mse", "risk", "bias", "coverage", "width", "interval_score"),
    *("d_abs", "d_max", "a_optimality", "d_optimality", "mean_duration", "selected_share"),
)
"""The measures that are means over replicates, and so can be compared in pairs."""
SIGNED = ("bias", "coverage")
"""Those of them whose terms have either sign."""
REDRAWN = {"d_abs", "d_max", "a_optimality", "d_optimality"}
"""They need the samples drawn again, and so are computed only when they are named."""
NEED_MLE = ("a_optimality", "d_optimality", "selected_share")
NEED_NO_TRUTH = (
    *("mean", "empirical_se", "model_se", "relative_error_se", "relative_precision"),
    *("width", "bias_eliminated_coverage", "failed_share"),
)
"""All that can be said of a wrongly fitted model's parameters."""
NEED_REFERENCE = ("efficiency", "relative_precision")
SWAYED = {name for name, measure in MEASURES.items() if measure.of == "point" and "median" not in name} | {
    "width",
    "interval_score",
}
"""Measures that a few wild replicates can dominate."""


def measure_name(text: str) -> str:
    name = canonical_name(text)
    if name not in MEASURES:
        raise InputError(f"There is no measure '{text}'. {suggestion(name, MEASURES)}")
    return name


def choose_measures(
    names: str | Iterable[str] | None, *, risk: bool, reference: bool, fits: bool = True
) -> list[str]:
    """The measures asked for; by default, all that the stored numbers give. `fits`: has it rival models?"""
    lacking = {} if risk else {"risk": "a loss: give --risk LOSS (risk= in Python), such as 'linex(c=1)'"}
    if not reference:
        mend = "an estimator to compare with: give --reference ESTIMATOR (reference= in Python), such as mle"
        lacking |= dict.fromkeys(NEED_REFERENCE, mend)
    if not fits:
        lacking["selected_share"] = (
            'the MLEs of several models: give one a list, as in fit = ["weibull", "gamma"]'
        )
    chosen = list(dict.fromkeys(map(measure_name, listed(names))))
    for name in chosen:
        if name in lacking:
            raise InputError(f"The measure '{name}' needs {lacking[name]}.")
    return chosen or [name for name in MEASURES if name not in lacking and name not in REDRAWN]
