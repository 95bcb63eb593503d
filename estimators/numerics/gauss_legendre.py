"""Gauss-Legendre rules on (0, 1) and on the unit square, with an error estimate and interpolation.

A smooth integrand's Legendre coefficients fall geometrically, so the last that the nodes resolve
overstates the rule's error.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from estimators.arrays import FloatArray


class LegendreRule(NamedTuple):
    """A rule for x on (0, 1) that is Gauss-Legendre in s, where x = s^power."""

    nodes: FloatArray
    """Values of x. A power above 1 crowds them towards 0."""
    weights: FloatArray
    """They hold dx/ds, and sum to 1."""
    last_coefficient: FloatArray
    """Weights that give the integrand's last Legendre coefficient."""
    to_finest: FloatArray
    """The matrix that interpolates values at these nodes to those of the rule with `finest` nodes."""

    @classmethod
    def of(cls, count: int, finest: int, power: int) -> "LegendreRule":
        t, plain = legendre.leggauss(count)
        s, basis = (t + 1) / 2, legendre.legvander(t, count - 1)
        weights = plain / 2 * power * s ** (power - 1)
        to_finest = legendre.legvander(legendre.leggauss(finest)[0], count - 1) @ np.linalg.inv(basis)
        return cls(s**power, weights, weights * basis[:, -1] * (2 * count - 1), to_finest)


def _kron(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.asarray(np.kron(left, right), float)


class ProductRule(NamedTuple):
    """The product of a rule in x and one in y. Nodes are listed flat, with y varying fastest."""

    x: FloatArray
    y: FloatArray
    weights: FloatArray
    error_weights: FloatArray
    """Shaped (2, node): they give the error that is due to x, and to y."""
    to_finest: FloatArray
    """The matrix that interpolates values at these nodes to those of the finest product."""

    @classmethod
    def of(cls, x: LegendreRule, y: LegendreRule, error_shares: tuple[float, float]) -> "ProductRule":
        """The error is taken as `error_shares` of the last Legendre coefficients, in x and in y."""
        last = np.array([_kron(x.last_coefficient, y.weights), _kron(x.weights, y.last_coefficient)])
        return cls(
            np.repeat(x.nodes, y.nodes.size),
            np.tile(y.nodes, x.nodes.size),
            _kron(x.weights, y.weights),
            np.array(error_shares)[:, None] * last,
            _kron(x.to_finest, y.to_finest),
        )

    def error(self, values: FloatArray) -> FloatArray:
        """Of the integral of values shaped (..., node, problem): the worst over the leading axes."""
        return np.abs(self.error_weights @ values).sum(axis=-2).reshape(-1, values.shape[-1]).max(axis=0)
