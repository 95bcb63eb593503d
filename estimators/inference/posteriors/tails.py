"""Whether an integral exists, from its integrand on a sparse grid out to 1e17 times each parameter's mode.

A divergent integrand often has a deep valley before it rises again, so no quadrature or sampler would
notice. The grid is a product of offsets from the mode, and a *shell* is its points whose largest offset
has a given size. With M(s) the greatest log integrand on shell s, the integral is taken to diverge if

    M(40) > (the log integrand at the mode) - 14    and    M(40) >= M(12)

or if the integrand is infinite at any point. This is evidence, not proof: nothing further out is seen.

That far out, a log-likelihood may be nothing but rounding error. So before a point decides anything, it is
evaluated again with a bound on that error. If it sinks, so are all of its replicate's points.
"""

from collections.abc import Hashable
from functools import partial
from typing import NamedTuple

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import elementwise, fma, highest, put
from estimators.inference.posteriors.axes import Rescaled
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.inference.posteriors.density import JointDensity
from estimators.inference.posteriors.modes import Mode
from estimators.inference.summaries import Average
from estimators.models.targets import Target
from estimators.models.targets.formula import Formula
from estimators.numerics.ranges import REAL_LINE

_MIDDLE_SHELL, _OUTER_SHELL = _SHELLS = 12.0, 40.0
# Offsets by the most unknowns that can afford them. An integrand may diverge only in a narrow window of
# another parameter, so they are as close as the cost allows.
_CLOSE = (*map(float, np.arange(0.25, 3.1, 0.25)), 4.0, 6.0, *_SHELLS)
_SPARSE = (1.0, 4.0, *_SHELLS)
_OFFSETS = {2: _CLOSE, 3: _SPARSE, 5: _SHELLS}
_INNER_OFFSETS = {1: _CLOSE, 3: _SPARSE, 5: _SHELLS}
# An integrand this far below its value at the mode, in logs, is under 1e-6 of it.
_NEGLIGIBLE = 14.0
# A level integrand diverges too, so a fall this small is put down to rounding.
_ROUNDING_FALL = 1e-6
# A log factor is shrunk by more than the rounding error left when it cancels a huge log density.
_ROUNDING_SHARE = 1e-10
# A log-likelihood is sound if its error bound lowers it by less than this, plus that share of its size.
_SOUND = 0.1
HIGHER = 1.0
"""A point whose log integrand exceeds the mode's by this much lies under another, higher mode."""


class TailCheck(NamedTuple):
    """What a `TailGrid` shows of one integrand."""

    diverges: BoolArray
    """Shaped (replicate,)."""
    excess: FloatArray
    """The greatest log integrand at any point, less that at the mode. It may be 0 if it is not HIGHER."""
    greatest: IntArray
    """Which point that is; the mode's own unless it is HIGHER or the integral diverges."""

    @property
    def is_quiet(self) -> bool:
        return not (self.diverges.any() or (self.excess > HIGHER).any())


def _offsets(table: dict[int, tuple[float, ...]], unknowns: int) -> FloatArray:
    positive = np.array(next((each for most, each in table.items() if unknowns <= most), (_OUTER_SHELL,)))
    return np.concatenate([-positive[::-1], [0], positive])


