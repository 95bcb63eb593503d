"""What Dask and the store add to the bare kernels, and what a second worker gains.

    python -m benchmarks.overhead [--seconds 60] [--only stored]

Apart from `stored`, each run is timed from the command's start to its exit, so start-up counts against it.
"""

import argparse
import tempfile
import time
from math import ceil

import numpy as np

import clusters
from benchmarks.runs import COMMON_WORK, WEIBULL, bare_seconds, replications_for, sweep_run
from estimators.simulation import BLOCK, simulate_block
from sweep.execution.engine import Resources
from sweep.execution.progress import Progress
from sweep.execution.repair import find_faults
from sweep.execution.runner import run_study
from sweep.store.files import files_at
from sweep.study.design import read_design

QUADRATURE = COMMON_WORK | {
    "methods": "quadrature",
    "losses": ["squared_error", "linex(c=[-1, 1])", "general_entropy(q=[-2, 1, 2])", "precautionary"],
    "intervals": "equal_tailed",
    "targets": ["survival(t=1)", "hazard(t=1)"],
    "model": WEIBULL | {"prior": "gamma(2, 1)"},
}
TINY = {
    "replications": 20,
    "n": list(range(10, 20)),
    "intervals": "wald",
    "model": WEIBULL
    | {"parameters": {"shape": [1 + i / 10 for i in range(40)], "scale": list(range(1, 26))}},
}


def compare(title: str, study: dict, two_workers: bool = True) -> None:
    bare, one = bare_seconds(study), sweep_run(study, 1)
    print(f"{title}: {bare:.1f} s bare, {one.seconds:.1f} s with one worker")
    print(f"  time over the bare kernels            {one.seconds / bare - 1:+6.1%}")
    print(f"  processor time over them, all told    {one.processor_seconds / bare - 1:+6.1%}", flush=True)
    if two_workers:
        print(
            f"  two workers against one               {one.seconds / sweep_run(study, 2).seconds:5.2f}x",
            flush=True,
        )


def stored(seconds: float) -> None:
    """Processor time alone, once the processes are warm, so it can be measured on a busy machine."""
    with tempfile.TemporaryDirectory() as folder, clusters.connect(workers=1) as cluster:

        def run(replications: int, name: str) -> tuple[float, float]:
            def clocks() -> np.ndarray:
                return np.array([time.process_time(), *cluster.client.run(time.process_time).values()])

            before = clocks()
            design = read_design(COMMON_WORK, replications)
            run_study(design, files_at(f"{folder}/{name}"), Resources(cluster.client), Progress(shown=False))
            return tuple(clocks() - before)

        run(64_000, "cold")
        count = 32_000 * ceil(seconds / sum(run(640_000, "warm")) * 20)
        driver, worker = run(count, "timed")
        (kernel,) = cluster.client.run(_kernel_seconds, count // 4000).values()
        files, began = files_at(f"{folder}/timed"), time.process_time()
        assert not find_faults(files)
        verifying, megabytes = time.process_time() - began, files.size() / 1e6
    print(f"The Weibull MLE, {count:,} replications, {megabytes:.0f} MB; processor time for one replicate:")
    for name, each in (
        ("kernel", kernel),
        ("rest of the worker", worker / count - kernel),
        ("driver", driver / count),
    ):
        print(f"  {name:20}{each * 1e6:6.2f} µs")
    print(f"  {megabytes / driver:.0f} MB for each processor second of the driver (goal: 300)")
    print(f"  {megabytes / verifying:.0f} MB for each of `sweep verify`", flush=True)


def _kernel_seconds(blocks: int) -> float:
    (setting,) = read_design(COMMON_WORK).settings.values()
    experiment, analysis = setting.experiment(), setting.analyses[0]
    simulate_block(experiment, analysis, 0, 0)
    began = time.process_time()
    for block in range(blocks):
        simulate_block(experiment, analysis, 0, block)
    return (time.process_time() - began) / (blocks * BLOCK)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seconds", type=float, default=60, help="of bare computing in each comparison")
    parser.add_argument("--only", choices=["stored", "mle", "quadrature", "tiny"])
    options = parser.parse_args(arguments)
    print("Goals: under 10% over the bare kernels; two workers 1.8x; tiny scenarios under +100%.")
    if options.only in (None, "stored"):
        stored(options.seconds / 4)
    for name, study in (("mle", COMMON_WORK), ("quadrature", QUADRATURE)):
        if options.only in (None, name):
            replications = replications_for(study, options.seconds)
            compare(f"{name}, {replications:,} replications", study | {"replications": replications})
    if options.only in (None, "tiny"):
        compare("10,000 scenarios of 20 replications", TINY, two_workers=False)


if __name__ == "__main__":
    main()
