"""Call a user's function so that what it raises costs one replicate and no more."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple

import numpy as np

from estimators.arrays import Array
from estimators.inference.losses import Loss
from estimators.inference.readings import Minimiser, Request

RAISED = (Exception, SystemExit)
_LONGEST_MESSAGE = 500


class UserCode(NamedTuple):
    function: Callable[..., Any]
    batch: bool


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")[:_LONGEST_MESSAGE]


@contextmanager
def isolated() -> Iterator[None]:
    """Keep the user's warnings off the screen, and put NumPy's global generator back afterwards."""
    state = np.random.get_state()
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        np.random.set_state(state)


class UserLoss(Loss):
    code: ClassVar[UserCode]

    @property
    def mle_weight(self) -> float:
        return 0.0

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Minimiser(self.label, self._losses),)

    def _losses(self, estimates: Array, values: Array, messages: dict[int, str]) -> Array:
        function, arguments = self.code.function, self.arguments
        if self.code.batch and not messages:
            try:
                return np.broadcast_to(
                    np.asarray(function(estimates[:, None], values, **arguments), float), values.shape
                )
            except RAISED:
                pass  # One at a time, to find the replicates at fault.
        losses = np.full(values.shape, np.nan)
        for row in np.flatnonzero(np.isfinite(estimates)):
            if row not in messages:
                one = (
                    (estimates[row, None, None], values[row, None])
                    if self.code.batch
                    else (float(estimates[row]), values[row])
                )
                try:
                    losses[row] = function(*one, **arguments)
                except RAISED as error:
                    messages[int(row)] = describe(error)
        return losses

    def value(self, estimate: Array, truth: Array) -> Array:
        estimates, truths = np.broadcast_arrays(estimate, truth)
        return self._losses(estimates.ravel(), truths.reshape(-1, 1), {}).reshape(estimates.shape)
