"""Simulate and estimate in blocks, so that a replicate's numbers depend on its own labels alone."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from estimators import accuracy, revisions
from estimators.arrays import BoolArray, FloatArray, IntArray
from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.data.samples import Sample
from estimators.errors import InputError
from estimators.experiments import Lifetimes, Plan, Scheme
from estimators.experiments.plan import MAX_N, ONLY
from estimators.experiments.predictions import Prediction
from estimators.experiments.scheme import Outcome, planned_failures
from estimators.experiments.views import require_fittable, seen_by
from estimators.inference.analysis import Analysis
from estimators.inference.elicitation import settled
from estimators.inference.estimates import Estimates, Estimator, Point, Status
from estimators.inference.methods.method import stream
from estimators.inference.sample_measures import sample_measures
from estimators.language.grammar import spell
from estimators.models.distributions import Distribution
from estimators.models.distributions.validity import require_valid
from estimators.models.targets import Parameter, Target

__all__ = [
    "BLOCK",
    "MAX_N",
    "Analysis",
    "Block",
    "Estimator",
    "Experiment",
    "Point",
    "Scheme",
    "accuracy",
    "planned_failures",
    "revisions",
    "sample_measures",
    "settled",
    "simulate_block",
]

BLOCK = 1000
_MOST_LIFETIMES = 2_000_000


class Experiment:
    """A life test: what a scenario's samples depend on, beside the seed. Any model may be fitted to them.

    For a distribution with samples, `n` and `censoring` serve each, unless they are given by name.
    """

    def __init__(
        self,
        distribution: Distribution,
        parameters: Mapping[str, float],
        n: int | Mapping[str, int],
        censoring: Scheme | Mapping[str, Scheme],
    ) -> None:
        self.distribution, self.n, self.censoring = distribution, n, censoring
        self.parameters = distribution.checked(parameters)
        self.plan = Plan.given(distribution, n, censoring)
        require_valid(distribution, self.parameters)

    @property
    def parameters_label(self) -> str:
        return ", ".join(f"{name}={spell(value)}" for name, value in self.parameters.items())

    @property
    def sizes(self) -> dict[str, int]:
        """By sample, in the declared order. Empty for a distribution without samples."""
        arms = self.plan.arms
        return (
            {}
            if ONLY in arms
            else {name: arms[name].n if name in arms else 0 for name in self.distribution.parts}
        )

    @property
    def units(self) -> int:
        """The n of all samples together."""
        return self.plan.units

    @cached_property
    def censoring_label(self) -> str:
        return self.plan.schemes_label

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of observation that its samples can have."""
        return self.plan.kinds

    @cached_property
    def batch_size(self) -> int:
        """A whole block, or for large samples a part of one that fits in memory."""
        return next(size for size in (BLOCK, 100, 10, 1) if size * self.units <= _MOST_LIFETIMES)

    @cached_property
    def lifetimes(self) -> Lifetimes:
        return Lifetimes(self.distribution, self.distribution.working(self.parameters))

    def check(self, analysis: Analysis) -> None:
        """Refuse an analysis that could work for none of its samples."""
        require_fittable(self.distribution, analysis.model.distribution)
        for target in self.predictions(analysis):
            target.check(self.plan)
        analysis.check(self.kinds)

    def predictions(self, analysis: Analysis) -> list[Prediction]:
        """Those among its targets, as they are for the distribution that is drawn."""
        return [each.on(self.distribution) for each in analysis.targets if isinstance(each, Prediction)]

    @np.errstate(all="ignore")
    def truth(self, target: Target, fitted: Distribution | None = None) -> float:
        """NaN where there is no one value: for a prediction, or a parameter of another `fitted` model."""
        if isinstance(target, Parameter):
            return self.parameters[target.symbol] if fitted in (None, self.distribution) else np.nan
        if target.is_random:
            return np.nan
        target = target.on(self.distribution)
        value = float(target.back_transform(target.transformed(*self.lifetimes)))
        if not np.isfinite(value):
            reason = "cannot be computed" if np.isnan(value) else "does not exist (it is infinite)"
            raise InputError(
                f"The true {target} of {self.distribution.name} at {self.parameters_label} {reason}. "
                "Drop that target or change the parameters."
            )
        return value

    def key(self, seed: int, first: int) -> tuple[object, ...]:
        """Names the random streams of the batch that starts at replicate `first`."""
        return int(seed), *self._labels, int(first)

    @cached_property
    def _labels(self) -> tuple[object, ...]:
        values, n = tuple(sorted(self.parameters.items())), tuple(self.sizes.items()) or self.units
        return self.distribution.name, values, n, self.censoring_label

    def draw(self, seed: int, first: int = 0, fitted: Distribution | None = None) -> Outcome:
        """As `fitted` sees it, if that is given: without any units outside its support."""
        with compiling(self.batch_size > 1):
            batch, duration = self.plan.simulate(
                self.lifetimes, self.batch_size, stream(*self.key(seed, first))
            )
        return Outcome(batch if fitted is None else self.seen_by(batch, fitted)[0], duration)

    def seen_by(self, batch: Batch, fitted: Distribution) -> tuple[Batch, BoolArray]:
        """One of its batches in another model's terms, and which replicates lie outside its support."""
        return (batch, np.zeros(batch.size, bool)) if fitted == self.distribution else seen_by(batch, fitted)

    def sample(self, seed: int, replicate: int) -> Sample:
        row = replicate % self.batch_size
        return self.draw(seed, replicate - row).batch.sample(row)


