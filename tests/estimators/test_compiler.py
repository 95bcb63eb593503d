"""Compiled code against mpmath, and against the same code in NumPy."""

import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from estimators import Sample, distribution
from estimators.compiler import (
    Looped,
    Routine,
    Traced,
    compiling,
    elementwise,
    iterate,
    log_total,
    outlined,
    per_problem,
    total,
    when,
)
from estimators.compiler.machine import Machine, host
from estimators.data.batch import Batch
from estimators.formulas.gamma import log_gamma
from estimators.inference.likelihood import Likelihood
from estimators.inference.mle import maximum_likelihood
from estimators.models import Model
from estimators.numerics.jacobi import principal_axes
from validation import multistart
from validation.comparisons import experiment
from validation.formulas import GENERATED, PRINTED
from validation.textbook import FAMILIES

pytestmark = pytest.mark.skipif(host() is None, reason="no code can be compiled here")
TINY, HUGE = 5e-324, sys.float_info.max


@pytest.fixture(autouse=True)
def quiet():
    with np.errstate(all="ignore"):
        yield


def compiled(function, *arguments, **constants):
    with compiling():
        return function(*arguments, **constants)


def doubles():
    """Of every size and both signs, and close round the places where a function changes its method."""
    rng = np.random.default_rng(1)
    edges = np.array(
        [0.3466, 0.7071, 1, 1.4142, 37, 708.396, 709.43, 709.7827, 710.47, 745.133, 2.2e-308, 1e150]
    )
    sizes = np.r_[np.exp(rng.uniform(-745, 709.7, 300)), rng.uniform(0, 750, 150), rng.uniform(0, 3, 150)]
    sizes = np.r_[
        sizes, np.outer(edges, 1 + rng.normal(0, 1e-4, 8)).ravel(), 1 - 2.0**-53, TINY, 7 * TINY, HUGE
    ]
    return np.r_[sizes, -sizes]


@pytest.mark.parametrize(
    ("name", "units"),
    [("exp", 1), ("log", 1), ("log1p", 1), ("expm1", 2), ("arcsinh", 2), ("sinh", 4), ("cosh", 4)],
)
def test_elementary_functions_over_all_doubles(name, units):
    ufunc, exact = getattr(np, name), getattr(mp, name.replace("arc", "a"))
    function, x = elementwise(lambda each: ufunc(each)), doubles()
    special = np.r_[0.0, -0.0, 1, -1, np.inf, -np.inf, np.nan, x[~np.isfinite(ufunc(x))]]
    assert compiled(function, special) == pytest.approx(ufunc(special), rel=1e-15, abs=0, nan_ok=True)
    x = x[np.isfinite(ufunc(x)) & ((x > -800) | (name == "arcsinh"))]
    with mp.workdps(40):
        for value, found in zip(x, compiled(function, x), strict=True):
            expected = exact(mp.mpf(value))
            assert abs(found - expected) <= units * mp.mpf(np.spacing(abs(float(expected)) * (1 - 1e-16)))


@pytest.mark.parametrize("ufunc", [np.maximum, np.minimum, np.fmax, np.fmin, np.logaddexp, np.hypot])
def test_functions_of_two_arguments_at_infinities_and_nan(ufunc):
    x = np.array([-np.inf, -1e300, -3, 0, TINY, 2.5, 800, 1e300, np.inf, np.nan])
    expected = ufunc(x[:, None], x)
    if ufunc is np.hypot:
        expected[np.isnan(x[:, None]) | np.isnan(x)] = np.nan
    found = compiled(elementwise(lambda a, b: ufunc(a, b)), x[:, None], x)
    assert found == pytest.approx(expected, rel=1e-15, abs=0, nan_ok=True)
    assert compiled(elementwise(lambda a: ufunc(a, 1.0)), x) == pytest.approx(ufunc(x, 1.0), nan_ok=True)


@pytest.mark.parametrize("order", range(4))
def test_log_gamma_and_its_derivatives(order):
    a = np.r_[np.geomspace(1e-60, 1e250, 40), np.linspace(0.1, 21, 43)]
    expected = [float(mp.psi(order - 1, each) if order else mp.loggamma(each)) for each in a]
    found = compiled(elementwise(lambda each: log_gamma(order, each)), a)
    assert found == pytest.approx(expected, rel=1e-14, abs=2e-14 * (order < 2))


