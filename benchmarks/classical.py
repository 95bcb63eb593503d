"""The classical estimators and the bootstrap beside R's optim, on the same samples, on one core, in one run.

    python -m benchmarks.classical [--seconds 2]

Times are processor time for one replicate of a complete Weibull sample. The run fails if R disagrees.
"""

import argparse

import numpy as np

from benchmarks.kernels import N, agree, failures, ours, show, verdict
from benchmarks.peers import in_r
from estimators.inference.estimates import Estimator
from estimators.language import catalog
from sweep.execution.worker import tune_process
from validation.comparisons import experiment

WEIBULL = experiment("weibull", (1.5, 2), N)
SMOOTH = "mps least_squares weighted_least_squares cramer_von_mises anderson_darling rad lad percentile"
OTHERS = "rank_regression moments l_moments cox_snell msad msald"
INTERVALS = ["boot_p", "boot_t"]


def against_optim(method, seconds):
    label, samples = catalog.parse("method", method).label, 1000
    time, found = ours(WEIBULL, method, seconds=seconds)
    show(label, time)
    if peer := in_r(method, failures(WEIBULL, samples), N, "classical.R"):
        estimates = np.array([found.cells[Estimator(label), name].estimate for name in WEIBULL.parameters]).T
        # optim stops early, and now and then far from the minimum.
        agree("optim", np.quantile(np.abs(peer.answers / estimates - 1), 0.99), 2e-3)
        show("R, optim", peer.seconds)
        verdict(label, peer.seconds / time, 50)


def against_a_loop(seconds):
    samples = 5
    time, found = ours(WEIBULL, "mle", intervals=INTERVALS, seconds=seconds)
    show("mle with boot_p and boot_t", time)
    if peer := in_r("bootstrap", failures(WEIBULL, samples), N, "classical.R"):
        cells = [
            found.cells[Estimator("mle", interval=i), name] for i in INTERVALS for name in WEIBULL.parameters
        ]
        ends = np.array([end[:samples] for cell in cells for end in cell[:2]]).T
        # An end of 1,000 refits has a Monte Carlo error of about 1.3% here.
        agree("the loop", np.abs(peer.answers / ends - 1).max(), 0.1)
        show("R, a loop of optim", peer.seconds)
        verdict("the bootstrap", peer.seconds / time, 200)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=2.0, help="how long to time each of ours")
    seconds = parser.parse_args().seconds
    tune_process()
    print(f"Weibull, n = {N}. R's rows are left out where it is not installed.")
    for method in SMOOTH.split():
        against_optim(method, seconds)
    against_a_loop(seconds)
    for method in OTHERS.split():
        show(method, ours(WEIBULL, method, seconds=seconds)[0])


if __name__ == "__main__":
    main()
