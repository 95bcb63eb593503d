"""Data as one distribution sees them: in its working times, and with its parts."""

import unicodedata
from dataclasses import replace

import numpy as np

from estimators.arrays import BoolArray
from estimators.data.batch import Batch
from estimators.data.parts import converted, pooled
from estimators.data.reader import Options
from estimators.data.samples import UNKNOWN, Sample
from estimators.data.times import require_within
from estimators.errors import InputError
from estimators.experiments.scheme import support_of
from estimators.language.grammar import canonical_name
from estimators.models.distributions import Distribution

_MOST_SHOWN = 8


def role_of(distribution: Distribution) -> str | None:
    """The label that its data must have: "sample", "cause" or none."""
    return "sample" if distribution.has_samples else "cause" if distribution.has_causes else None


def options_for(options: Options, *distributions: Distribution) -> Options:
    """The reader's options, told what these distributions allow and need."""
    roles = {role_of(each) for each in distributions} - {None}
    signed = options.signed or any(support_of(each).low < 0 for each in distributions)
    return replace(options, signed=signed, labels=None if len(roles) > 1 else next(iter(roles), ""))


def labelled_for(sample: Sample, distribution: Distribution) -> Sample:
    """With the labels that the distribution needs, spelt as it spells them, and no others."""
    role, found = role_of(distribution), sample.rows(np.arange(sample.count.size))
    found.sample = found.cause = None
    if role is None:
        return sample if sample.sample is None and sample.cause is None else found
    names = list(distribution.parts)
    if (labels := getattr(sample, role)) is None:
        raise InputError(
            f"{distribution.name} has the {role}s {', '.join(names)}, so the data need a column that says "
            f"which each {'row' if role == 'sample' else 'failure'} is from. Call it '{role}', or give "
            f"--{role}-column NAME."
        )
    reserved = ["", UNKNOWN] if role == "cause" else []
    spelling = {_loosely(name): name for name in names} | {name: name for name in (*names, *reserved)}
    distinct, where = np.unique(labels, return_inverse=True)
    spelt = [spelling.get(label, spelling.get(_loosely(label))) for label in distinct.tolist()]
    if strangers := [
        repr(label) for label, name in zip(distinct.tolist(), spelt, strict=True) if name is None
    ]:
        shown = ", ".join(strangers[:_MOST_SHOWN]) + " and others" * (len(strangers) > _MOST_SHOWN)
        masking = f" A masked failure's cause is '{UNKNOWN}'." if role == "cause" else ""
        raise InputError(
            f"The data have the {role} {shown}, and {distribution.name} has only {', '.join(names)}. "
            f"Give its {role}s the data's names.{masking}"
        )
    setattr(found, role, np.array(spelt)[where])
    return found


def _loosely(label: str) -> str:
    return canonical_name(unicodedata.normalize("NFKC", label))


def batch_for(sample: Sample, distribution: Distribution) -> Batch:
    """An error if the data lie outside its support, or lack its labels. Other labels are passed over."""
    sample, support = labelled_for(sample, distribution), support_of(distribution)
    require_within(sample, support, distribution.name)
    whole, real = Batch.of(sample, support), sample.count > 0
    if sample.sample is not None:
        parts = {}
        for name, part in distribution.parts.items():
            if (rows := real & (sample.sample == name)).any():
                require_within(sample.rows(rows), support_of(part), f"the sample {name}")
                parts[name] = Batch.of(sample.rows(rows), support_of(part))
        return replace(whole, parts=parts)
    if sample.cause is None:
        return whole
    masked = sample.cause == UNKNOWN
    if (real & ~masked & (sample.left < sample.right) & (sample.right < np.inf)).any():
        raise InputError(
            "A failure from a known cause needs an exact time. For one that has only bounds, "
            f"give the cause as '{UNKNOWN}'."
        )
    # A ceiling is a condition on the first failure from any cause, so it belongs to the whole.
    known = sample.rows(real & ~masked)
    parts = {
        name: replace(Batch.of(known.of_cause(name), support), capped=None)
        for name in (distribution.parts if known.n else ())
    }
    if (real & masked).any() or whole.capped:
        parts[UNKNOWN] = replace(Batch.of(sample.rows(masked), support), capped=whole.capped)
    return replace(whole, parts=parts, by_cause=True)


def require_fittable(drawn: Distribution, fitted: Distribution) -> None:
    """Refuse a model that suits no sample from `drawn`. One without parts is fitted to all units together."""
    if (role := role_of(fitted)) and (role != role_of(drawn) or set(fitted.parts) != set(drawn.parts)):
        raise InputError(
            f"{fitted.name} has the {role}s {', '.join(fitted.parts)}, so it can be fitted only to data "
            f"drawn with those, which {drawn.name} has not."
        )
    ours, theirs = support_of(drawn), support_of(fitted)
    if ours.low >= theirs.high or theirs.low >= ours.high:
        raise InputError(
            f"No value from {drawn.name} lies in the support of {fitted.name}, so it cannot be fitted."
        )


def seen_by(batch: Batch, distribution: Distribution) -> tuple[Batch, BoolArray]:
    """A batch drawn from another distribution, and which replicates have a unit outside this support."""
    support, role = support_of(distribution), role_of(distribution)
    if role == "sample":
        found = {name: seen_by(part, distribution.parts[name]) for name, part in batch.parts.items()}
        outside = np.any([each for _, each in found.values()], axis=0)
        return pooled({name: part for name, (part, _) in found.items()}, support), outside
    if support == batch.support:
        return batch if role else batch.whole(), np.zeros(batch.size, bool)
    whole, outside = converted(batch, support)
    if role:
        parts = {name: converted(part, support)[0] for name, part in batch.parts.items()}
        whole = replace(whole, parts=parts, by_cause=True)
    return whole, outside