@outlined
def multiples(first, x):
    return [np.cbrt(x) * k for k in (first, first + 1)]


def summed(y, weights, a, b):
    terms = np.exp(a * y) * b + np.arctan(y * a) + multiples(2, y + b)[1]
    terms = terms if weights is None else terms * weights
    return terms.over_data("sum") if isinstance(terms, Traced) else terms.sum(axis=0)


def test_any_shapes_and_strides_broadcast_as_in_numpy():
    rng, function = np.random.default_rng(1), elementwise(summed, looped=2)

    def array(shape):
        own = tuple(length if rng.random() < 0.6 else 1 for length in shape)
        base = rng.random([2 * length for length in own])
        steps = [rng.choice([-1, 1, 2]) for _ in own]
        return base[tuple(slice(None, None, step) for step in steps)][tuple(map(slice, own))]

    for _ in range(300):
        shape = (*rng.integers(1, 4, rng.integers(0, 3)), rng.integers(1, 20))
        y = np.repeat(array((1, *shape)), 3, axis=0) * rng.random((3, *[1] * len(shape)))
        weights = None if rng.random() < 0.5 else array((3, *shape))
        a, b = array(shape), 0.7 if rng.random() < 0.3 else array(shape[rng.integers(len(shape)) :])
        assert compiled(function, y, weights, a, b) == pytest.approx(summed(y, weights, a, b), rel=1e-14)


@pytest.mark.parametrize("rows", [1, 2, 16, 17, 50])
def test_the_log_of_a_sum_in_one_pass(rows):
    rng = np.random.default_rng(rows)
    logs, weights = rng.normal(0, 1, (rows, 40)) * np.geomspace(0.1, 1e4, 40), rng.integers(1, 5, (rows, 40))
    logs[0, :3], logs[:, 3] = [-np.inf, np.inf, np.nan], -np.inf
    found = compiled(elementwise(log_total, looped=2), logs, weights)
    assert found == pytest.approx(special.logsumexp(logs + np.log(weights), axis=0), rel=1e-14, nan_ok=True)


def test_arrays_that_do_not_fit_are_refused_and_not_read():
    with pytest.raises(ValueError, match="lengths"):
        compiled(elementwise(summed, looped=2), np.ones((3, 9)), np.ones((2, 9)), 1.0, 1.0)
    with pytest.raises(ValueError, match="problems"):
        compiled(per_problem(lambda a, b: a + b), np.ones(9), np.ones(8))
    with pytest.raises(TypeError, match="cannot branch"):
        compiled(per_problem(lambda a: a if a > 0 else -a), np.ones(9))


@per_problem
def hailstones(start, limit):
    def step(state, factor):
        value, steps = state
        odd = np.floor(value / 2) * 2 != value
        return when(odd, lambda own, by: (own * by + 1) * 2, value, factor) / 2, steps + 1

    return iterate(step, (start, start * 0), lambda state, _: state[0] > 1, limit, start * 0 + 3)


@pytest.mark.parametrize("count", [1, 5, 100])
@pytest.mark.parametrize("enabled", [False, True])
def test_each_problem_leaves_a_loop_by_itself(count, enabled):
    def literal(value):
        steps = 0
        while value > 1 and steps < 50:
            value, steps = 3 * value + 1 if value % 2 else value // 2, steps + 1
        return value, steps

    with compiling(enabled):
        found = hailstones(np.arange(count, 0, -1.0), 50)
    assert list(zip(*found, strict=True)) == [literal(each) for each in range(count, 0, -1)]


def score(y, weights, shift, point, *, function):
    return total(function(y + shift[1] - point), weights), point * shift[0]


def doubled(inner, point):
    return 2 * inner(point)[0]


@pytest.mark.parametrize(
    "function", [np.exp, special.log_ndtr, np.sin, lambda x: multiples(2, x)[0], lambda x: np.modf(x)[0]]
)
def test_a_routine_reads_the_rows_that_it_is_asked_for(function):
    rng = np.random.default_rng(1)
    for replicates, count in [(1, 1), (1, 20), (3, 2), (30, 30), (30, 77)]:
        y, weights, shift = rng.random((4, replicates)), rng.random((4, 1)), rng.random((2, replicates))
        routine = Routine(doubled, Routine(score, Looped(y), Looped(weights), shift, function=function))
        for rows in (rng.integers(replicates, size=count), np.arange(count) % replicates):
            point = rng.random(count)
            expected = 2 * (weights * function(y[:, rows] + shift[1, rows] - point)).sum(axis=0)
            assert compiled(routine, point, rows) == pytest.approx(expected, rel=1e-13)
            assert routine(point, rows) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("size", [1, 2, 3, 4, 6])
