"""Times whole runs of the `sweep` command, and the same blocks computed bare, in fresh processes."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
import tomli_w

WEIBULL = {"distribution": "weibull", "parameters": {"shape": 1.5, "scale": 2}}
COMMON_WORK = {"n": 50, "censoring": "type2(r=40)", "intervals": "wald", "model": WEIBULL}

_BARE = """
import sys, time
from estimators.simulation import BLOCK, simulate_block
from sweep.execution.worker import tune_process
from sweep.study.design import read_design

design = read_design(sys.argv[1])
replications, seed = design.table.replications, design.table.seed
work = [(setting.experiment(), each) for setting in design.settings.values() for each in setting.analyses]
simulate_block(*work[0], seed, 0, 1)
tune_process()
began = time.process_time()
for experiment, analysis in work:
    for first in range(0, replications, BLOCK):
        simulate_block(experiment, analysis, seed, first // BLOCK, min(BLOCK, replications - first))
print(time.process_time() - began)
"""


class Run(NamedTuple):
    seconds: float
    processor_seconds: float
    """Of the driver and its workers together."""
    driver_memory: int
    worker_memory: int
    """Peaks, in bytes."""
    disk: int


def output_of(study: dict | str, *words: str) -> str:
    """What Python prints when given `words` and the study's file."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *words, _file(study, folder)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def bare_seconds(study: dict | str) -> float:
    """One core's time in the kernels alone: no start-up, no Dask and no store."""
    return float(output_of(study, "-c", _BARE))


def replications_for(study: dict, seconds: float) -> int:
    """How many replications keep one core busy for this long."""
    trial = 1000
    while (taken := bare_seconds(study | {"replications": trial})) < 0.5:
        trial *= 10
    return max(round(trial * seconds / taken / 1000), 1) * 1000


def sweep_run(study: dict | str, workers: int, setup: str = "") -> Run:
    """`sweep run` from start to exit, into a new store. `setup` is Python to run first in the driver."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store.zarr")
        command = [
            sys.executable,
            "-c",
            f"{setup}\nfrom sweep.cli import main; main()",
            "run",
            _file(study, folder),
        ]
        command += ["--store", str(store), "--workers", str(workers), "--quiet"]
        before, began = os.times(), time.perf_counter()
        peaks = [0, 0]
        with psutil.Popen(command, stderr=subprocess.PIPE, text=True) as driver:
            while driver.poll() is None:
                with suppress(psutil.NoSuchProcess, OSError):
                    peaks[0] = max(peaks[0], _peak(driver))
                    peaks[1] = max([peaks[1], *map(_peak, driver.children(recursive=True))])
                with suppress(psutil.TimeoutExpired):
                    driver.wait(0.25)
            seconds, after = time.perf_counter() - began, os.times()
            if driver.returncode:
                raise SystemExit(driver.stderr.read())
        processor = sum(after[2:4]) - sum(before[2:4])
        disk = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
        return Run(seconds, processor, *peaks, disk)


def _peak(process: psutil.Process) -> int:
    if sys.platform == "linux":  # the kernel's own high-water mark misses nothing between two looks
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].partition("kB")[0] or 0) * 1024
    return process.memory_info().rss


def _file(study: dict | str, folder: str) -> str:
    if isinstance(study, str):
        return study
    Path(folder, "study.toml").write_text(tomli_w.dumps(study))
    return str(Path(folder, "study.toml"))
