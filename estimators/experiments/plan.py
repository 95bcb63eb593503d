"""A test plan: how a batch was drawn, so that others like it can be, from any distribution."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.data.batch import Batch
from estimators.data.parts import converted, pooled
from estimators.data.samples import UNKNOWN, Sample
from estimators.errors import InputError
from estimators.experiments.causes import with_causes
from estimators.experiments.implied import Watch, implied_scheme
from estimators.experiments.joint import NEEDS_SAMPLES, Joint
from estimators.experiments.scheme import Lifetimes, Outcome, Scheme, support_of
from estimators.experiments.views import labelled_for, role_of
from estimators.language import catalog
from estimators.language.grammar import shortened
from estimators.models.distributions import Distribution
from estimators.numerics.ranges import POSITIVE_LINE

MAX_N = 1_000_000
ONLY = ""
"""The name of the sample where there is one."""


class Arm(NamedTuple):
    """One sample's part in a plan."""

    n: int
    scheme: Scheme | Watch

    def simulate(self, lifetimes: Lifetimes, size: int, rng: np.random.Generator) -> Outcome:
        if isinstance(self.scheme, Watch):
            return Outcome(self.scheme.draw(lifetimes, size, rng), np.full(size, np.nan))
        batch, duration = self.scheme.simulate(lifetimes, self.n, size, rng)
        if (support := lifetimes.support) != POSITIVE_LINE:
            batch = replace(batch, support=support)
            # A unit that left before the support begins tells nothing.
            if not all(np.isfinite(each.log_time).all() for each in (batch.failed, batch.censored)):
                batch = converted(batch, support)[0]
        return Outcome(batch, duration)