def test_jacobis_sweeps_find_the_eigenvectors(size):
    rng = np.random.default_rng(size)
    roots = rng.standard_normal((size, size, 500)) * np.exp(rng.normal(0, 3, (1, size, 500)))
    matrices = np.einsum("iak,jak,ak->ijk", roots, roots, rng.choice([-1, 0, 1, 1], (size, 500)))
    values, vectors = compiled(per_problem(principal_axes), matrices)
    rebuilt = np.einsum("iak,jak,ak->ijk", vectors, vectors, values)
    assert (np.abs(rebuilt - matrices) <= 1e-12 * np.abs(matrices).max(axis=(0, 1))).all()


@pytest.mark.parametrize(
    "name",
    ["weibull", "lognormal", "gamma", "beta_inverted_exponential", "alpha_power+lindley", "sine+frechet"],
)
def test_a_likelihood_is_the_same_in_numpy(name):
    if name in FAMILIES:
        family, batch = (
            distribution(name),
            experiment(name, FAMILIES[name][2], 12, "random(0.3)").draw(1).batch,
        )
    else:
        family, batch = GENERATED[name].distribution(), multistart.draw(GENERATED[name], 12, 1000)
    likelihood = Likelihood.of(Model(family), batch.take(slice(37)))
    point = np.random.default_rng(1).normal(0, 0.7, (len(family.parameters), 37))
    expected = likelihood.derivatives(point, 2, cautious=True)
    for ours, theirs in zip(compiled(likelihood.derivatives, point, 2, True), expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-7)
    line = [point[0] + np.linspace(-1, 1, 5)[:, None], *point[1:]]
    assert compiled(likelihood.value, line, 0) == pytest.approx(likelihood.value(line, 0), rel=1e-11)


@pytest.mark.parametrize("name", ["weibull", "lognormal"])
def test_wide_and_narrow_intervals_are_the_same_in_numpy(name):
    rng = np.random.default_rng(1)
    left = rng.uniform(0.1, 3, 12)
    sample = Sample.between(left, left * (1 + np.geomspace(1e-12, 2, 12)))
    likelihood = Likelihood.of(Model(distribution(name)), Batch.of(sample)).take(np.zeros(20, int))
    point = rng.normal(0, 0.5, (2, 20))
    expected = likelihood.derivatives(point, 2, cautious=True)
    for ours, theirs in zip(compiled(likelihood.derivatives, point, 2, True), expected, strict=True):
        assert ours == pytest.approx(theirs, rel=1e-7, abs=1e-7)
    line = [point[0] + np.linspace(-1, 1, 3)[:, None], point[1]]
    assert compiled(likelihood.values(0), line, None) == pytest.approx(likelihood.value(line, 0), rel=1e-11)


@pytest.mark.slow
def test_a_global_search_has_the_same_bits_at_any_width_and_the_same_answers_in_numpy():
    formula = PRINTED["burr_xii"]
    model, batch = Model(formula.distribution()), multistart.draw(formula, 25, 40)
    plain, found = maximum_likelihood(model, batch), []
    narrow = ("x86-64-v3", "", 4) if "+avx512f" in host().features else (host().processor, host().features, 2)
    for machine in (narrow, (host().processor, host().features, 8)):
        with compiling(machine=Machine(*machine)):
            found.append(maximum_likelihood(model, batch))
    assert all(np.array_equal(*pair) for pair in zip(*found, strict=True))
    assert list(found[0].status) == list(plain.status)
    assert found[0].log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)


@pytest.mark.slow
def test_a_study_runs_without_llvmlite():
    code = """
import sys; sys.modules["llvmlite"] = None
from estimators.simulation import simulate_block
from validation.comparisons import analysis, experiment
design = experiment("weibull", (1.5, 2), 20)
print(*simulate_block(design, analysis(design, "mle"), 1, 0, 5).estimates.diagnostics.popitem()[1])
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    design = experiment("weibull", (1.5, 2), 20)
    found = compiled(maximum_likelihood, Model(design.distribution), design.draw(1).batch)
    assert list(map(float, printed.split())) == pytest.approx(found.log_likelihood[:5], rel=1e-12)