class TailGrid:
    """Points round each mode, shaped (inner coordinate, the others in order, replicate).

    The likelihood is evaluated on them once, and serves every prior, target and loss.
    """

    def __init__(self, density: JointDensity, mode: Mode) -> None:
        self.centre, self.density, self.coordinates = mode.point, density, density.coordinates
        size, sd = len(mode.point), np.sqrt((mode.covariance_root**2).sum(axis=1))
        order = sorted(range(size), key=lambda j: j != density.inner)
        axes = [_offsets(_INNER_OFFSETS if j == density.inner else _OFFSETS, size) for j in order]
        self.point: list[FloatArray] = []
        for j, span in enumerate(self.coordinates.ranges):
            offsets = axes[order.index(j)].reshape((-1,) + (1,) * (size - order.index(j)))
            # A coordinate that is not a log is measured in its own sd, and stretched like one.
            is_linear = span == REAL_LINE or isinstance(span, Rescaled)
            self.point.append(mode.point[j] + (np.sinh(offsets) * sd[j] if is_linear else offsets))
        self.shape = (*map(len, axes), mode.point.shape[1])
        shell = np.abs(np.meshgrid(*axes, indexing="ij")).max(axis=0).ravel()
        self._outer = np.flatnonzero(shell == _OUTER_SHELL)
        self._shell = shell.reshape(*self.shape[:-1], 1)
        found = density.likelihood.value(self.coordinates.all_working(self.point), density.inner)
        self._log_likelihood = np.broadcast_to(found, self.shape)
        self._transformed: dict[Target, FloatArray] = {}
        self._centres: dict[Target, FloatArray] = {}
        self._values: dict[Target, FloatArray] = {}
        self._raised: tuple[Hashable, FloatArray] = None, self._log_likelihood
        """The last priors that `quiet` was asked about, and its log density under them."""

    def log_density(self, coordinates: Coordinates) -> FloatArray:
        """The log posterior density, under any priors on the same ranges."""
        return self._log_likelihood + coordinates.total_log_prior(self.point)

    def transformed(self, target: Target) -> FloatArray:
        """The target's transformed value at each point; NaN where rounding may have swamped it."""
        if target not in self._transformed:
            self._transformed[target] = self.coordinates.transformed_far_out(target, self.point)
        return self._transformed[target]

    def at_centre(self, target: Target) -> FloatArray:
        if target not in self._centres:
            self._centres[target] = self.coordinates.transformed(target, self.centre)
        return self._centres[target]

    def log_averaged_function(self, average: Average, target: Target) -> tuple[FloatArray, float]:
        """At each point, as an array that other averages share, times a number."""
        if not average.rate and isinstance(target, Formula) and not target.positive:
            model = self.coordinates.model
            working = model.working(self.coordinates.all_working(self.point))
            return np.logaddexp(0, target.log_size(model.distribution, working)), 1.0
        if not average.rate:
            return log_averaged_function(average, target, self.transformed(target)), 1.0
        if not average.of_log and target not in self._values:
            self._values[target] = target.back_transform(self.transformed(target))
        return self.transformed(target) if average.of_log else self._values[target], -average.rate

    def quiet(self, priors: Coordinates, average: Average, target: Target) -> TailCheck | None:
        """What `check` would find, if a quicker bound shows that to be nothing in every replicate."""
        if (key := (*priors.priors, priors.joint is None)) != self._raised[0]:
            # The outer shell is raised so far that one bound serves every point.
            lift = (self._shell == _OUTER_SHELL) * (HIGHER + _NEGLIGIBLE)
            self._raised = key, self.log_density(priors) + lift
        raised, centre, size = self._raised[1], self._shell.size // 2, self.shape[-1]
        factor, scale = self.log_averaged_function(average, target)
        greatest = _greatest(raised, self._aligned(factor), np.array(scale)).reshape(-1, size).max(axis=0)
        at_mode = raised.reshape(-1, size)[centre] + log_averaged_function(
            average, target, self.at_centre(target)
        )
        if not (greatest - at_mode < HIGHER).all():
            return None
        return TailCheck(np.zeros(size, bool), np.zeros(size), np.full(size, centre))

    def _aligned(self, values: FloatArray | float) -> FloatArray:
        return np.reshape(values, (1,) * (len(self.shape) - np.ndim(values)) + np.shape(values))

    def check(
        self,
        priors: Coordinates,
        log_density: FloatArray,
        log_factor: FloatArray | float,
        at_mode: FloatArray,
        scale: float = 1.0,
    ) -> TailCheck:
        """For the integrand exp(log_density + scale log_factor), whose log is about `at_mode` at the mode.

        `log_density` is that under `priors`.
        """
        density, factor = log_density, self._aligned(log_factor)
        found = _verdict(_maxima(density, factor, self._shell, np.array(scale)), at_mode, self._shell.size)
        # The highest point is wanted only where it is not the mode, and is dear to find.
        if not (rows := np.flatnonzero(found.diverges | (found.excess > HIGHER))).size:
            return found
        factor = np.broadcast_to(factor, (*factor.shape[:-1], self.shape[-1]))
        total = _integrand(density[..., rows], factor[..., rows], np.array(scale)).reshape(-1, rows.size)
        places = np.array([total.argmax(axis=0), self._outer[total[self._outer].argmax(axis=0)]])
        found.greatest[rows], plain = places[0], self._at(self._log_likelihood, places, rows)
        sunk = plain - self._cautious(places, rows)
        spoiled = (sunk > _SOUND + _ROUNDING_SHARE * np.abs(plain)) | (plain == np.inf)
        if not (rows := rows[spoiled.any(axis=0)]).size:
            return found
        places = np.arange(len(total))[:, None]
        cautious = self._cautious(places, rows) + self._at(priors.total_log_prior(self.point), places, rows)
        density, factor = cautious.reshape(*self.shape[:-1], -1), factor[..., rows]
        again = _verdict(_maxima(density, factor, self._shell, np.array(scale)), at_mode[rows], len(total))
        highest_place = _integrand(density, factor, np.array(scale)).reshape(-1, rows.size).argmax(axis=0)
        matters = again.diverges | (again.excess > HIGHER)
        put(found, rows, again._replace(greatest=np.where(matters, highest_place, again.greatest)))
        return found

    def _at(self, values: FloatArray, places: IntArray, rows: IntArray) -> FloatArray:
        return np.broadcast_to(values, self.shape)[(*np.unravel_index(places, self.shape[:-1]), rows)]

    def _cautious(self, places: IntArray, rows: IntArray) -> FloatArray:
        """The log-likelihood less its rounding error, shaped (place, row)."""
        point = np.array([self._at(z, places, rows).ravel() for z in self.point])
        found = self.density.cautious_log_likelihood(point, np.tile(rows, len(places)))
        return found.reshape(len(places), -1)

    def argmax(self, check: TailCheck) -> FloatArray:
        """The point at which the integrand is greatest, shaped (coordinate, replicate)."""
        return np.array([self._at(z, check.greatest, np.arange(self.shape[-1])) for z in self.point])


