"""The primitives' derivatives as the tape records them, against mpmath far into both tails."""

import mpmath as mp
import numpy as np
import pytest

from estimators.compiler import compiling, elementwise
from estimators.formulas import primitives
from estimators.formulas.codegen import Writer
from estimators.formulas.primitives import ARGUMENT
from estimators.formulas.tape import Tape

W = np.array([-300, -40, -36, -5, -0.3, 0, 0.7, 3.5, 3.7, 5.5])


def log_failure(w):
    return mp.log1p(-mp.exp(-mp.exp(w)))


CASES = {
    primitives.Softplus(ARGUMENT): (lambda w: mp.log1p(mp.exp(w)), np.r_[W, 40, 300]),
    primitives.LogSoftplus(ARGUMENT): (lambda w: mp.log(mp.log1p(mp.exp(w))), np.r_[W, 40, 300]),
    primitives.LogAddExp(2 * ARGUMENT, 1 - ARGUMENT): (lambda w: mp.log(mp.exp(2 * w) + mp.exp(1 - w)), W),
    primitives.LogFailure(ARGUMENT): (log_failure, W),
    primitives.LogMinusLogFailure(ARGUMENT): (lambda w: mp.log(-log_failure(w)), W),
    primitives.Log1mExp(ARGUMENT): (lambda d: mp.log1p(-mp.exp(-d)), np.exp(W[1:])),
}


@pytest.mark.parametrize("enabled", [False, True])
@pytest.mark.parametrize("expression", CASES, ids=lambda each: type(each).__name__)
def test_three_derivatives(expression, enabled):
    (exact, points), tape = CASES[expression], Tape()
    outputs, writer = tape.derivatives(expression, [ARGUMENT], [0], 3), Writer(tape, ARGUMENT)
    with compiling(enabled), np.errstate(all="ignore"):
        found = np.array(elementwise(writer.function([ARGUMENT], list(map(writer.name, outputs))))(points))
    with mp.workdps(250):
        expected = np.array([list(map(float, mp.diffs(exact, mp.mpf(each), 3))) for each in points]).T
    assert found[:2] == pytest.approx(expected[:2], rel=1e-13, abs=0)
    # Higher ones are differences of terms as large as the first.
    assert (np.abs(found[2:] - expected[2:]) <= 1e-12 * np.abs(expected[1:]).max(axis=0)).all()
