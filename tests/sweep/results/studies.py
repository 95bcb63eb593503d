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


STANDARD = sweep.Study.read("progressive-plans").to_dict()
WEIBULL = {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}}
EXPONENTIAL = {"distribution": "exponential", "parameters": {"rate": 2}}
OTHERS = {
    "plans": STANDARD | {"replications": 60, "methods": ["mle", "lindley"], "intervals": ["wald", "log"]},
    "rivals": {
        "replications": 200,
        "n": [10, 40],
        "targets": "survival(t=1)",
        "model": WEIBULL | {"fit": ["weibull", "lognormal", "exponential"]},
    },
    "exponential": {
        "replications": 1200,
        "n": 12,
        "censoring": "type2(r=[6, 9])",
        "methods": ["mle", "conjugate"],
        "intervals": ["wald", "equal_tailed"],
        "level": [0.8, 0.95],
        "targets": ["future(order=1, size=1)"],
        "model": EXPONENTIAL | {"prior": ["gamma(20, 10)", "gamma(1, 1)"]},
    },
    "samples": {
        "replications": 50,
        "n": [{"X": 10, "Y": 20}, {"X": 20, "Y": 10}, {"X": 20, "Y": 20}],
        "censoring": ["type2(fraction=0.8)", "joint(type2(r=15))"],
        "model": {"distribution": "pair", "parameters": {"a": 1, "b": 2}},
        "distributions": {
            "pair": {"parameters": ["a", "b"], "samples": {"X": "exponential(a)", "Y": "exponential(b)"}}
        },
    },
}


@cache
def store_of(name):
    folder = tempfile.mkdtemp(prefix="lifesweep-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return run_here({"seed": 5} | OTHERS[name], Path(folder, f"{name}.zarr"))


@cache
def results_of(name):
    return sweep.open(store_of(name))
