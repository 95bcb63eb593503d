"""The measures for anyone's arrays of estimates."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from estimators import InputError
from sweep.arrays import Array
from sweep.results.measures import MEASURES, NEED_REFERENCE
from sweep.results.selectable import selectable
from sweep.results.statistics.intervals import IntervalMeasures
from sweep.results.statistics.points import LossFunction, PointMeasures, loss_function
from sweep.results.statistics.running import with_twins

PIECE = 2**21
"""Values held in memory at once, for each input."""


def performance(
    estimate: Any,
    truth: Any,
    *,
    se: Any = None,
    lower: Any = None,
    upper: Any = None,
    dim: Hashable = "replicate",
    level: float = 0.95,
    risk: str | LossFunction | None = None,
    reference: Mapping[str, Any] | xr.DataArray | None = None,
) -> xr.Dataset:
    """Performance measures along `dim`, each with a twin ending in `_mcse`.

    Inputs are DataArrays, broadcast by name; a plain one-dimensional array is taken to lie along `dim`.
    An estimate that is NaN or infinite has failed. A missing `se` costs only the measures that need it.

    Intervals are `lower` and `upper` if given, and else normal ones from `se` at `level`. `risk` is a
    loss, such as "linex(c=1)", or a function of estimate and truth. `reference` is the estimator that
    `efficiency` compares with: a selection such as {"method": "mle"}, or its estimates.
    """
    estimate = _labelled(estimate, "estimate", dim)
    if dim not in estimate.dims:
        raise InputError(f"The estimates have no dimension '{dim}'. Give dim= one of {list(estimate.dims)}.")
    if estimate.sizes[dim] == 0:
        raise InputError(f"The estimates are empty along '{dim}'.")
    if (lower is None) != (upper is None):
        raise InputError("An interval needs both ends: give lower= and upper=, or neither.")
    if not 0 < level < 1:
        raise InputError(f"The level is {level}; it must lie between 0 and 1, such as 0.95.")
    if isinstance(reference, Mapping):
        reference = _selected(estimate, reference)
    given = {"truth": truth, "se": se, "lower": lower, "upper": upper, "reference": reference}
    inputs = _broadcast(estimate, {k: _labelled(v, k, dim) for k, v in given.items() if v is not None}, dim)

    left_out = {"risk"} if risk is None else set()
    left_out |= set(NEED_REFERENCE if reference is None else ())
    left_out |= {"model_se", "relative_error_se"} if se is None else set()
    with np.errstate(all="ignore"):
        variables = _measure(inputs, [name for name in MEASURES if name not in left_out], level, risk)
    frame = inputs["truth"]
    return selectable(
        xr.Dataset({name: (frame.dims, values) for name, values in variables.items()}, frame.coords)
    )


def _labelled(values: Any, name: str, dim: Hashable) -> xr.DataArray:
    if isinstance(values, xr.DataArray):
        return values
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must hold numbers.") from None
    if array.ndim > 1:
        raise InputError(f"`{name}` has {array.ndim} dimensions without names. Make it an xarray.DataArray.")
    return xr.DataArray(array, dims=[dim] * array.ndim)


def _selected(estimate: xr.DataArray, labels: Mapping[str, Any]) -> xr.DataArray:
    try:
        return estimate.sel(labels, drop=True)
    except (KeyError, ValueError):
        held = {name: estimate[name].values.tolist() for name in labels if name in estimate.coords}
        raise InputError(
            f"The reference {dict(labels)} is not among the estimates' labels, {held}."
        ) from None


def _broadcast(
    estimate: xr.DataArray, others: dict[str, xr.DataArray], dim: Hashable
) -> dict[str, xr.DataArray]:
    """All inputs on the estimates' labels, with `dim` last; the truth without it."""
    if dim in others["truth"].dims:
        raise InputError(f"The truth must be the same for every replicate, but it varies along '{dim}'.")
    try:
        aligned = xr.align(estimate, *others.values(), join="left", copy=False)
    except ValueError as error:
        raise InputError(f"The inputs do not line up with the estimates: {error}") from None
    arrays = dict(zip(["estimate", *others], xr.broadcast(*aligned), strict=True))
    arrays = {
        name: array.transpose(*arrays["estimate"].dims).transpose(..., dim) for name, array in arrays.items()
    }
    frame = arrays["estimate"].isel({dim: 0}, drop=True)
    return arrays | {"truth": frame.copy(data=np.asarray(arrays["truth"][..., 0], float))}


def _pieces(inputs: dict[str, xr.DataArray], level: float) -> Iterator[dict[str, Array]]:
    step = max(PIECE // max(inputs["truth"].size, 1), 1000)
    for start in range(0, inputs["estimate"].shape[-1], step):
        piece = {
            name: np.asarray(array.variable[..., start : start + step], float)
            for name, array in inputs.items()
            if name != "truth"
        }
        for name in piece.keys() - {"lower", "upper"}:
            piece[name] = np.where(np.isfinite(piece[name]), piece[name], np.nan)
        if "se" in piece:
            if (piece["se"] < 0).any():
                raise InputError("`se` holds a negative number. Give NaN where there is no standard error.")
            half = ndtri((1 + level) / 2) * piece["se"]
            piece = {"lower": piece["estimate"] - half, "upper": piece["estimate"] + half} | piece
        yield piece


def _measure(
    inputs: dict[str, xr.DataArray], wanted: list[str], level: float, risk: str | LossFunction | None
) -> dict[str, Array]:
    truth = inputs["truth"].values
    points, intervals = PointMeasures(truth, wanted, loss_function(risk)), IntervalMeasures(truth, wanted)
    has_intervals = "lower" in inputs or "se" in inputs
    for piece in _pieces(inputs, level):
        points.add(piece["estimate"], piece.get("se"), piece.get("reference"))
        if has_intervals:
            intervals.add(piece["lower"], piece["upper"])
    if has_intervals or points.needs_revisit:
        for piece in _pieces(inputs, level):
            points.revisit(piece["estimate"], piece.get("reference"))
            if has_intervals:
                intervals.revisit(piece["lower"], piece["upper"], points.mean)
    variables = (
        with_twins(points.measures() | (intervals.measures() if has_intervals else {})) | points.counts()
    )
    variables["failed"] = inputs["estimate"].shape[-1] - variables["used"]
    return variables | ({"used_intervals": intervals.counts()["used"]} if has_intervals else {})
