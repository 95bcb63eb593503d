"""How many workers the driver and the store keep busy on the bundled studies.

    python -m benchmarks.simulated_workers [--workers 256] [--times 100] [--instant] [STUDY]...

The workers are real Dask workers, all in one other process. In place of computing a block they wait for
as long as it takes here, and return a real one; in place of encoding a tile, likewise. The
scheduler, the driver and the store are the real ones. With --instant they do not wait, which finds the most
that can pass through the driver. TMPDIR chooses the disk.
"""

import argparse
import asyncio
import os
import pickle
import random
import re
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import dask
import numpy as np
from distributed import Security, Worker

from clusters.backends.started import LOOPBACK, NO_DASHBOARD, open_client, quiet_dask, start_scheduler
from estimators.simulation import BLOCK, simulate_block
from sweep.execution import tasks
from sweep.execution.costs import Costs
from sweep.execution.engine import Resources
from sweep.execution.progress import Progress
from sweep.execution.runner import run_study
from sweep.execution.worker import tune_process
from sweep.store.commits import Sealed, Sealer
from sweep.store.files import files_at, replace_file
from sweep.study.design import read_design

HEAVY = ("beta-inverted-exponential", "weibull-pareto-first-failure", "oge-inverse-weibull-e-bayes")
LIGHT = ("inverse-weibull-losses", "inverse-weibull-hybrid")
# Hundreds of workers share one core here, so their housekeeping is slowed to leave it free.
QUIET_WORKERS = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "10s",
    "distributed.admin.tick.cycle": "60s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "60s",
    "distributed.admin.system-monitor.gil.enabled": False,
}


class Measured(NamedTuple):
    busy: float
    """The share of the workers' time, in the middle three fifths of the run."""
    driver: float
    """The driver's share of one core, over the run."""
    megabytes_a_second: float


def kind(analysis) -> tuple:
    return analysis.model.distribution.name, analysis.model.unknown, tuple(analysis.cells)


def units(n: int, replicates: int) -> int:
    return (n + 50) * replicates


