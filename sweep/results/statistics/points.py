"""Measures of point estimates. The formulas are those of Morris, White and Crowther (2019), table 6."""

from collections.abc import Callable, Collection

import numpy as np

from estimators.language import catalog
from sweep.arrays import Array
from sweep.results.statistics.running import Largest, Mean, Measured, Median

LossFunction = Callable[[Array, Array], Array]


def loss_function(loss: str | LossFunction | None) -> LossFunction | None:
    return catalog.parse("loss", loss).value if isinstance(loss, str) else loss


def loss_values(loss: LossFunction, estimate: Array, truth: Array) -> Array:
    """The loss of each estimate. One outside the loss's domain costs infinity: it must not drop out."""
    values = np.asarray(loss(estimate, np.broadcast_to(truth, estimate.shape)), float)
    return np.where(np.isnan(estimate), np.nan, np.where(np.isnan(values), np.inf, values))


class PointMeasures:
    """Accumulates what the `wanted` measures need, and no more."""

    def __init__(self, truth: Array, wanted: Collection[str], loss: LossFunction | None = None) -> None:
        self._truth, self._wanted, self._loss = truth[..., None], set(wanted), loss
        self._estimate, self._squared, self._absolute = Mean(), Mean(), Mean()
        self._variance, self._risk = Mean(), Mean()
        self._median, self._median_absolute = Median(), Median()
        self._largest = Largest()
        self._efficiency, self._precision = _Pair(), _Pair()

    def _wants(self, *names: str) -> bool:
        return not self._wanted.isdisjoint(names)

    def add(self, estimate: Array, se: Array | None = None, reference: Array | None = None) -> None:
        error = estimate - self._truth
        squared = error * error
        self._estimate.add(estimate)
        self._squared.add(squared)
        self._largest.add(squared)
        if self._wants("mae"):
            self._absolute.add(np.abs(error))
        if self._wants("median_error"):
            self._median.add(error)
        if self._wants("median_absolute_error"):
            self._median_absolute.add(np.abs(error))
        if self._loss is not None and self._wants("risk"):
            self._risk.add(loss_values(self._loss, estimate, self._truth))
        if se is not None and self._wants("model_se", "relative_error_se"):
            self._variance.add(np.where(np.isnan(estimate), np.nan, se * se))
        if reference is not None and self._wants("efficiency"):
            self._efficiency.add(squared, (reference - self._truth) ** 2)
        if reference is not None and self._wants("relative_precision"):
            self._precision.add(estimate, reference)

    @property
    def needs_revisit(self) -> bool:
        medians = self._median.needs_revisit or self._median_absolute.needs_revisit
        return medians or self._wants("efficiency", "relative_precision")

    def revisit(self, estimate: Array, reference: Array | None = None) -> None:
        error = estimate - self._truth
        self._median.revisit(error)
        self._median_absolute.revisit(np.abs(error))
        if reference is not None and self._wants("efficiency"):
            self._efficiency.revisit_ratio(error**2, (reference - self._truth) ** 2)
        if reference is not None and self._wants("relative_precision"):
            self._precision.revisit_correlation(estimate, reference)

    @property
    def mean(self) -> Array:
        return self._estimate.value

    def counts(self) -> dict[str, Array]:
        """How many replicates the measures rest on, and whether a few of them dominate the MSE."""
        used = self._estimate.count
        counts = {"used": used, "dominated": self._largest.dominate(self._squared)}
        if self._wants("model_se", "relative_error_se"):
            counts["used_se"] = self._variance.count + 0 * used
        if self._wants("efficiency", "relative_precision"):
            counts["used_paired"] = np.maximum(self._efficiency.own.count, self._precision.own.count)
        return counts

    def measures(self) -> dict[str, Measured]:
        truth, mean, mse = self._truth[..., 0], self._estimate.measured(), self._squared.measured()
        count, spread = self._estimate.count, self._estimate.deviation
        rmse, model_se = _root(mse), _root(self._variance.measured())
        ratio = model_se.value / spread
        ratio_mcse = ratio * np.sqrt((model_se.mcse / model_se.value) ** 2 + 1 / (2 * (count - 1)))
        formulas: dict[str, Callable[[], Measured]] = {
            "mean": lambda: mean,
            "bias": lambda: Measured(mean.value - truth, mean.mcse),
            "relative_bias": lambda: Measured((mean.value - truth) / truth, mean.mcse / np.abs(truth)),
            "empirical_se": lambda: Measured(spread, spread / np.sqrt(2 * (count - 1))),
            "mse": lambda: mse,
            "rmse": lambda: rmse,
            "mae": self._absolute.measured,
            "median_error": self._median.measured,
            "median_absolute_error": self._median_absolute.measured,
            "model_se": lambda: model_se,
            "relative_error_se": lambda: Measured(100 * (ratio - 1), 100 * ratio_mcse),
            "risk": self._risk.measured,
            "efficiency": self._efficiency.ratio,
            "relative_precision": self._precision.gain_in_precision,
        }
        return {name: formula() for name, formula in formulas.items() if name in self._wanted}


def _root(square: Measured) -> Measured:
    """The square root, with its error by the delta method."""
    root = np.sqrt(square.value)
    return Measured(root, np.where(square.mcse == 0, 0.0, square.mcse / (2 * root)))


class _Pair:
    """An estimator beside the reference, on the replicates where both have a value."""

    def __init__(self) -> None:
        self.own, self._reference, self._joint = Mean(), Mean(), Mean()

    def add(self, own: Array, reference: Array) -> None:
        missing = np.isnan(own) | np.isnan(reference)
        self.own.add(np.where(missing, np.nan, own))
        self._reference.add(np.where(missing, np.nan, reference))

    def revisit_ratio(self, own: Array, reference: Array) -> None:
        self._joint.add(reference / self._reference.value[..., None] - own / self.own.value[..., None])

    def ratio(self) -> Measured:
        ratio = self._reference.value / self.own.value
        return Measured(ratio, ratio * self._joint.mcse)

    def revisit_correlation(self, own: Array, reference: Array) -> None:
        def scores(values: Array, mean: Mean) -> Array:
            return (values - mean.value[..., None]) / mean.deviation[..., None]

        self._joint.add(scores(own, self.own) - scores(reference, self._reference))

    def gain_in_precision(self) -> Measured:
        ratio = (self._reference.deviation / self.own.deviation) ** 2
        gap = self._joint.deviation**2 / 2  # 1 - correlation, without cancellation
        unexplained = np.maximum(gap * (2 - gap), 0)
        # n - 2, as in Pitman and Morgan's test of two paired variances, and in Stata's simsum.
        return Measured(100 * (ratio - 1), 200 * ratio * np.sqrt(unexplained / (self.own.count - 2)))
