"""Simulate and estimate in blocks, so that a replicate's numbers depend on its own labels alone."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from estimators import accuracy, revisions
from estimators.arrays import FloatArray, IntArray
from estimators.compiler import compiling
from estimators.data.samples import Sample
from estimators.errors import InputError
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme, planned_failures
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Estimates, Estimator, Point
from estimators.inference.methods.method import stream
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
    "simulate_block",
]

BLOCK = 1000
MAX_N = 1_000_000
_MOST_LIFETIMES = 2_000_000


class Experiment:
    """A life test: what a scenario's samples depend on, beside the seed."""

    def __init__(
        self, distribution: Distribution, parameters: Mapping[str, float], n: int, censoring: Scheme
    ) -> None:
        if not 1 <= n <= MAX_N:
            raise InputError(f"n must be from 1 to {MAX_N:,}, not {n}.")
        self.distribution, self.n, self.censoring = distribution, int(n), censoring
        self.parameters = distribution.checked(parameters)
        censoring.check(n)
        require_valid(distribution, self.parameters)

    @property
    def parameters_label(self) -> str:
        return ", ".join(f"{name}={spell(value)}" for name, value in self.parameters.items())

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of observation that its samples can have."""
        return self.censoring.kinds(self.n)

    @property
    def batch_size(self) -> int:
        """A whole block, or for large samples a part of one that fits in memory."""
        return next(size for size in (BLOCK, 100, 10, 1) if size * self.n <= _MOST_LIFETIMES)

    @np.errstate(all="ignore")
    def truth(self, target: Target) -> float:
        if isinstance(target, Parameter):
            return self.parameters[target.symbol]
        value = float(
            target.back_transform(
                target.transformed(self.distribution, self.distribution.working(self.parameters))
            )
        )
        if not np.isfinite(value):
            reason = "cannot be computed" if np.isnan(value) else "does not exist (it is infinite)"
            raise InputError(
                f"The true {target} of {self.distribution.name} at {self.parameters_label} {reason}. "
                "Drop that target or change the parameters."
            )
        return value

    def key(self, seed: int, first: int) -> tuple[object, ...]:
        """Names the random streams of the batch that starts at replicate `first`."""
        values = tuple(sorted(self.parameters.items()))
        return int(seed), self.distribution.name, values, self.n, self.censoring.label, int(first)

    @np.errstate(all="ignore")
    def draw(self, seed: int, first: int = 0) -> Outcome:
        lifetimes = Lifetimes(self.distribution, self.distribution.working(self.parameters))
        with compiling(self.batch_size > 1):
            return self.censoring.simulate(lifetimes, self.n, self.batch_size, stream(*self.key(seed, first)))

    def sample(self, seed: int, replicate: int) -> Sample:
        row = replicate % self.batch_size
        return self.draw(seed, replicate - row).batch.sample(row)


class Block(NamedTuple):
    estimates: Estimates
    failures: IntArray
    duration: FloatArray


@np.errstate(over="ignore")
def simulate_block(
    experiment: Experiment, analysis: Analysis, seed: int, block: int, count: int = BLOCK
) -> Block:
    """The first `count` replicates of a block. Batches are always drawn whole."""
    pieces, working = [], experiment.distribution.working(experiment.parameters)
    for offset in range(0, count, experiment.batch_size):
        first, wanted = block * BLOCK + offset, min(experiment.batch_size, count - offset)
        batch, log_duration = experiment.draw(seed, first)
        estimates = analysis.finish(analysis.job(batch, experiment.key(seed, first), wanted, working))
        pieces.append(Block(estimates, batch.failures()[:wanted].astype(int), np.exp(log_duration[:wanted])))
    return pieces[0] if len(pieces) == 1 else _joined(pieces, experiment.batch_size)


def _joined(pieces: list[Block], batch_size: int) -> Block:
    found, failures, durations = zip(*pieces, strict=True)
    result = Estimates()
    for key, cell in found[0].cells.items():
        columns = zip(*(each.cells[key] for each in found), strict=True)
        parts: list[Any] = [None if column[0] is None else np.concatenate(column) for column in columns]
        result.cells[key] = type(cell)(*parts)
    for name in found[0].diagnostics:
        result.diagnostics[name] = np.concatenate([each.diagnostics[name] for each in found])
    for index, each in enumerate(found):
        result.messages |= {(row, index * batch_size + at): text for (row, at), text in each.messages.items()}
    return Block(result, np.concatenate(failures), np.concatenate(durations))
