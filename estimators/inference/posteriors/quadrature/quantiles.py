"""One target's posterior quantiles and shortest intervals, from the cosine series of its CDF.

Each is found from the whole series (`numerics.cosine_series`) and from a shorter one. A share of the gap
between the two is its error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.posteriors.expected_loss import minimise_expected_loss
from estimators.inference.posteriors.quadrature.rules import Approximation
from estimators.inference.posteriors.scales import UnboundedScale, from_quantiles
from estimators.inference.summaries import MEDIAN, Minimiser, Quantile, Shortest
from estimators.numerics.cosine_series import cdf_table
from estimators.numerics.quantile_functions import ONE_SD_ABOVE, ONE_SD_BELOW, QuantileFunction

# The shorter series keeps this share of the terms. It is much the less accurate, so the two differ by more
# than the longer one errs, and only a share of the gap counts for a point estimate.
_SHORTER_SERIES = 0.8
_POINT_ERROR_SHARE = 0.5
# The two series cross now and then, so they are also compared at these shares of the tail on either side.
_NEIGHBOURS = np.array([[-0.3], [0], [0.3]])
# A skewed posterior's far end is known only as well as its distance from the bulk, taken as this many sds.
_FAR_END_SDS = 3
# An sd is kept finite, and above the rounding error of a quantile, since errors are divided by it.
_LARGEST_SD, _LEAST_RELATIVE_SD, _LEAST_SD = 1e300, 1e-13, 1e-300
# So many are inverted at a time, since their tables are up to eight times as large.
_MOST_COEFFICIENTS = 100_000
# The normal scores that bound 4,000 cells, out to 4 sds: so fine that a kink in a loss does no harm.
_CELL_EDGES = np.sinh(np.linspace(-2.1, 2.1, 4001))
# Five cells across the bulk, at which the two series are compared.
_CHECKED_CELLS = slice(1000, 3001, 500)


class CdfSeries(NamedTuple):
    """The CDFs of a target on its unbounded scale, standardised about its peaks."""

    cosines: FloatArray
    """The Fourier coefficients, shaped (term, replicate)."""
    centres: FloatArray
    sds: FloatArray
    """Both are shaped (peak, replicate)."""

    def flat(self) -> "CdfSeries":
        """From arrays that have an axis of priors before that of replicates."""
        return CdfSeries._make(each.reshape(len(each), -1) for each in self)

    def parts(self) -> Iterator[tuple[IntArray, "CdfSeries"]]:
        """Some of the replicates at a time, and their places."""
        size, step = self.cosines.shape[1], max(_MOST_COEFFICIENTS // len(self.cosines), 1)
        for first in range(0, size, step):
            own = slice(first, first + step)
            yield np.arange(size)[own], CdfSeries._make(each[:, own] for each in self)

    def _quantile_functions(self, scale: UnboundedScale) -> list[QuantileFunction]:
        """From the whole series, and from the shorter one."""
        tables = (cdf_table(self.cosines, share) for share in (1.0, _SHORTER_SERIES))
        return [scale.quantile_function(knots, cdf, self.centres, self.sds) for knots, cdf in tables]

    def quantiles(
        self, requests: list[Quantile | Shortest], scale: UnboundedScale, interval_error_share: float
    ) -> Iterator[Approximation]:
        """One for each request. A shortest interval's error is that of its worse end."""
        size = self.centres.shape[1]
        whole, shorter = self._quantile_functions(scale)
        asked = np.array([[each.probability for each in requests if isinstance(each, Quantile)]])
        around = (asked + np.minimum(asked, 1 - asked) * _NEIGHBOURS).T.reshape(-1, 1)
        low, high, *found = whole(np.vstack([[ONE_SD_BELOW], [ONE_SD_ABOVE], around]))
        pairs = zip(
            *(np.reshape(each, (-1, len(_NEIGHBOURS), size)) for each in (found, shorter(around))),
            strict=True,
        )
        for request in requests:
            if isinstance(request, Quantile):
                own, other = next(pairs)
                value = own[len(own) // 2]
            else:
                value, other = (from_quantiles(request, each, size) for each in (whole, shorter))
                own = value
            sd = np.maximum((np.minimum(high, _LARGEST_SD) - low) / 2, np.abs(value - low) / _FAR_END_SDS)
            gap = np.abs(own - other)
            gap = gap / np.maximum(sd, _LEAST_RELATIVE_SD * np.abs(value) + _LEAST_SD)
            worst = np.where(value == np.inf, 0, gap).reshape(-1, size).max(axis=0)
            share = _POINT_ERROR_SHARE if request == MEDIAN else interval_error_share
            yield Approximation(
                value, share * worst, np.minimum(sd.reshape(-1, size).max(axis=0), _LARGEST_SD)
            )

    def minimiser(
        self,
        request: Minimiser,
        scale: UnboundedScale,
        centre: FloatArray,
        sd: FloatArray,
        messages: dict[int, str],
    ) -> Approximation:
        """The Bayes estimate under a loss with a kink. `centre` and `sd` are on the target's own scale."""
        from scipy.special import ndtr

        weights = np.tile(np.diff(ndtr(_CELL_EDGES)), (centre.size, 1))
        p = ndtr((_CELL_EDGES[1:] + _CELL_EDGES[:-1]) / 2)[:, None]
        whole, shorter = self._quantile_functions(scale)
        gap = np.abs(whole(p[_CHECKED_CELLS]) - shorter(p[_CHECKED_CELLS])).max(axis=0)
        value = minimise_expected_loss(request, whole(p).T, weights, centre, sd, messages)
        return Approximation(value, _POINT_ERROR_SHARE * gap / sd, sd)
