"""Speed and peak memory of summaries of a store ten times the 1 GB that they may use.

    python benchmarks/summary_memory.py [--gigabytes 10] [--scenarios 1] [--folder DIR]

One scenario is the hard case, since no scenario's replicates then fit in memory. The store is a real
run's, and is deleted afterwards. Each command runs on one core and then on all, and must print the same.
Needs Linux or macOS.
"""

import argparse
import csv
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BOUND, GOAL = 1e9, 150e6
"""Bytes of memory, and bytes of the store a second on one core."""
N, RATE = 20, 2.0
LOSSES = 100


def study(gigabytes: float, scenarios: int) -> str:
    # Estimates are incompressible, and all else takes next to no room.
    replications = 1000 * math.ceil(gigabytes * 1e9 / (7.8 * LOSSES * scenarios * 1000))
    return f"""
        seed = 1
        replications = {replications}
        n = {list(range(N, N + scenarios))}
        methods = ["mle", "conjugate"]
        losses = "linex(c={[k / 10 for k in range(1, LOSSES + 1)]})"
        intervals = "wald"
        [[model]]
        distribution = "exponential"
        parameters = {{ rate = {RATE} }}
        prior = "gamma(2, 1)"
    """


def measured(words: list[str], output: Path) -> tuple[float, float, float]:
    """The peak resident bytes of its largest process, and the processor and wall seconds, of one command."""
    began = time.perf_counter()
    with output.open("w") as file:
        process = subprocess.Popen([sys.executable, "-m", "sweep", *words], stdout=file)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"sweep {' '.join(words)} failed")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return peak, usage.ru_utime + usage.ru_stime, time.perf_counter() - began


def check(summary: Path) -> None:
    """The MLE's mean and median are known exactly."""
    from scipy.stats import invgamma

    law = invgamma(N, scale=N * RATE)
    exact = {"mean": law.mean(), "median_error": law.median() - RATE}
    with summary.open() as file:
        rows = {
            row["measure"]: row
            for row in csv.DictReader(file)
            if (row["method"], row["n"]) == ("mle", str(N))
        }
    for measure, value in exact.items():
        distance = (float(rows[measure]["value"]) - value) / float(rows[measure]["mcse"])
        print(f"The MLE's {measure} is {distance:+.1f} standard errors from the exact value.")
        if abs(distance) > 5:
            raise SystemExit("The summary is wrong.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--gigabytes", type=float, default=10)
    parser.add_argument("--scenarios", type=int, default=1)
    parser.add_argument("--folder", help="where to put the store; by default the temporary folder")
    options = parser.parse_args(arguments or [])
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder, store = Path(name), Path(name, "study.zarr")
        (folder / "study.toml").write_text(study(options.gigabytes, options.scenarios))
        script = "import sys, sweep; sweep.run(*sys.argv[1:], progress=False)"
        subprocess.run([sys.executable, "-c", script, folder / "study.toml", store], check=True)
        size = sum(path.stat().st_size for path in store.rglob("*"))
        print(f"Store: {size / 1e9:.1f} GB on disk, {options.scenarios} scenario(s)", flush=True)
        peaks = []
        for command, extra in (("summary", ["--reference", "mle"]), ("rank", [])):
            words, output = [command, str(store), "--format", "csv", *extra], folder / f"{command}.csv"
            peak, seconds, alone = measured([*words, "--workers", "1"], output)
            shared_peak, _, shared = measured([*words, "--cluster", "local"], folder / "shared.csv")
            print(
                f"sweep {command}: {size / seconds / 1e6:.0f} MB/s on one core, against {GOAL / 1e6:.0f}; "
                f"{alone:.0f} s, peak {peak / 1e6:.0f} MB. "
                f"On all cores {shared:.0f} s, peak {shared_peak / 1e6:.0f} MB.",
                flush=True,
            )
            if output.read_bytes() != (folder / "shared.csv").read_bytes():
                raise SystemExit("The workers' figures differ.")
            peaks += [peak, shared_peak]
        check(folder / "summary.csv")
    if max(peaks) > BOUND:
        raise SystemExit("The bound of 1 GB is exceeded.")


if __name__ == "__main__":
    main(sys.argv[1:])
