"""A parameter's averages under each of many gamma priors of its own: most of the work of E-Bayes.

Weights are those of `reweighting`, but are summed as they are made. With more shape a and more rate b, a
node's weight is multiplied by

    v^a exp(-b v)                                          where the parameter has the value v
    Gamma(A + a) / Gamma(A) B^A / (B + b)^(A + a)          where it was integrated out, and is gamma(A, B)

Nodes lie along the first axis, and the other axes are (group of shapes, rate, replicate).
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import elementwise, highest, mapped, total
from estimators.formulas.gamma import log_gamma
from estimators.inference.posteriors.gamma import gamma_average
from estimators.inference.posteriors.quadrature.expectations import from_excess, gamma_mixture_sd, implied_sd
from estimators.inference.posteriors.quadrature.reweighting import WeightedNodes
from estimators.inference.posteriors.quadrature.rules import MOST_UNKNOWNS, Approximation
from estimators.inference.summaries import Average
from estimators.numerics.exponential_means import excesses, in_groups
from estimators.numerics.grid import Grid

# A kernel takes so many shapes and averages, which share all that depends on the rate alone.
_SHAPES_AT_ONCE, _AVERAGES_AT_ONCE = 3, 2
# One node in so many is enough to say roughly where a posterior lies.
_THINNING = 5
# One for each axis, and one for the faces.
_MOST_CONTRASTS = MOST_UNKNOWNS + 1


class _Nodes(NamedTuple):
    log_weight: FloatArray
    log: FloatArray
    """log v, or log B."""
    value: FloatArray
    """v, or 1 / B."""
    shape: FloatArray | None
    """A, if it differs from node to node."""


def averages_under_priors(weighted: WeightedNodes, averages: list[Average]) -> dict[Average, Approximation]:
    """Shaped (prior, replicate). Errors include that of the total weight, which may now lie anywhere."""
    assert weighted.priors
    (j,) = weighted.priors.which
    is_gamma, (more_shapes, more_rates) = j == weighted.integrated_out, weighted.changes(j)
    grid, nodes, fixed_shape = _nodes_of(weighted, j)
    contrasts: list[FloatArray | None] = [each.reshape(-1, 1, 1, 1) for each in grid.contrasts]
    contrasts += [None] * (_MOST_CONTRASTS - len(contrasts))
    shapes = np.resize(more_shapes, (math.ceil(more_shapes.size / _SHAPES_AT_ONCE), _SHAPES_AT_ONCE))
    thinned, rates, found = mapped(lambda each: each[::_THINNING], nodes), more_rates[:, None], {}
    for group in in_groups(averages, _AVERAGES_AT_ONCE):
        options: dict[str, Any] = {"averages": group, "reweighted": _of_gamma if is_gamma else _of_value}
        top, *centres = _roughly(*thinned, fixed_shape, rates, np.array(more_shapes.mean()), **options)
        sums = _sums(
            *nodes, *contrasts, fixed_shape, rates, top, *shapes.T[..., None, None], *centres, **options
        )
        # A shape's place in its group comes first, and goes after the group, to list the priors in order.
        sums = np.moveaxis(sums, 0, 3).reshape(*sums.shape[1:3], -1, sums.shape[-1])
        sums = sums[:, :, : weighted.priors.size]
        own, *others = sums / sums[0, 0]
        grid_error = np.abs(own[1:-1]).sum(axis=0) + grid.inherited_error
        for average, rough, means in zip(group, centres, others, strict=True):
            centre = np.tile(rough[0], (more_shapes.size, 1))
            sd = implied_sd(means[-1], centre)
            sd = gamma_mixture_sd(average, centre, sd, own[-1]) if is_gamma else sd
            error = np.abs(means[1:-1] - means[0] * own[1:-1]).sum(axis=0)
            value, error, _ = from_excess(average.rate, centre, means[0], error, sd)
            found[average] = Approximation(
                value, np.where(np.isfinite(value), error + grid_error, np.inf), sd
            )
    return found


def _nodes_of(weighted: WeightedNodes, j: int) -> tuple[Grid, _Nodes, FloatArray | None]:
    """The smallest grid over which parameter j varies; its nodes; and A, if that is the same at all."""
    if j == weighted.integrated_out:
        grid, (shape, log) = weighted.grid, weighted.gamma
        value, (fixed, varying) = np.exp(-log), (shape, None) if shape.ndim == 1 else (None, shape)
    else:
        log, value = weighted.varied[j]
        grid, fixed, varying = weighted.grid.marginal(log.shape), None, None
    nodes = _Nodes(np.log(grid.weights), log, value, varying)
    return grid, mapped(lambda each: each.reshape(-1, 1, 1, each.shape[-1]), nodes), fixed


def _of_value(
    nodes: _Nodes, _: None, rate: FloatArray, shape: FloatArray, averages: tuple[Average, ...]
) -> tuple[FloatArray, list[FloatArray], FloatArray | None]:
    """The log weights under one prior; what each average is of; and any shape of the gamma variable."""
    log_weight = nodes.log_weight - rate * nodes.value + shape * nodes.log
    return log_weight, [nodes.log if each.of_log else nodes.value for each in averages], None


def _of_gamma(
    nodes: _Nodes, fixed_shape: FloatArray, rate: FloatArray, shape: FloatArray, averages: tuple[Average, ...]
) -> tuple[FloatArray, list[FloatArray], FloatArray | None]:
    """The same for a gamma variable. Where A is fixed, its gamma functions are the same at every node."""
    old, rise = fixed_shape if nodes.shape is None else nodes.shape, np.log1p(rate * nodes.value)
    new, log_rate = old + shape, nodes.log + rise
    log_weight = nodes.log_weight - old * rise - shape * log_rate
    if nodes.shape is not None:
        log_weight = log_weight + (log_gamma(0, new) - log_gamma(0, old))
    return log_weight, [gamma_average(each, new, log_rate) for each in averages], new


@partial(elementwise, looped=len(_Nodes._fields))
def _roughly(*arrays: Any, averages: tuple[Average, ...], reweighted: Callable[..., Any]) -> list[FloatArray]:
    """The greatest log weight, and the centre of what each average is of, under one prior."""
    *nodes, fixed_shape, rate, shape = arrays
    log_weight, values, _ = reweighted(_Nodes(*nodes), fixed_shape, rate, shape, averages)
    top = highest(log_weight)
    weights = np.exp(log_weight - top)
    return [top, *(total(np.where(np.isfinite(z), z, 0), weights) / total(weights, None) for z in values)]


@partial(elementwise, looped=len(_Nodes._fields) + _MOST_CONTRASTS)
def _sums(*arrays: Any, averages: tuple[Average, ...], reweighted: Callable[..., Any]) -> FloatArray:
    """From the nodes, their contrasts, any fixed A, the rate, the top log weight, the shapes and the centres.

    Shaped (shape, function, sum). The functions are 1 and each average's excess.
    A function's plain sum comes first, and then its contrasts. Last is the sum of the distance from the
    centre; or for the function 1, of any gamma variable's shape.
    """
    given = iter(arrays)
    nodes = _Nodes(*(next(given) for _ in _Nodes._fields))
    factors = [None, *(each for _ in range(_MOST_CONTRASTS) if (each := next(given)) is not None)]
    fixed_shape, rate, top, *rest = given
    found = []
    for shape in rest[:_SHAPES_AT_ONCE]:
        log_weight, values, new_shape = reweighted(nodes, fixed_shape, rate, shape, averages)
        weights = np.exp(log_weight - top)
        pairs = [(weights, weights if new_shape is None else weights * new_shape)]
        for average, z, centre in zip(averages, values, rest[_SHAPES_AT_ONCE:], strict=True):
            (excess,) = excesses(z, centre, [average.rate])
            pairs.append((weights * excess, weights * np.abs(z - centre)))
        rows = [[*(total(terms, factor) for factor in factors), total(last, None)] for terms, last in pairs]
        found.append(np.stack([np.stack(row) for row in rows]))
    return np.stack(found)