class Block(NamedTuple):
    estimates: Estimates
    failures: IntArray
    duration: FloatArray
    truths: dict[str, FloatArray]
    """By the label of each prediction, the value that came about; NaN where there was none to come."""


@np.errstate(over="ignore")
def simulate_block(
    experiment: Experiment, analysis: Analysis, seed: int, block: int, count: int = BLOCK, start: int = 0
) -> Block:
    """A block's replicates from `start` up to `count`, numbered from 0. Batches are always drawn whole."""
    analysis, size, pieces = settled(analysis, experiment, seed), experiment.batch_size, []
    for offset in range(start - start % size, count, size):
        wanted = slice(max(start - offset, 0), min(size, count - offset))
        pieces.append(_simulate_batch(experiment, analysis, seed, block * BLOCK + offset, wanted))
    skipped = start % size
    return _joined(pieces, size, skipped) if len(pieces) > 1 or skipped else pieces[0]


def _simulate_batch(
    experiment: Experiment, analysis: Analysis, seed: int, first: int, wanted: slice
) -> Block:
    """The estimates before those `wanted` may be anything."""
    key, true, fitted = experiment.key(seed, first), experiment.lifetimes, analysis.model.distribution
    (drawn, duration), count = experiment.draw(seed, first), wanted.stop
    batch, outside = experiment.seen_by(drawn, fitted)
    job = analysis.job(batch, key, count, true=true, plan=experiment.plan)
    job.start = wanted.start
    estimates = analysis.finish(job)
    if outside[:count].any():
        _withdraw(estimates, outside[:count], f"the sample has a time outside the support of {fitted.name}.")
    truths = {
        target.label: target.draw(true, drawn, stream(*key, "truth", target.label))[:count]
        for target in experiment.predictions(analysis)
    }
    return Block(estimates, experiment.plan.failures(drawn)[:count].astype(int), duration[:count], truths)


def _withdraw(estimates: Estimates, replicates: BoolArray, reason: str) -> None:
    """Those replicates have no result, whatever was made of the rest of their data."""
    for key, cell in estimates.cells.items():
        numbers: list[Any] = [
            None if each is None else np.where(replicates, np.nan, each) for each in cell[:2]
        ]
        status = np.where(replicates, np.int8(Status.UNDEFINED), cell.status)
        estimates.cells[key] = type(cell)(numbers[0], numbers[1], status)
    for name, values in estimates.diagnostics.items():
        estimates.diagnostics[name] = np.where(replicates, np.nan, values)
    estimates.messages = {key: text for key, text in estimates.messages.items() if not replicates[key[1]]}
    # One for each method is enough to explain its other rows.
    firsts = {estimator.method: estimator for estimator, _ in reversed(estimates.cells)}
    estimates.messages |= {
        (each, int(at)): reason for each in firsts.values() for at in np.flatnonzero(replicates)
    }


def _joined(pieces: list[Block], batch_size: int, skipped: int) -> Block:
    """Without the first `skipped` replicates."""

    def joined(arrays: Sequence[Any]) -> Any:
        return None if arrays[0] is None else np.concatenate(arrays)[skipped:]

    found, failures, durations, truths = zip(*pieces, strict=True)
    result = Estimates()
    for key, cell in found[0].cells.items():
        result.cells[key] = type(cell)(*map(joined, zip(*(each.cells[key] for each in found), strict=True)))
    result.diagnostics = {
        name: joined([each.diagnostics[name] for each in found]) for name in found[0].diagnostics
    }
    for index, each in enumerate(found):
        shift = index * batch_size - skipped
        result.messages |= {
            (row, at + shift): text for (row, at), text in each.messages.items() if at + shift >= 0
        }
    realised = {label: joined([each[label] for each in truths]) for label in truths[0]}
    return Block(result, joined(failures), joined(durations), realised)
