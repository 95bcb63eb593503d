"""Other tools' times and answers on our samples. Each function returns None if its tool is absent."""

import importlib.util
import re
import shutil
import subprocess
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import stats

R_SCRIPTS = Path(__file__).parent / "r"
R_PACKAGES = {"survreg": "survival", "jags": "rjags", "metropolis": "coda"}


class Timed(NamedTuple):
    seconds: float
    """Of processor time, for one sample."""
    answers: np.ndarray
    """One row for each sample."""


def in_r(job: str, failures: np.ndarray, n: int, script: str = "peers.R") -> Timed | None:
    library = f"library({R_PACKAGES.get(job, 'stats')})"
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", library], capture_output=True).returncode
    ):
        return None
    with tempfile.NamedTemporaryFile("w", suffix=".csv") as file:
        np.savetxt(file.name, failures, delimiter=",")
        command = ["Rscript", R_SCRIPTS / script, job, file.name, str(n)]
        seconds, *rows = subprocess.run(
            command, stdout=subprocess.PIPE, text=True, check=True
        ).stdout.splitlines()
    return Timed(float(seconds), np.loadtxt(rows, ndmin=2))


@cache
def in_c() -> dict[str, float]:
    """Seconds for each piece of work in limit.c, by its first word. Empty without a C compiler."""
    flags = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math"]
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "limit"
        command = ["cc", *flags, Path(__file__).with_name("limit.c"), "-lmvec", "-lm", "-o", program]
        if not shutil.which("cc") or subprocess.run(command, capture_output=True).returncode:
            return {}
        printed = subprocess.run([program], stdout=subprocess.PIPE, text=True, check=True).stdout
    return {name: float(time) * 1e-6 for name, time in re.findall(r"^(\S+) .*  ([\d.]+) us", printed, re.M)}


def _scipy(failed: np.ndarray, censored: np.ndarray) -> tuple[float, float]:
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(failed, right=censored), floc=0)
    return shape, scale


def _lifelines(failed: np.ndarray, censored: np.ndarray) -> tuple[float, float]:
    from lifelines import WeibullFitter

    fitter = WeibullFitter().fit(np.r_[failed, censored], np.repeat([1, 0], [failed.size, censored.size]))
    return fitter.rho_, fitter.lambda_


def _surpyval(failed: np.ndarray, censored: np.ndarray) -> tuple[float, float]:
    from surpyval import Weibull

    scale, shape = Weibull.fit(
        np.r_[failed, censored], np.repeat([0, 1], [failed.size, censored.size])
    ).params
    return shape, scale


PYTHON_PEERS = {"scipy": _scipy, "lifelines": _lifelines, "surpyval": _surpyval}


def in_python(package: str, failures: np.ndarray, n: int) -> Timed | None:
    if not importlib.util.find_spec(package):
        return None
    samples = [(row, np.full(n - row.size, row[-1])) for row in failures]
    with warnings.catch_warnings(action="ignore"):
        PYTHON_PEERS[package](*samples[0])
        began = time.process_time()
        answers = [PYTHON_PEERS[package](*sample) for sample in samples]
    return Timed((time.process_time() - began) / len(samples), np.array(answers))
