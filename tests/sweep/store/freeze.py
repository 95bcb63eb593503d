"""Wrote format1.zarr, the frozen store. Once released, that store is never written again.

    python -m tests.sweep.store.freeze

It has grown on every axis, and holds a user's distribution, diagnostics, and a user's error messages.
"""

import shutil
from pathlib import Path

import estimators
from tests.sweep.stores import EXPONENTIAL, run_here

FROZEN = Path(__file__).with_name("format1.zarr")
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


def main():
    @estimators.register_estimator("fussy")
    def fussy(sample):
        if sample.time.mean() > 0.5:
            raise ValueError("θ is out of reach")
        return {"rate": 1 / sample.time.mean()}

    shutil.rmtree(FROZEN, ignore_errors=True)
    for study in (FIRST, STUDY):
        run_here(study, FROZEN)


if __name__ == "__main__":
    main()
