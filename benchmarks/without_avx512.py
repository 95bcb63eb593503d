"""How much slower the kernels are with AVX-512 switched off, in NumPy and in our own code.

    python -m benchmarks.without_avx512

Two processes take turns on the same blocks, and the quickest turn of each counts.
"""

import os
import subprocess
import sys
import time

from benchmarks.kernels import BIE, LOSSES, OGE, TARGETS, WEIBULL, verdict
from estimators.simulation import simulate_block
from sweep.execution.worker import tune_process
from validation.comparisons import analysis

SWITCHED_OFF = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR", "LIFESWEEP_COMPILE": "avx2"}
TURNS = 5
QUESTION = "gamma(3, 2)", LOSSES, "equal_tailed", TARGETS
E_BAYES = ["quadrature", "e_bayes([decreasing, uniform, increasing], 2)"], "gamma(3, 3)"
WORK = {
    "Weibull MLE": (WEIBULL, analysis(WEIBULL, "mle", intervals="wald"), 60),
    "quadrature": (WEIBULL, analysis(WEIBULL, "quadrature", *QUESTION), 3),
    "mcmc": (WEIBULL, analysis(WEIBULL, "mcmc", *QUESTION), 1),
    "OGE MLE": (OGE, analysis(OGE, "mle", intervals="wald"), 2),
    "beta inverted exponential MLE": (BIE, analysis(BIE, "mle", intervals="wald"), 1),
    "OGE quadrature and E-Bayes": (OGE, analysis(OGE, *E_BAYES, ["squared_error", "linex(c=2)"]), 1),
}
"""With the blocks in a turn."""


def serve() -> None:
    tune_process()
    for line in sys.stdin:
        (design, plan, blocks), began = WORK[line.strip()], time.process_time()
        for block in range(blocks):
            simulate_block(design, plan, 1, block)
        print(time.process_time() - began, flush=True)


def turn(process: subprocess.Popen, name: str) -> float:
    print(name, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    command = [sys.executable, "-c", f"from {__spec__.name} import serve; serve()"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen(command, **pipes) as on,
        subprocess.Popen(command, env=os.environ | SWITCHED_OFF, **pipes) as off,
    ):
        for name in WORK:
            quick, slow = zip(*((turn(on, name), turn(off, name)) for _ in range(TURNS)), strict=True)
            verdict(name, min(slow) / min(quick), 1.5, at_most=True)


if __name__ == "__main__":
    main()
