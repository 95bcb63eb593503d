"""Sums and maxima, over observations that lie along the first axis, for NumPy and compiled code alike."""

from typing import Any

import numpy as np

from estimators.arrays import FloatArray
from estimators.compiler import graph
from estimators.compiler.tracing import Traced, entrywise

_LARGEST = 1e300


def fma(left: Any, right: Any, addend: Any) -> Any:
    """left * right + addend, which compiled code does in one operation."""
    if not any(isinstance(each, Traced) for each in (left, right, addend)):
        return left * right + addend
    return entrywise(graph.fma, left, right, addend)


def highest(terms: FloatArray) -> FloatArray:
    return terms.over_data("max") if isinstance(terms, Traced) else terms.max(axis=0)


def total(terms: FloatArray, weights: FloatArray | None) -> FloatArray:
    if isinstance(terms, Traced):
        return terms.over_data("sum") if weights is None else terms.over_data("dot", weights)
    if len(terms) == 1:
        return terms[0] if weights is None else terms[0] * weights[0]
    return terms.sum(axis=0) if weights is None else np.einsum("i...,i...->...", terms, weights)


def log_total(log_terms: FloatArray, weights: FloatArray | None) -> FloatArray:
    """The log of `total(exp(log_terms))`, without overflow."""
    if not isinstance(log_terms, Traced):
        peak = np.clip(highest(log_terms), -_LARGEST, _LARGEST)
        shifted = log_terms - peak
        return peak + np.log(total(np.exp(shifted, out=shifted), weights))
    # In one pass, so that no term is computed twice: the sum is kept relative to the greatest term so far.
    finite = np.clip(log_terms, -_LARGEST, _LARGEST)
    gap = finite - finite.over_data("peak")
    ratio = np.exp(-np.abs(gap))
    terms = np.where(gap > 0, 1, ratio) * (1 if weights is None else weights)
    return highest(log_terms) + np.log(terms.over_data("sum", np.where(gap > 0, ratio, 1)))