@dataclass(frozen=True)
class Plan:
    arms: dict[str, Arm]
    """By sample, without those of no units."""
    masked: float = 0.0
    """The share of failures whose cause is hidden, if the distribution has causes."""
    implied: bool = False
    """Whether it was inferred from a real sample."""

    @classmethod
    def given(
        cls, distribution: Distribution, n: int | Mapping[str, int], censoring: Scheme | Mapping[str, Scheme]
    ) -> "Plan":
        """Checked against the distribution. One `n` or scheme serves each of its samples."""
        sizes = _by_sample(distribution, "n", n)
        schemes = _by_sample(
            distribution, "censoring", censoring, [name for name in sizes if not sizes[name]]
        )
        least = int(not isinstance(n, Mapping))
        for size in sizes.values():
            if not least <= size <= MAX_N or size != int(size):
                raise InputError(f"n must be from {least} to {MAX_N:,}, not {size}.")
        if not 1 <= (total := sum(sizes.values())) <= MAX_N:
            raise InputError(f"The samples must have from 1 to {MAX_N:,} units in all, not {total:,}.")
        arms = {name: Arm(int(size), schemes[name]) for name, size in sizes.items() if size}
        plan = cls(arms, distribution.masked)
        plan._check(distribution)
        return plan

    @classmethod
    def of(cls, sample: Sample, distribution: Distribution, censoring: Any = None) -> "Plan | None":
        """That of a real sample: the scheme that it was censored by, or else the one that it implies.

        None if the sample cannot tell how other lifetimes would have been seen, or is too large to draw.
        """
        if sample.n > MAX_N:
            return None
        sample = labelled_for(sample, distribution)
        scheme = None if censoring is None else catalog.parse("censoring", censoring)
        implied, arms = scheme is None or scheme.name == "complete", {}
        for name, part in ({ONLY: sample} if sample.sample is None else sample.parts).items():
            found = implied_scheme(part) if implied else scheme
            if found is None:
                return None
            arms[name] = Arm(part.n if isinstance(found, Watch) else found.size_of(part), found)
        exact = sample.count * (sample.left == sample.right)
        masked = 0.0 if sample.cause is None else exact @ (sample.cause == UNKNOWN) / max(exact.sum(), 1)
        return cls(arms, float(masked), implied)

    def _check(self, distribution: Distribution) -> None:
        for name, (n, scheme) in self.arms.items():
            assert isinstance(scheme, Scheme)
            if isinstance(scheme, Joint):
                scheme.require(name != ONLY, NEEDS_SAMPLES)
                alone = all(arm.scheme == scheme for arm in self.arms.values())
                scheme.require(alone, "it is the scheme of all samples, so give it once and not by name")
            part = distribution if name == ONLY or self._joint else distribution.parts[name]
            try:
                scheme.check(self.units if self._joint else n)
                scheme.check_times(support_of(part))
            except InputError as error:
                raise InputError(
                    f"For the sample {name}, " * (part is not distribution) + str(error)
                ) from None
        if role_of(distribution) == "cause" and "exact" not in self.kinds:
            raise InputError(
                f"{self.schemes_label} sees no failure as it happens, so the causes of {distribution.name} "
                "would all be unknown. Choose another scheme."
            )

    @property
    def _joint(self) -> Joint | None:
        scheme = next(iter(self.arms.values())).scheme
        return scheme if isinstance(scheme, Joint) else None

    @property
    def units(self) -> int:
        """The n of all samples together."""
        return sum(arm.n for arm in self.arms.values())

    @property
    def kinds(self) -> frozenset[str]:
        """The kinds of observation that its samples can have. An implied plan's are the data's."""
        tests = [Arm(self.units, self._joint)] if self._joint else self.arms.values()
        return frozenset().union(*(scheme.kinds(n) for n, scheme in tests if isinstance(scheme, Scheme)))

    def most_running(self, sample: str) -> int:
        """A bound on a sample's units that are still on test when it stops."""
        if sample not in self.arms:
            return 0
        n, scheme = self.arms[sample]
        return n if isinstance(scheme, Watch) else scheme.most_running(self.units if self._joint else n)

    @property
    def schemes_label(self) -> str:
        labels = {name: arm.scheme.label for name, arm in self.arms.items()}
        if len(set(labels.values())) == 1:
            return next(iter(labels.values()))
        return ", ".join(f"{name}={label}" for name, label in labels.items())

    @property
    def label(self) -> str:
        """Completes "redrawn under ..."."""
        masking = f", with {self.masked:.0%} of causes masked" if self.masked else ""
        scheme = "no censoring" if self.schemes_label == "complete" else shortened(self.schemes_label)
        return f"{scheme}{masking}, as {'the data imply' if self.implied else 'given'}"

    def failures(self, batch: Batch) -> FloatArray:
        """In each replicate, of all samples together."""
        counts = []
        for name, (_, scheme) in self.arms.items():
            part = batch.parts.get(name, batch)
            counts.append(scheme.failures(part) if isinstance(scheme, Scheme) else part.failures())
        return sum(counts[1:], counts[0])

    @np.errstate(all="ignore")
    def simulate(self, lifetimes: Lifetimes, size: int, rng: np.random.Generator) -> Outcome:
        """In the working times of the distribution, and with its parts. Separate tests last until all end."""
        role = role_of(lifetimes.distribution)
        if ONLY in self.arms:
            batch, duration = self.arms[ONLY].simulate(lifetimes, size, rng)
        elif self._joint:
            sizes = {name: arm.n for name, arm in self.arms.items()}
            batch, duration = self._joint.simulate_all(lifetimes, sizes, size, rng)
        else:
            drawn = {name: arm.simulate(lifetimes.part(name), size, rng) for name, arm in self.arms.items()}
            batch = pooled({name: each.batch for name, each in drawn.items()}, lifetimes.support)
            duration = np.max([each.duration for each in drawn.values()], axis=0)
        if role == "cause":
            batch = with_causes(batch, lifetimes, self.masked, rng)
        return Outcome(batch if role else batch.whole(), duration)

    def draw(self, lifetimes: Lifetimes, size: int, rng: np.random.Generator) -> Batch:
        return self.simulate(lifetimes, size, rng).batch


def _by_sample(
    distribution: Distribution, what: str, given: Any, spared: Collection[str] = ()
) -> dict[str, Any]:
    """In the declared order. The samples `spared` may be left out."""
    has_samples = role_of(distribution) == "sample"
    if not isinstance(given, Mapping):
        return dict.fromkeys(distribution.parts if has_samples else [ONLY], given)
    if not has_samples:
        raise InputError(f"{distribution.name} has no samples, so {what} cannot be given by name.")
    named = {distribution.part(str(name)): value for name, value in given.items()}
    if len(named) < len(given):
        raise InputError(f"{what} is given twice for one sample of {distribution.name}.")
    if missing := [name for name in distribution.parts if name not in named and name not in spared]:
        raise InputError(f"{what} is given by sample, but not for {' and '.join(missing)}.")
    return {name: named[name] for name in distribution.parts if name in named}
