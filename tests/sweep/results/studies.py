"""One small, awkward study that the tests of results, tables, plots and the report share."""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import sweep
from tests.sweep.stores import run_here

NAME = "=<script>alert(1)</script>_%& $x^$ [bold]\\end{table}|*"
OWN = "=<script>_%&"

MIXED = {
    "name": NAME,
    "seed": 11,
    "replications": 300,
    "n": [6, 20],
    "censoring": ["type1(t=1)", "type2(fraction=0.75)"],
    "methods": ["mle", "lindley"],
    "losses": ["squared_error(omega=[0, 0.3])", "linex(c=[-1, 1], omega=[0, 0.3])"],
    "intervals": ["wald", "log", "equal_tailed"],
    "targets": ["survival(t=1)"],
    "model": [
        {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}, "prior": "gamma(2, 1)"},
        {
            "distribution": "inverse_weibull",
            "parameters": {"alpha": [1, 2], "beta": 2},
            "known": ["beta"],
            "prior": "gamma(2, 2)",
            "censoring": "complete",
            "methods": ["mle", "conjugate"],
        },
        {"distribution": OWN, "parameters": {"c": 2}, "methods": "mle", "censoring": "complete"},
    ],
    "distributions": {OWN: {"parameters": ["c"], "cdf": "1 - exp(-c*x)"}},
}
PLAIN = {
    "seed": 3,
    "replications": 2500,
    "n": [5, 10],
    "methods": ["mle", "conjugate"],
    "losses": "squared_error",
    "intervals": "wald",
    "model": [{"distribution": "exponential", "parameters": {"rate": 2}, "prior": "gamma(2, 1)"}],
}


@cache
def mixed_store():
    folder = tempfile.mkdtemp(prefix="lifesweep-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return run_here(MIXED, Path(folder, "mixed.zarr"))


@cache
def mixed():
    return sweep.open(mixed_store())


@cache
def mixed_summary():
    return mixed().summary(risk="linex(c=1)", reference="mle")
