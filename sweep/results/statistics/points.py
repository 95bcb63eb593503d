"""Measures of point estimates. The formulas are those of Morris, White and Crowther (2019), table 6."""

from collections.abc import Callable, Collection

import numpy as np

from estimators.language import catalog
from sweep.arrays import Array
from sweep.results.statistics.running import Composite, Largest, Mean, Measured, Pair, count_true, either
from sweep.results.statistics.windows import Median, Window

LossFunction = Callable[[Array, Array], Array]
NEED_SE = {"model_se", "relative_error_se"}
_NEED_MEAN = ("mean", "bias", "relative_bias", "empirical_se", "relative_error_se", "relative_precision")


def loss_function(loss: str | LossFunction | None) -> LossFunction | None:
    return catalog.parse("loss", loss).value if isinstance(loss, str) else loss


def loss_values(loss: LossFunction, estimate: Array, truth: Array) -> Array:
    """The loss of each estimate. One outside the loss's domain costs infinity: it must not drop out."""
    values = np.asarray(loss(estimate, np.broadcast_to(truth, estimate.shape)), float)
    return np.where(np.isnan(estimate) | np.isnan(truth), np.nan, np.where(np.isnan(values), np.inf, values))


class PointMeasures(Composite):
    """Accumulates what the `wanted` measures need, and no more.

    `truth` has no axis of replicates. Where it is NaN and `drawn`, each replicate has a truth of its own.
    """

    def __init__(self, truth: Array, wanted: Collection[str], *, drawn: bool = False) -> None:
        self._truth, self._wanted, self._drawn = truth, set(wanted), drawn
        self._estimate, self._squared, self._absolute = Mean(), Mean(), Mean()
        self._variance, self._risk = Mean(), Mean()
        self._error, self._relative, self._relative_absolute, self._relative_squared = (
            Mean() for _ in range(4)
        )
        self._median, self._median_absolute = Median(), Median()
        self._largest = Largest()
        self._efficiency, self._precision = Pair(), Pair()

    def _wants(self, *names: str) -> bool:
        return not self._wanted.isdisjoint(names)

    def add(
        self,
        estimate: Array,
        truth: Array,
        se: Array | None = None,
        reference: Array | None = None,
        loss: LossFunction | None = None,
    ) -> None:
        error = estimate - truth
        squared = error * error
        if reference is not None and self._wants("efficiency"):
            squares = self._efficiency.add(squared, (reference - truth) ** 2)
        else:
            squares = Mean.over(squared)
        self._squared.merge(squares)
        self._largest.add(squared)
        if reference is not None and self._wants("relative_precision"):
            self._estimate.merge(self._precision.add(estimate, reference))
        elif self._wants(*_NEED_MEAN):
            self._estimate.add(estimate)
        else:
            self._estimate.merge(Mean(count_true(estimate == estimate)))
        if self._wants("median_error"):
            self._median.add(error, squares.count)
        if self._wants("mae", "mre", "median_absolute_error"):
            self._absolute.add(absolute := np.abs(error))
            if self._wants("median_absolute_error"):
                self._median_absolute.add(absolute, squares.count)
        if loss is not None and self._wants("risk"):
            self._risk.add(loss_values(loss, estimate, truth))
        if se is not None and self._wants(*NEED_SE):
            self._add_variances(se, estimate)
        if self._drawn:
            self._error.add(error)
            self._relative.add(relative := error / truth)
            self._relative_absolute.add(np.abs(relative))
            self._relative_squared.add(relative**2)

    def _add_variances(self, se: Array, estimate: Array) -> None:
        given = np.asarray(~np.isnan(se).all(axis=-1))  # most estimators have none
        found = Mean.over(np.where(np.isnan(estimate[given]), np.nan, se[given] ** 2))
        none = Mean(np.zeros(given.shape, int), np.zeros(given.shape), np.zeros(given.shape))
        self._variance.merge(none.with_rows(given, found))

    def settle(self) -> None:
        self._median.settle()
        self._median_absolute.settle()

    @property
    def needs_revisit(self) -> bool:
        return self._median.needs_revisit or self._median_absolute.needs_revisit

    def revisit(self, estimate: Array, truth: Array) -> None:
        self._median.revisit(error := estimate - truth)
        self._median_absolute.revisit(np.abs(error))

    def second_parts(self) -> list[Window]:
        return self._median.second_parts() + self._median_absolute.second_parts()

    def counts(self) -> dict[str, Array]:
        """How many replicates the measures rest on, and whether a few of them dominate the MSE."""
        used = self._estimate.count
        counts = {"used": used, "dominated": self._largest.dominate(self._squared)}
        if self._wants(*NEED_SE):
            counts["used_se"] = self._variance.count + 0 * used
        if self._wants("efficiency", "relative_precision"):
            counts["used_paired"] = np.maximum(self._efficiency.first.count, self._precision.first.count)
        return counts

    def measures(self) -> dict[str, Measured]:
        truth, mean, mse = self._truth, self._estimate.measured(), self._squared.measured()
        count, spread = self._estimate.count, self._estimate.deviation
        rmse, model_se = _root(mse), _root(self._variance.measured())
        bias, mae = Measured(mean.value - truth, mean.mcse), self._absolute.measured()
        ratio = model_se.value / spread
        ratio_mcse = ratio * np.sqrt((model_se.mcse / model_se.value) ** 2 + 1 / (2 * (count - 1)))

        def scaled(figure: Measured, by: Array, where_drawn: Mean) -> Measured:
            fixed = Measured(figure.value / by, figure.mcse / np.abs(by))
            return either(np.isnan(truth), where_drawn.measured(), fixed)

        formulas: dict[str, Callable[[], Measured]] = {
            "mean": lambda: mean,
            "bias": lambda: either(np.isnan(truth), self._error.measured(), bias),
            "relative_bias": lambda: scaled(bias, truth, self._relative),
            "empirical_se": lambda: Measured(spread, spread / np.sqrt(2 * (count - 1))),
            "mse": lambda: mse,
            "rmse": lambda: rmse,
            "mae": lambda: mae,
            "median_error": self._median.measured,
            "median_absolute_error": self._median_absolute.measured,
            "model_se": lambda: model_se,
            "relative_error_se": lambda: Measured(100 * (ratio - 1), 100 * ratio_mcse),
            "risk": self._risk.measured,
            "efficiency": lambda: _ratio(self._efficiency),
            "relative_precision": lambda: _gain_in_precision(self._precision),
            "mre": lambda: scaled(mae, np.abs(truth), self._relative_absolute),
            "relative_mse": lambda: scaled(mse, truth**2, self._relative_squared),
        }
        return {name: formula() for name, formula in formulas.items() if name in self._wanted}


def _root(square: Measured) -> Measured:
    """The square root, with its error by the delta method."""
    root = np.sqrt(square.value)
    return Measured(root, np.where(square.mcse == 0, 0.0, square.mcse / (2 * root)))


def _ratio(pair: Pair) -> Measured:
    """The second mean over the first, with its error by the delta method."""
    ratio = pair.second.value / pair.first.value
    first, second = (mean.mcse / mean.value for mean in (pair.first, pair.second))
    return Measured(ratio, ratio * np.sqrt((first - second) ** 2 + 2 * first * second * pair.discord))


def _gain_in_precision(pair: Pair) -> Measured:
    ratio = (pair.second.deviation / pair.first.deviation) ** 2
    unexplained = np.maximum(pair.discord * (2 - pair.discord), 0)
    # n - 2, as in Pitman and Morgan's test of two paired variances, and in Stata's simsum.
    return Measured(100 * (ratio - 1), 200 * ratio * np.sqrt(unexplained / (pair.first.count - 2)))