def real_blocks(design) -> dict:
    """For each kind of analysis, a block and its seconds per unit of work, from a scenario in the middle."""
    kinds, blocks = {}, {}
    for setting in design.settings.values():
        for analysis in setting.analyses:
            kinds.setdefault(kind(analysis), []).append((setting, analysis))
    for key, members in kinds.items():
        setting, analysis = members[len(members) // 2]
        simulate_block(setting.experiment(), analysis, 0, 0, 1)
        began = time.process_time()
        block = simulate_block(setting.experiment(), analysis, 0, 0)
        blocks[key] = (time.process_time() - began) / units(setting.units, BLOCK), block
    return blocks


def stand_in(blocks: dict, spans: list, instant: bool) -> None:
    """Make this process's tasks wait in place of working, and record in `spans` when they did."""
    packed, tiles, seal = {}, {}, Sealer.__call__

    def wait(seconds: float) -> None:
        spans.append((time.time(), time.time() + seconds))
        time.sleep(0 if instant else seconds)

    def compute(order, experiment, seed):
        if order.recipe not in packed:
            recipe = pickle.loads(order.recipe)
            rate, block = blocks[kind(recipe.analysis)]
            packed[order.recipe] = rate, tasks._packed(order, recipe, block)
        rate, computed = packed[order.recipe]
        wait(rate * units(experiment.units, order.size))
        # Copies of one block would compress to nothing.
        values = computed.values * random.uniform(1, 2)
        return computed._replace(scenario=order.scenario, block=order.block, values=values)

    def sealed(sealer, computed):
        chunks = sealer._header.chunks
        row, column = computed[0].scenario // chunks["scenario"], computed[0].block // chunks["block"]
        if (shape := (len(computed), len(computed[0].rows))) not in tiles:
            began = time.thread_time()
            tiles[shape] = seal(sealer, computed).writes, time.thread_time() - began
        writes, seconds = tiles[shape]
        wait(seconds)
        place = partial(re.sub, r"/c\.\d+(.*)\.\d+$", rf"/c.{row}\1.{column}")
        return Sealed((row, column), [{place(key): chunk for key, chunk in each.items()} for each in writes])

    tasks.compute, Sealer.__call__ = compute, sealed
    # Checking the distribution is part of the time that is waited.
    tasks.Experiment = lambda distribution, values, n, censoring: SimpleNamespace(units=n)


async def serve(address: str, count: int, folder: Path, instant: bool) -> None:
    """Be `count` workers until standard input closes, then leave a record of when they were busy."""
    stand_in(pickle.loads((folder / "blocks").read_bytes()), spans := [], instant)
    options = {
        "nthreads": 1,
        "memory_limit": 0,
        "host": LOOPBACK,
        "local_directory": str(folder),
        **NO_DASHBOARD,
    }
    with dask.config.set(QUIET_WORKERS), quiet_dask():
        await asyncio.gather(*(Worker(address, **options) for _ in range(count)))
        await asyncio.to_thread(sys.stdin.read)
        (folder / "spans").write_bytes(pickle.dumps(spans))
        os._exit(0)  # closing each worker in good order would take longer than the run


def measure(name: str, workers: int, times: int, instant: bool) -> Measured:
    design = read_design(name)
    blocks, rounds = real_blocks(design), -(-design.table.replications * times // BLOCK)
    Costs.parts = lambda costs, job, slots: 1  # the stand-ins have whole blocks only
    with tempfile.TemporaryDirectory() as place, quiet_dask():
        folder = Path(place)
        (folder / "blocks").write_bytes(pickle.dumps(blocks))
        scheduler = start_scheduler(Security(require_encryption=False), host=LOOPBACK, port=0)
        command = [sys.executable, "-m", __spec__.name, "--serve", scheduler.scheduler_address, place]
        command += ["--workers", str(workers), *["--instant"] * instant]
        with (
            scheduler,
            open_client(scheduler) as client,
            subprocess.Popen(command, stdin=subprocess.PIPE) as helper,
        ):
            client.wait_for_workers(workers, timeout=300)
            files, larger = files_at(folder / "store.zarr"), read_design(name, rounds * BLOCK)
            began, used = time.time(), time.process_time()
            run_study(larger, files, Resources(client), Progress(shown=False))
            elapsed, used = time.time() - began, time.process_time() - used
            helper.communicate()
        spans = np.array(pickle.loads((folder / "spans").read_bytes()))
        start, stop = began + 0.2 * elapsed, began + 0.8 * elapsed
        busy = np.diff(spans.clip(start, stop)).sum() / (workers * (stop - start))
        return Measured(busy, used / elapsed, files.size() / elapsed / 1e6)


def disk_alone() -> tuple[float, float]:
    """Megabytes a second, and a processor second, of synced files like chunks, written with nothing else."""
    chunk, count = random.randbytes(10**6), 400
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(4) as threads:
        began, used = time.time(), time.process_time()
        list(threads.map(lambda number: replace_file(Path(folder, str(number)), chunk), range(count)))
        return count / (time.time() - began), count / (time.process_time() - used)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="default: the published ones")
    parser.add_argument("--workers", type=int, default=256)
    parser.add_argument("--times", type=int, default=100, help="the study's own replications")
    parser.add_argument("--instant", action="store_true", help="workers that take no time")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.serve:
        return asyncio.run(serve(options.serve[0], options.workers, Path(options.serve[1]), options.instant))
    tune_process()
    print(f"Goals: {options.workers} workers 90% busy on the heavy studies; 300 MB/s with --instant.")
    print("The ceiling is the number of such workers whose results would fill one core of the driver.")
    print("Files alone: {:.0f} MB/s, and {:.0f} MB for each processor second.".format(*disk_alone()))
    print(f"{'':32}{'busy':>6}{'driver':>8}{'MB/s':>7}{'ceiling':>9}")
    for name in options.studies or (*HEAVY, *LIGHT):
        found = measure(name, options.workers, options.times, options.instant)
        busy = "" if options.instant else f"{found.busy:.0%}"
        ceiling = options.workers * found.busy / found.driver
        print(
            f"{name:32}{busy:>6}{found.driver:8.0%}{found.megabytes_a_second:7.0f}{ceiling:9.0f}", flush=True
        )


if __name__ == "__main__":
    main()
