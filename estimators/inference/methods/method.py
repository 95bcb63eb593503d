"""What every method is given, and what it must provide."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.errors import InputError
from estimators.experiments.plan import Plan
from estimators.experiments.scheme import Lifetimes
from estimators.inference import prediction
from estimators.inference.estimates import Estimates, Estimator, Point
from estimators.inference.intervals import Interval
from estimators.inference.losses import Loss
from estimators.inference.mle import LIKELIHOOD, Criterion, Maximum, best_fit
from estimators.inference.mle.delta import plug_in
from estimators.inference.mle.labels import relabelled
from estimators.language.components import Component
from estimators.models.model import Model
from estimators.models.targets import Target

_WHOLE_BLOCK = 1000
_KIND_WORDS = {
    "right": "right-censored units",
    "left": "left-censored units",
    "interval": "interval-censored units",
    "right_truncated": "right truncation",
}


def stream(*key: object) -> np.random.Generator:
    """A generator that depends on `key` alone. Hashed, so that no two keys run together."""
    digest = hashlib.sha256(repr(key).encode()).digest()
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(int.from_bytes(digest, "little"))))


@dataclass(frozen=True)
class Question:
    """What to estimate."""

    model: Model
    losses: Sequence[Loss]
    intervals: Sequence[Interval]
    targets: Sequence[Target]
    level: float
    """The probability with which intervals should cover."""


@dataclass
class Job:
    """One batch to estimate, with the work that methods share."""

    question: Question
    batch: Batch
    key: tuple[object, ...]
    """Names the batch's random streams."""
    count: int
    """Replicates from this one on are not wanted, so whole slices of them may be skipped."""
    draws: dict[str, dict[str, FloatArray]] | None = None
    """If given, samplers leave their draws here."""
    sds: dict[tuple[str, str], float] | None = None
    """If given, Bayes methods leave posterior standard deviations here, by method and target label."""
    fixed: dict[Target, float] = field(default_factory=dict)
    """Targets that need no estimating. An estimate of one would show only its rounding error."""
    shared: dict[object, Any] = field(default_factory=dict)
    """Work that one method leaves for the next, of any type, under a key of its own choosing."""
    truth: FloatArray | None = None
    """The unknowns' true working values, for all or for each. They only choose among mirror images."""
    true: Lifetimes | None = None
    """In a simulation, what was drawn from. It need not be the distribution that is fitted."""
    plan: Plan | None = None
    """None if samples like these cannot be drawn."""
    guess: FloatArray | None = None
    """For a bootstrap's samples, the working values that each was drawn from."""
    start: int = 0
    """Replicates before this one are not wanted either, and anything may be left in their places."""

    @property
    def maximum(self) -> Maximum:
        return self.optimum(LIKELIHOOD)

    def optimum(self, criterion: Criterion, only_wanted: bool = False) -> Maximum:
        """`only_wanted` is for work that keeps replicates apart; other work's bits depend on them all."""
        model, whole = self.question.model, range(self.batch.size)
        wanted = (
            range(self.start, self.count) if only_wanted and (criterion, whole) not in self.shared else whole
        )
        if (criterion, wanted) not in self.shared:
            found = best_fit(criterion, model, self.batch, wanted, self.guess)
            self.shared[criterion, wanted] = relabelled(model, found, self.truth)
        return self.shared[criterion, wanted]

    def mle(self, target: Target) -> Point:
        return self.estimate(LIKELIHOOD, target)

    def estimate(self, criterion: Criterion, target: Target, keep: bool = False) -> Point:
        """With `keep`, a parameter that runs to a finite end of its range is estimated by that end."""
        if target in self.fixed:
            size = self.batch.size
            return Point(np.full(size, self.fixed[target]), np.zeros(size), np.zeros(size, np.int8))
        if (key := (criterion, target, keep, self.start, self.count)) not in self.shared:
            model, maximum = self.question.model, self.optimum(criterion, only_wanted=not target.is_random)
            if target.is_random:
                fit = maximum.point, maximum.fit_status, maximum.ridges
                self.shared[key] = prediction.quantiles(target, model, self.batch, *fit)(0.5)
            else:
                self.shared[key] = plug_in(model, maximum, target, keep)
        return self.shared[key]


class Method(Component):
    kind: ClassVar[str] = "method"
    diagnostics: ClassVar[tuple[str, ...]] = ()
    uses_prior: ClassVar[bool] = True

    def check(self, question: Question, kinds: frozenset[str]) -> None:
        """Refuse what the method cannot do for any sample."""

    def require_sample(self, question: Question, kinds: frozenset[str], *, censored: bool) -> None:
        """Refuse all but exact failure times, beside which, if `censored`, units may still be running."""
        if question.model.distribution.has_causes:
            kinds |= {"right"}  # One cause's failure censors the others.
        if others := sorted(kinds - ({"exact", "right"} if censored else {"exact"})):
            needed = "complete or right-censored samples" if censored else "complete samples"
            found = " and ".join(_KIND_WORDS.get(kind, kind.replace("_", " ")) for kind in others)
            if {"late_entry", "right_truncated", "left"} & set(others):
                found += " (records and ranked sets count as such)"
            raise InputError(
                f"{self.label} is defined only for {needed}, and here there can be {found}. "
                "Drop it, or change the censoring; mle takes any."
            )

    def redraws(self, question: Question) -> bool:
        """Whether it draws further samples under the job's plan."""
        return False

    def grain(self, question: Question) -> int:
        """How many replicates it must compute together."""
        return _WHOLE_BLOCK

    def cells(self, question: Question) -> list[tuple[Estimator, str]]:
        """The estimators and target labels that `apply` fills."""
        raise NotImplementedError

    def apply(self, job: Job) -> Estimates:
        raise NotImplementedError

    def interval_cells(
        self, question: Question, kind: type[Interval] | tuple[type[Interval], ...]
    ) -> list[tuple[Estimator, str]]:
        return [
            (Estimator(self.label, interval=interval.label), target.label)
            for interval in question.intervals
            for target in question.targets
            if isinstance(interval, kind) and interval.suits(target)
        ]
