"""Coordinates z that range over the whole real line, and the priors and the targets in them.

Each z_j is the log or the logit of the parameter v_j, on the range that its prior and the data allow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import Routine
from estimators.errors import InputError
from estimators.inference.posteriors.axes import Axis, Rescaled, Span
from estimators.inference.posteriors.ends import cut_ranges
from estimators.inference.posteriors.evidence import Evidence
from estimators.inference.starts import units
from estimators.inference.summaries import Average
from estimators.inference.term_totals import known, with_known
from estimators.models.model import Model
from estimators.models.prior_set import Priors
from estimators.models.priors import Gamma, GammaKernel, Prior, Simulated
from estimators.models.region import is_distribution, region
from estimators.models.symmetry import Symmetry, symmetries
from estimators.models.targets import Parameter, Target
from estimators.numerics.ranges import REAL_LINE, Range

Point: TypeAlias = Sequence[FloatArray] | FloatArray
"""One array per coordinate. They broadcast together, with problems along the last axis."""


class GivenData(Target):
    """A target that depends on each replicate's data, as well as on the parameters."""

    def at(self, working: Sequence[FloatArray], replicates: IntArray | None, far_out: bool) -> FloatArray:
        """Its transformed value. `far_out`, on the tail grid, it may be rough, and far too small."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The map from coordinates to the unknown parameters, and the priors in those coordinates."""

    model: Model
    axes: tuple[Axis, ...]
    """One for each unknown. A prior that has the gamma's form is in that form."""
    joint: Priors | None
    """If a joint density multiplies their priors."""
    rows: IntArray | None = None
    """The replicate of each problem."""

    @classmethod
    def of(cls, model: Model, evidence: Evidence) -> "Coordinates":
        priors, joint = _priors_of(model)
        spans: list[Span] = list(cut_ranges(model, evidence.batch, shared_ranges(model)))
        if any(each.support.span == REAL_LINE for each in model.distribution.lifetimes):
            fitted, unit = evidence.fitted, units(model, evidence.marks, evidence.fitted)
            spans = [
                Rescaled(fitted[j], unit[j]) if span == REAL_LINE else span for j, span in enumerate(spans)
            ]
        return cls(model, tuple(map(Axis, model.ranges, spans, priors)), joint)

    def under(self, model: Model) -> "Coordinates":
        """With the priors of another model, which have the same supports."""
        priors, joint = _priors_of(model)
        pairs = zip(self.axes, priors, strict=True)
        axes = tuple(axis if axis.prior == prior else replace(axis, prior=prior) for axis, prior in pairs)
        return Coordinates(model, axes, joint, self.rows)

    def take(self, problems: IntArray) -> "Coordinates":
        axes = tuple(axis.take(problems) for axis in self.axes)
        return Coordinates(
            self.model, axes, self.joint, problems if self.rows is None else self.rows[problems]
        )

    @property
    def priors(self) -> list[Prior]:
        return [axis.prior for axis in self.axes]

    @property
    def ranges(self) -> list[Span]:
        return [axis.span for axis in self.axes]

    @property
    def cut(self) -> tuple[int, ...]:
        """The coordinates that differ from the likelihood's working values."""
        return tuple(j for j, axis in enumerate(self.axes) if axis.is_cut)

    @cached_property
    def joint_routine(self) -> Routine | None:
        """(a list of the unknowns' working values, rows) -> the log of the joint density."""
        return Routine(_log_joint, known(self.model), formula=self.joint.formula) if self.joint else None

    def all_working(self, point: Point) -> list[FloatArray]:
        return [axis.working(z) for axis, z in zip(self.axes, point, strict=True)]

    def from_working(self, working: FloatArray) -> FloatArray:
        """Coordinates for these working values; the middle of a range stands in for a value outside it."""
        triples = zip(self.ranges, self.model.ranges, working, strict=True)
        found = np.array([u if cut == whole else cut.working(whole.natural(u)) for cut, whole, u in triples])
        return np.where(np.isfinite(found), found, 0.0)

    def total_log_prior(self, point: Point) -> FloatArray:
        terms = (axis.log_prior(z) for axis, z in zip(self.axes, point, strict=True))
        own = np.asarray(sum(sorted(terms, key=np.ndim)))
        return own + self.joint_routine.run(self.all_working(point), None) if self.joint_routine else own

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
        return replace(self, axes=(*self.axes[:j], replace(self.axes[j], prior=kernel), *self.axes[j + 1 :]))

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

    def transformed_or_typical(self, target: Target, point: Point) -> FloatArray:
        """`transformed`, with its replicate's median in place of a value that is meaningless."""
        transformed = self.transformed(target, point)
        if isinstance(target, Parameter) or region(self.model).everywhere or not np.isnan(transformed).any():
            return transformed
        transformed = np.broadcast_arrays(transformed, *point)[0]
        others = tuple(range(transformed.ndim - 1))
        typical = np.ma.median(np.ma.masked_invalid(transformed), others, keepdims=True).filled(np.nan)
        return np.where(self._meaningless(transformed, point), typical, transformed)


def shared_ranges(model: Model) -> tuple[Range, ...]:
    """Where each unknown's own range and its prior's support overlap."""
    assert model.prior
    return tuple(
        span.within(prior.support) for span, prior in zip(model.ranges, model.prior.values(), strict=True)
    )


def _log_joint(held: list[Any], working: Any, formula: Any) -> FloatArray:
    """-inf where the formula is negative."""
    return np.fmax(formula.derivatives((), 0)(*with_known(held, working))[0], -np.inf)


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
