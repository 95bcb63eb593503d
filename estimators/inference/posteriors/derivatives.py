"""The log posterior as an objective in coordinates. The likelihood's derivatives are symbolic."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import Routine
from estimators.inference.likelihood import Likelihood
from estimators.inference.posteriors.axes import steps_at
from estimators.inference.posteriors.coordinates import Coordinates
from estimators.numerics.manifold import Features
from estimators.numerics.objective import Objective
from estimators.numerics.stencil import differentiate

_Bound = Callable[..., Any]
"""A routine whose rows are filled in."""


def log_posterior(coordinates: Coordinates, likelihood: Likelihood, cautious: bool = False) -> Objective:
    """A `cautious` value is lowered by its rounding error."""
    axes = [axis.derivatives for axis in coordinates.axes]
    return Routine(
        _log_posterior,
        likelihood.objective(2, cautious),
        axes,
        coordinates.joint_routine,
        cut=coordinates.cut,
    )


def in_coordinates(coordinates: Coordinates, features: Features) -> Features:
    """Functions of the working values, as functions of the coordinates."""
    if not coordinates.cut:
        return features
    return Routine(_features, features, [axis.derivatives for axis in coordinates.axes], cut=coordinates.cut)


def add_along(found: Sequence[FloatArray], j: int, terms: Sequence[FloatArray]) -> None:
    """Add a function of coordinate j alone, given with its two derivatives."""
    found[0][...] += terms[0]
    found[1][j] += terms[1]
    found[2][j, j] += terms[2]


def _log_posterior(
    likelihood: _Bound, axes: list[_Bound], joint: _Bound | None, point: FloatArray, cut: tuple[int, ...]
) -> list[FloatArray]:
    maps, priors = zip(*(axis(z) for axis, z in zip(axes, point, strict=True)), strict=True)
    working = np.stack([each[0] for each in maps])
    found = list(likelihood(working))
    if joint:
        terms = differentiate(lambda moved: joint(list(moved)), working, steps_at(working))
        found = [total + term for total, term in zip(found, terms, strict=True)]
    _chain(found, maps, cut)
    for j, terms in enumerate(priors):
        add_along(found, j, terms)
    return found


def _features(
    features: _Bound, axes: list[_Bound], point: FloatArray, order: int, cut: tuple[int, ...]
) -> list[FloatArray]:
    maps = [axis(z)[0] for axis, z in zip(axes, point, strict=True)]
    found = list(features(np.stack([each[0] for each in maps]), order))
    _chain(found, maps, cut)
    return found


def _chain(found: list[FloatArray], maps: Sequence[Sequence[FloatArray]], cut: tuple[int, ...]) -> None:
    """A value and one or two derivatives in working values, changed in place by the chain rule."""
    for j in cut:
        _, slope, bend = maps[j]
        for second in found[2:]:
            second[j] *= slope
            second[:, j] *= slope
            second[j, j] += found[1][j] * bend
        found[1][j] *= slope
