"""Coordinates z that range over the whole real line, and the priors and the targets in them.

Each z_j is the log or the logit of the parameter v_j, on the range that its prior and the data allow.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.errors import InputError
from estimators.inference.posteriors.ends import CutRange, cut_ranges
from estimators.inference.summaries import Average
from estimators.models.model import Model
from estimators.models.priors import Gamma, GammaKernel, Prior, Priors, Simulated
from estimators.models.region import is_distribution, region
from estimators.models.symmetry import Symmetry, symmetries
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import POSITIVE_LINE, Range

Point: TypeAlias = Sequence[FloatArray] | FloatArray
"""One array per coordinate. They broadcast together, with problems along the last axis."""


class GivenData(Target):
    """A target that depends on each replicate's data, as well as on the parameters."""

    def at(self, working: Sequence[FloatArray], replicates: IntArray | None, far_out: bool) -> FloatArray:
        """Its transformed value. `far_out`, on the tail grid, it may be understated but never overstated."""
        raise NotImplementedError


class Coordinates(NamedTuple):
    """The map from coordinates to the unknown parameters, and the priors in those coordinates."""

    model: Model
    priors: tuple[Prior, ...]
    """One for each unknown, in the gamma's form if it has that form."""
    joint: Priors | None
    """If a joint density multiplies them."""
    spans: tuple[Range, ...]
    """Where each unknown's own range and its prior's support overlap."""
    ranges: tuple[Range | CutRange, ...]
    """The same, but cut at the data for an end of the support."""
    rows: IntArray | None = None
    """The replicate of each problem."""

    @classmethod
    def of(cls, model: Model, batch: Batch) -> "Coordinates":
        priors, joint = _priors_of(model)
        spans = tuple(span.within(prior.support) for span, prior in zip(model.ranges, priors, strict=True))
        return cls(model, priors, joint, spans, cut_ranges(model, batch, spans))

    def under(self, model: Model) -> "Coordinates":
        """With the priors of another model, which have the same supports."""
        priors, joint = _priors_of(model)
        return self._replace(priors=priors, joint=joint)

    def take(self, problems: IntArray | None) -> "Coordinates":
        """`problems` may have any shape, so as to broadcast with the points that will be given."""
        if problems is None:
            return self
        ranges = tuple(each.take(problems) if isinstance(each, CutRange) else each for each in self.ranges)
        return self._replace(ranges=ranges, rows=problems if self.rows is None else self.rows[problems])

    def is_cut(self, j: int) -> bool:
        """Whether the coordinate differs from the likelihood's working value."""
        return self.ranges[j] != self.model.ranges[j]

    def working(self, j: int, z: FloatArray) -> FloatArray:
        if not self.is_cut(j):
            return z
        cut, whole = self.ranges[j], self.model.ranges[j]
        return cut.log_natural(z) if whole == POSITIVE_LINE else whole.working(cut.natural(z))

    def all_working(self, point: Point) -> list[FloatArray]:
        return [self.working(j, z) for j, z in enumerate(point)]

    def from_working(self, working: FloatArray) -> FloatArray:
        """Coordinates for these working values; the middle of a range stands in for a value outside it."""
        triples = zip(self.ranges, self.model.ranges, working, strict=True)
        found = np.array([u if cut == whole else cut.working(whole.natural(u)) for cut, whole, u in triples])
        return np.where(np.isfinite(found), found, 0.0)

    def log_prior(self, j: int, z: FloatArray) -> FloatArray:
        """The log of coordinate j's own prior density, with its Jacobian."""
        span, prior = self.ranges[j], self.priors[j]
        if span == POSITIVE_LINE and isinstance(prior, Gamma):
            return prior.shape * z - prior.rate * np.exp(z) if prior.rate else prior.shape * z
        return prior.log_density(span.natural(z), span.log_natural(z)) + span.log_jacobian(z)

    def log_joint(self, point: Point) -> FloatArray:
        assert self.joint
        return self.joint.log_joint(self.model.working(self.all_working(point)))

    def total_log_prior(self, point: Point) -> FloatArray:
        own = np.asarray(sum(self.log_prior(j, z) for j, z in enumerate(point)))
        return own + self.log_joint(point) if self.joint else own

    @property
    def symmetries(self) -> list[Symmetry]:
        """Those of the model that act on coordinates as they do on working values."""

        def kept(symmetry: Symmetry) -> bool:
            rows = zip(self.ranges, self.model.ranges, *symmetry, strict=True)
            return all(cut == self.ranges[j] and (sign > 0 or cut == whole) for cut, whole, j, sign in rows)

        return list(filter(kept, symmetries(self.model)))

    def index_of(self, target: Target) -> int | None:
        """Which coordinate the target is, if it is a parameter."""
        return self.model.free.index(target.index) if isinstance(target, Parameter) else None

    def tilted(self, target: Target, average: Average) -> "Coordinates | None":
        """With the averaged function folded into the target's gamma prior; None if it has no such prior.

        v^k exp(-c v) times a gamma kernel is a gamma kernel. Far out, the prior's rate and a LINEX
        constant give two huge terms. Folded, they cancel exactly.
        """
        j = self.index_of(target)
        if j is None or not isinstance(prior := self.priors[j], Gamma) or not target.positive:
            return None
        if average.of_log and not average.rate:
            return None
        power = -average.rate if average.of_log else float(average.rate == 0)
        rate = 0 if average.of_log else average.rate
        kernel = GammaKernel(shape=prior.shape + power, rate=prior.rate + rate)
        return self._replace(priors=(*self.priors[:j], kernel, *self.priors[j + 1 :]))

    def transformed(self, target: Target, point: Point) -> FloatArray:
        """The target's log if it is positive, else its value."""
        return self.at_working(target, self.all_working(point))

    def at_working(self, target: Target, working: Point) -> FloatArray:
        """The same, at the unknowns' working values."""
        if isinstance(target, GivenData):
            return target.at(self.model.working(working), self.rows, far_out=False)
        return self.model.transformed(target, working)

    def transformed_far_out(self, target: Target, point: Point) -> FloatArray:
        """For extreme parameters: NaN where rounding may have swamped it."""
        working = self.model.working(self.all_working(point))
        if isinstance(target, GivenData):
            return target.at(working, self.rows, far_out=True)
        return target.transformed_or_nan(self.model.distribution, working)

    def _meaningless(self, transformed: FloatArray, point: Point) -> BoolArray:
        """Where a target has no value because the formula is no distribution. Such mass is judged apart."""
        found = np.isnan(transformed)
        working = [np.broadcast_to(u, found.shape)[found] for u in self.all_working(point)]
        found[found] = ~is_distribution(self.model, np.array(working))
        return found

    def transformed_or_typical(self, target: Target, point: Point, replicate_axis: int) -> FloatArray:
        """`transformed`, with its replicate's median in place of a value that is meaningless."""
        transformed = self.transformed(target, point)
        if isinstance(target, Parameter) or region(self.model).everywhere or not np.isnan(transformed).any():
            return transformed
        transformed = np.broadcast_arrays(transformed, *point)[0]
        others = tuple(np.delete(np.arange(transformed.ndim), replicate_axis))
        typical = np.ma.median(np.ma.masked_invalid(transformed), others, keepdims=True).filled(np.nan)
        return np.where(self._meaningless(transformed, point), typical, transformed)


def _priors_of(model: Model) -> tuple[tuple[Prior, ...], Priors | None]:
    assert model.prior
    for prior in model.prior.values():
        if isinstance(prior, Simulated):
            raise InputError(
                f"The prior {prior} rests on the true parameters, which only a simulation study knows. "
                "For real data, state a prior such as gamma(2, 1)."
            )
    priors = tuple(prior.as_gamma or prior for prior in model.prior.values())
    return priors, model.prior if model.prior.linked else None
