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
from sweep.results.statistics.points import NEED_SE, LossFunction, PointMeasures, loss_function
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
    A truth that varies along `dim` is that of a prediction.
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
    left_out |= NEED_SE if se is None else set()
    with np.errstate(all="ignore"):
        variables = _measure(inputs, [name for name in MEASURES if name not in left_out], level, risk)
    frame = inputs["estimate"].isel({dim: 0}, drop=True)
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
    """All inputs on the estimates' labels, with `dim` last. A fixed truth has one entry along it."""
    try:
        aligned = xr.align(estimate, *others.values(), join="left", copy=False)
    except ValueError as error:
        raise InputError(f"The inputs do not line up with the estimates: {error}") from None
    arrays = dict(zip(["estimate", *others], xr.broadcast(*aligned), strict=True))
    arrays = {
        name: array.transpose(*arrays["estimate"].dims).transpose(..., dim) for name, array in arrays.items()
    }
    if dim not in others["truth"].dims:
        arrays["fixed truth"] = arrays.pop("truth")[..., :1].compute()
    return arrays


def _pieces(inputs: dict[str, xr.DataArray], level: float) -> Iterator[dict[str, Array]]:
    step = max(PIECE // max(inputs["estimate"][..., 0].size, 1), 1000)
    for start in range(0, inputs["estimate"].shape[-1], step):
        piece = {
            name: np.asarray(array.variable[..., start : start + step], float)
            for name, array in inputs.items()
            if name != "fixed truth"
        }
        if "truth" not in piece:
            piece["truth"] = np.asarray(inputs["fixed truth"], float)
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
    drawn, loss = "truth" in inputs, loss_function(risk)
    truth = (
        np.full(inputs["estimate"].shape[:-1], np.nan)
        if drawn
        else np.asarray(inputs["fixed truth"], float)[..., 0]
    )
    wanted = [name for name in wanted if not drawn or name != "bias_eliminated_coverage"]
    points, intervals = PointMeasures(truth, wanted, drawn=drawn), IntervalMeasures(wanted, level)
    has_intervals = "lower" in inputs or "se" in inputs
    for piece in _pieces(inputs, level):
        points.add(piece["estimate"], piece["truth"], piece.get("se"), piece.get("reference"), loss)
        if has_intervals:
            intervals.add(piece["lower"], piece["upper"], piece["truth"], piece["estimate"])
    points.settle()
    if has_intervals:
        intervals.settle()
    for piece in _pieces(inputs, level) if points.needs_revisit or intervals.needs_revisit else ():
        points.revisit(piece["estimate"], piece["truth"])
        if has_intervals:
            intervals.revisit(piece["lower"], piece["upper"])
    variables = (
        with_twins(points.measures() | (intervals.measures() if has_intervals else {})) | points.counts()
    )
    variables["failed"] = inputs["estimate"].shape[-1] - variables["used"]
    return variables | ({"used_intervals": intervals.counts()["used"]} if has_intervals else {})