@elementwise
def _integrand(log_density: FloatArray, log_factor: FloatArray, scale: FloatArray) -> FloatArray:
    scaled = log_factor * scale
    return np.fmax(log_density + np.minimum(scaled, scaled * (1 - _ROUNDING_SHARE)), -np.inf)


@partial(elementwise, looped=2)
def _greatest(log_density: FloatArray, log_factor: FloatArray, scale: FloatArray) -> FloatArray:
    """Along the inner axis, with the factor grown by more than any rounding error."""
    total = fma(np.abs(log_factor), np.abs(scale * _ROUNDING_SHARE), fma(log_factor, scale, log_density))
    return highest(np.fmax(total, -np.inf))


@partial(elementwise, looped=3)
def _maxima(
    log_density: FloatArray, log_factor: FloatArray, shell: FloatArray, scale: FloatArray
) -> FloatArray:
    """Along the inner axis: at all its points, at those of the middle shell, and at those of the outer."""
    total = _integrand(log_density, log_factor, scale)
    return np.stack([highest(total), *(highest(np.where(shell == each, total, -np.inf)) for each in _SHELLS)])


def _verdict(maxima: FloatArray, at_mode: FloatArray, points: int) -> TailCheck:
    greatest, middle, outer = maxima.reshape(3, -1, at_mode.size).max(axis=1)
    persists = (outer > at_mode - _NEGLIGIBLE) & (outer > middle - _ROUNDING_FALL)
    return TailCheck((greatest == np.inf) | persists, greatest - at_mode, np.full(greatest.size, points // 2))


def may_diverge(average: Average, target: Target) -> bool:
    """Whether the averaged function is unbounded over the target's range."""
    low, high = target.range
    if average.of_log:
        return (average.rate >= 0 and low == 0) or (average.rate <= 0 and high == np.inf)
    return (average.rate <= 0 and high == np.inf) or (average.rate >= 0 and low == -np.inf)


def log_averaged_function(average: Average, target: Target, transformed: FloatArray) -> FloatArray:
    """The log of the size of the function whose expectation `average` needs."""
    if average.rate == 0:
        return transformed if average.is_positive(target) else np.log1p(np.abs(transformed))
    return -average.rate * (transformed if average.of_log else target.back_transform(transformed))
