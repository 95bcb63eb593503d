"""A sample's Gauss rule, against the sums that it must keep."""

import numpy as np
import pytest

from estimators.compiler import compiling
from estimators.numerics.gauss_rule import gauss_rule


@pytest.mark.parametrize("enabled", [True, False])
@pytest.mark.parametrize("nodes", [2, 5, 12, pytest.param(48, marks=pytest.mark.slow)])
def test_every_polynomial_of_twice_the_degree_has_the_same_mean(nodes, enabled):
    rng = np.random.default_rng(nodes)
    atoms = np.log(rng.exponential(size=(60, 24))) * np.exp(rng.normal(0, 3, 24)) + rng.normal(0, 5, 24)
    weights = rng.integers(0, 4, atoms.shape).astype(float)
    atoms[:, 0], atoms[:, 1], atoms[:, 2] = 3.0, np.arange(60) % 3, np.r_[rng.normal(0, 1e-3, 59), 50]
    with compiling(enabled):
        places, shares = gauss_rule(atoms, weights, nodes)
    low, span = atoms.min(axis=0), np.ptp(atoms, axis=0) + 1e-300
    for power in range(2 * nodes):
        expected = np.average(((atoms - low) / span) ** power, axis=0, weights=weights)
        assert (shares * ((places - low) / span) ** power).sum(axis=0) == pytest.approx(expected, abs=1e-9)


def test_the_rule_of_many_even_atoms_is_gauss_and_legendres():
    places, shares = gauss_rule(((np.arange(20_000) + 0.5) / 10_000 - 1)[:, None], None, 6)
    order, (nodes, weights) = places[:, 0].argsort(), np.polynomial.legendre.leggauss(6)
    assert places[order, 0] == pytest.approx(nodes, abs=1e-6)
    assert shares[order, 0] == pytest.approx(weights / 2, abs=1e-6)
