"""Studies that the tests of plots and of the report share."""

from functools import cache
from pathlib import Path

import sweep
from tests.sweep.results.studies import mixed_store
from tests.sweep.stores import WEIBULL, run_here


def _results(study, name):
    return sweep.open(run_here(study, Path(mixed_store()).with_name(f"{name}.zarr")))


@cache
def plans():
    """The standard design, with its quick methods."""
    study = sweep.Study.read("progressive-plans")
    return _results(
        study.replace(replications=40, methods=["mle", "lindley"], intervals=["wald", "log"]), "plans"
    )


@cache
def rivals():
    study = {
        "replications": 100,
        "n": [20, 50],
        "censoring": "type2(fraction=0.8)",
        "targets": ["quantile(0.1)", "next_failure(1)"],
        "intervals": "wald",
        "level": [0.9, 0.95],
        "model": WEIBULL | {"fit": ["weibull", "lognormal"]},
    }
    return _results(study, "rivals")
