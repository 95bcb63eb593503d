"""A plugin, as the first release's manual writes them. Some of its names have since been built in."""

import numpy as np

import estimators
from estimators.components import component
from estimators.losses import Loss
from estimators.readings import Average


@estimators.register_estimator("shrunk")
def shrunk(sample, extra=1):
    """Failures, less `extra`, over the total time on test."""
    rate = (sample.failures - extra) / (sample.count @ sample.time)
    return {"rate": (rate, rate / np.sqrt(sample.failures))}


@estimators.register_estimator("moments", batch=True)
def moments(sample):
    return {
        "rate": 0.9 * (sample.status * sample.count).sum(axis=1) / (sample.count * sample.time).sum(axis=1)
    }


@estimators.register_estimator("lse")
def jittered(sample, distribution, known, prior, rng):
    assert (distribution.name, known, list(prior)) == ("exponential", {}, ["rate"])
    return {"rate": rng.uniform(0.9, 1.1) * sample.n / (sample.count @ sample.time), "mean": sample.time[0]}


@estimators.register_loss("weighted", batch=True)
def weighted(estimate, value, power=1):
    return (estimate - value) ** 2 / value**power


@component("squared_log_error")
class SquaredLogError(Loss):
    """exp(E[log v])."""

    requests = (Average(of_log=True),)

    def value(self, estimate, truth):
        return np.log(estimate / truth) ** 2
