"""Priors that only a simulation can settle: `centred` on the truth, or `elicited` from pilot samples.

Each becomes an ordinary prior with a given mean and variance, the same for every block of a scenario.
"""

import copy
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import compiling
from estimators.data.batch import Batch
from estimators.errors import InputError
from estimators.inference.analysis import Analysis
from estimators.inference.estimates import Status
from estimators.inference.mle import maximum_likelihood
from estimators.inference.mle.delta import plug_in
from estimators.inference.mle.labels import relabelled
from estimators.models.distributions import Distribution
from estimators.models.model import Model
from estimators.models.priors import Centred, Elicited, Prior, Simulated, with_moments

# A worker meets a scenario's blocks one after another, so it need remember only the last few pilots.
_REMEMBERED = 32
_PILOTS: dict[tuple[object, ...], FloatArray] = {}


class LifeTest(Protocol):
    """What is needed of a `simulation.Experiment`."""

    @property
    def distribution(self) -> Distribution: ...

    @property
    def parameters(self) -> Mapping[str, float]: ...

    @property
    def batch_size(self) -> int: ...

    def key(self, seed: int, first: int) -> tuple[object, ...]: ...

    def draw(self, seed: int, first: int, fitted: Distribution) -> tuple[Batch, FloatArray]: ...


def settled(analysis: Analysis, test: LifeTest, seed: int) -> Analysis:
    """`analysis`, with an ordinary prior in place of each one that depends on the simulation."""
    model = analysis.model
    if not model.prior or not any(isinstance(prior, Simulated) for prior in model.prior.values()):
        return analysis
    found: dict[str, Prior] = {}
    for j, (name, prior) in enumerate(model.prior.items()):
        if isinstance(prior, Centred):
            found[name] = with_moments(test.parameters[name], prior.variance, model.ranges[j])
        elif isinstance(prior, Elicited):
            estimates = _pilot_estimates(model, test, seed, prior.samples)[j]
            estimates = estimates[np.isfinite(estimates)]
            if estimates.size < 2 or not 0 < estimates.var() < np.inf:
                raise InputError(
                    f"{prior} cannot be elicited for {name}: it has an MLE in {estimates.size} of the pilot "
                    "samples. Give it another prior, such as centred(variance=1)."
                )
            found[name] = with_moments(float(estimates.mean()), float(estimates.var(ddof=1)), model.ranges[j])
    result = copy.copy(analysis)
    result.model = Model(model.distribution, model.known, model.prior.replacing(found))
    return result


@np.errstate(all="ignore")
def _pilot_estimates(model: Model, test: LifeTest, seed: int, samples: int) -> FloatArray:
    """The MLEs, shaped (unknown, sample), with NaN where there is none."""
    key = test.key(seed, 0), test.distribution, model.distribution, tuple(model.known.items()), samples
    if (estimates := _PILOTS.get(key)) is not None:
        return estimates
    truth, found = None, []
    if test.distribution == model.distribution:
        truth = np.array(model.distribution.working(test.parameters))[list(model.free)]
    for done in range(0, samples, test.batch_size):
        # A study's own replicates are numbered from 0, so these share no stream with them.
        batch, count = test.draw(seed, -1 - done, model.distribution)[0], min(test.batch_size, samples - done)
        with compiling(batch.size > 1):
            maximum = relabelled(model, maximum_likelihood(model, batch, count), truth)
            points = [plug_in(model, maximum, target).first(count) for target in model.targets()]
        found.append([np.where(each.status == Status.OK, each.estimate, np.nan) for each in points])
    if len(_PILOTS) >= _REMEMBERED:
        _PILOTS.clear()
    _PILOTS[key] = estimates = np.concatenate(found, axis=1)
    return estimates
