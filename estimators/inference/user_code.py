"""Call a user's function so that what it raises costs one replicate and no more."""

import random
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray
from estimators.inference.losses import Loss
from estimators.inference.summaries import Minimiser, Request

Returned: TypeAlias = ArrayLike | tuple[ArrayLike, ...]
"""What an estimator gives for one target: an estimate, perhaps with its standard error and its interval."""
RAISED = (Exception, SystemExit)
# A message is stored for every replicate that raises.
_LONGEST_MESSAGE = 500
# The global generators and the warning filters belong to the process, which a worker's threads share.
_TURN = threading.RLock()


class UserCode(NamedTuple):
    """A function that a user has registered as an estimator or a loss."""

    function: Callable[..., ArrayLike | Mapping[str, Returned]]
    batch: bool
    """Whether it takes many replicates in one call."""
    borrows: tuple[tuple[str, Any, Loss], ...] = ()
    """The arguments that receive another method's estimates, each with that method and its loss."""
    has_interval: bool = False


def describe(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")[:_LONGEST_MESSAGE]


@contextmanager
def isolated() -> Iterator[None]:
    """Give one thread the global generators, put them back afterwards, and keep warnings off the screen."""
    with _TURN, warnings.catch_warnings(action="ignore"):
        numpy_state, python_state = np.random.get_state(), random.getstate()
        try:
            yield
        finally:
            np.random.set_state(numpy_state)
            random.setstate(python_state)


def seed_global_generators(seed: int) -> None:
    """So that code which draws from them gives the same numbers on every run."""
    np.random.seed(seed)
    random.seed(seed)


class UserLoss(Loss):
    """A loss known only by its values, so that its Bayes estimate is found by minimising."""

    code: ClassVar[UserCode]

    @property
    def mle_weight(self) -> float:
        return 0.0

    @property
    def requests(self) -> tuple[Request, ...]:
        return (Minimiser(self.label, self._losses),)

    @isolated()
    def _losses(self, estimates: FloatArray, values: FloatArray, messages: dict[int, str]) -> FloatArray:
        """Shaped (replicate, point), as `values` is. A replicate that raises gets NaN, and a message."""
        seed_global_generators(0)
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

    def value(self, estimate: FloatArray, truth: FloatArray) -> FloatArray:
        estimates, truths = np.broadcast_arrays(estimate, truth)
        return self._losses(estimates.ravel(), truths.reshape(-1, 1), {}).reshape(estimates.shape)
