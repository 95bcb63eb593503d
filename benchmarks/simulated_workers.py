"""How many workers the driver and the store keep busy on the bundled studies.

    python -m benchmarks.simulated_workers [--workers 128] [--seconds 30] [STUDY]...

The workers are real Dask workers, all in one other process. In place of computing a block they wait for
as long as it takes here, and return a real one. The scheduler, the driver and the store are the real ones.
"""

import argparse
import asyncio
import os
import pickle
import random
import subprocess
import sys
import tempfile
import time
from math import ceil
from pathlib import Path
from typing import NamedTuple

import dask
import numpy as np
from distributed import Security, Worker

from clusters.backends.started import LOOPBACK, NO_DASHBOARD, open_client, quiet_dask, start_scheduler
from estimators.simulation import BLOCK, simulate_block
from sweep.execution import tasks
from sweep.execution.costs import units
from sweep.execution.engine import Resources
from sweep.execution.progress import Progress
from sweep.execution.runner import run_study
from sweep.execution.worker import tune_process
from sweep.store.files import files_at
from sweep.studies import bundled_studies
from sweep.study.design import read_design

MOST_BYTES = 2e9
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
    published_seconds: float
    """One core's time for the study at its own size."""


def kind(analysis) -> tuple:
    return analysis.model.distribution.name, analysis.model.unknown, tuple(analysis.cells)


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
        blocks[key] = (time.process_time() - began) / units(setting.n, BLOCK), block
    return blocks


async def serve(address: str, count: int, folder: Path) -> None:
    """Be `count` workers until standard input closes, then leave a record of when they were busy."""
    blocks, spans = pickle.loads((folder / "blocks").read_bytes()), []

    def wait(experiment, analysis, seed, block, size):
        rate, result = blocks[kind(analysis)]
        began, seconds = time.time(), rate * units(experiment.n, size)
        time.sleep(seconds)
        spans.append((began, began + seconds))
        return result

    def packed(order, recipe, block, pack=tasks._packed):
        computed = pack(order, recipe, block)
        # Copies of one block would compress to nothing.
        np.multiply(computed.values, random.uniform(1, 2), out=computed.values)
        return computed

    tasks.simulate_block, tasks._packed = wait, packed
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


def measure(name: str, workers: int, seconds: float) -> Measured:
    design = read_design(name)
    blocks = real_blocks(design)
    work = [(setting.n, each) for setting in design.settings.values() for each in setting.analyses]
    costs = [blocks[kind(analysis)][0] * units(n, BLOCK) for n, analysis in work]
    size = sum(BLOCK * 10 * len(analysis.cells) for _, analysis in work)
    rounds = ceil(min(workers * max(seconds, 6 * max(costs)) / sum(costs), MOST_BYTES / size))
    with tempfile.TemporaryDirectory() as place, quiet_dask():
        folder = Path(place)
        (folder / "blocks").write_bytes(pickle.dumps(blocks))
        scheduler = start_scheduler(Security(require_encryption=False), host=LOOPBACK, port=0)
        command = [sys.executable, "-m", __spec__.name, "--serve", scheduler.scheduler_address, place]
        command += ["--workers", str(workers)]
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
        published = sum(costs) * design.table.replications / BLOCK
        return Measured(busy, used / elapsed, files.size() / elapsed / 1e6, published)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="default: the published ones")
    parser.add_argument("--workers", type=int, default=128)
    parser.add_argument("--seconds", type=float, default=30, help="for which the workers have work")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    if options.serve:
        return asyncio.run(serve(options.serve[0], options.workers, Path(options.serve[1])))
    tune_process()
    print(f"Goal: {options.workers} workers at least 90% busy. A ceiling below that number is measured;")
    print("one above it is where the driver would fill a core.")
    print(f"{'':32}{'busy':>6}{'driver':>8}{'MB/s':>7}{'ceiling':>9}")
    results = []
    for name in options.studies or [name for name in bundled_studies() if name != "quickstart"]:
        results.append(found := measure(name, options.workers, options.seconds))
        kept_busy = options.workers * found.busy / 0.9
        ceiling = kept_busy if found.busy < 0.9 else kept_busy / min(found.driver, 1)
        print(
            f"{name:32}{found.busy:6.0%}{found.driver:8.0%}{found.megabytes_a_second:7.0f}{ceiling:9.0f}",
            flush=True,
        )
    together = sum(found.published_seconds for found in results)
    together /= sum(found.published_seconds / found.busy for found in results)
    print(f"{'all, in their own proportions':32}{together:6.0%}")


if __name__ == "__main__":
    main()
