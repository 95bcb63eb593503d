import numpy as np
import pytest
from scipy import stats

from estimators import Distribution, distribution
from estimators.language import catalog
from estimators.models.model import Model
from estimators.simulation import Experiment, sample_measures
from validation.comparisons import experiment


def measures(design, family, estimates, names):
    batch = design.draw(1, fitted=family).batch
    arrays = {name: np.array([value, np.nan]) for name, value in estimates.items()}
    found = sample_measures(Model(family), design.distribution, design.parameters, batch, arrays, names)
    assert all(np.isnan(each[1]) for each in found.values())
    return [each[0] for each in found.values()]


def test_distances_are_over_the_failures_whatever_is_fitted():
    design = experiment("weibull", (1.5, 2), 10, "type2(7)")
    x = design.sample(1, 0).time[:7]
    gaps = np.abs(stats.weibull_min.cdf(x, 1.5, scale=2) - stats.norm.cdf(x, 1.5, 0.8))
    found = measures(design, distribution("normal"), {"mu": 1.5, "sigma": 0.8}, ["d_abs", "d_max"])
    assert found == pytest.approx([gaps.mean(), gaps.max()])


def test_each_sample_is_set_against_its_own_distribution():
    pair = Distribution("pair", ["a", "b"], samples={"X": "exponential(rate=a)", "Y": "exponential(rate=b)"})
    design = Experiment(pair, {"a": 1, "b": 3}, {"X": 4, "Y": 6}, catalog.parse("censoring", "complete"))
    x, y = (part.time for part in design.sample(1, 0).parts.values())
    gaps = np.abs(np.r_[np.exp(-x) - np.exp(-2 * x), np.exp(-3 * y) - np.exp(-5 * y)])
    found = measures(design, pair, {"a": 2, "b": 5}, ["d_abs", "d_max", "a_optimality", "d_optimality"])
    # The information of a rate is the number of failures over its square.
    assert found == pytest.approx([gaps.mean(), gaps.max(), 4 / 4 + 25 / 6, 4 / 4 * 25 / 6])
