"""Wrote the frozen stores. Once released, such a store is never written again.

    python -m tests.sweep.store.freeze format2

The first release wrote format1.zarr and unfinished1.zarr. Both numbered stores have grown on every axis, and
hold a user's distribution, diagnostics, and a user's error messages.
"""

import runpy
import sys
from pathlib import Path
from unittest.mock import patch

import estimators
from tests.sweep.stores import EXPONENTIAL, run_here

HERE = Path(__file__).parent
PLUGIN = HERE.parents[1] / "released" / "frozen" / "mine.py"
BURR = {"distribution": "burr12", "parameters": {"c": 2, "k": 1.5}, "methods": "mle"}
FIRST = {
    "name": "frozen",
    "seed": 11,
    "replications": 25,
    "n": 12,
    "methods": ["mle", "fussy"],
    "model": EXPONENTIAL,
}
STUDY = FIRST | {
    "replications": 40,
    "censoring": ["type1(t=0.6)", "complete"],
    "methods": ["mle", "quadrature"],
    "intervals": "wald",
    "model": [BURR, EXPONENTIAL],
    "distributions": {"burr12": {"parameters": ["c", "k"], "cdf": "1 - (1 + x^c)^(-k)"}},
}

UNFINISHED = {
    "name": "unfinished",
    "seed": 12,
    "replications": 30,
    "n": [9, 14],
    "methods": ["mle", "lse", "conjugate"],
    "losses": ["squared_error", "squared_log_error"],
    "model": EXPONENTIAL,
}


def first_study(store):
    @estimators.register_estimator("fussy")
    def fussy(sample):
        if sample.time.mean() > 0.5:
            raise ValueError("θ is out of reach")
        return {"rate": 1 / sample.time.mean()}

    run_here(FIRST, store)


def format1(store):
    first_study(store)
    run_here(STUDY, store)


def unfinished1(store):
    """Stopped halfway. Its study has a user's estimator, and a user's loss that is a class."""
    runpy.run_path(str(PLUGIN))
    run_here(UNFINISHED, store, keep=lambda job: job.scenario == 0)


def format2(store):
    """Begun by a revision 0, so that it has two without taking the number of a later one."""
    with patch("estimators.revisions.NUMERICS_REVISION", 0):
        first_study(store)
    run_here(STUDY, store)


if __name__ == "__main__":
    globals()[sys.argv[1]](HERE / f"{sys.argv[1]}.zarr")
