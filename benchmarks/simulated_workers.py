"""How many workers the driver and the store keep busy on the bundled studies.

    python -m benchmarks.simulated_workers [--workers 256] [--times 100] [--faster 1] [--instant] [STUDY]...

The workers are real Dask workers, all in one other process. In place of computing a block they wait for
as long as it takes here, and return a real one; in place of encoding a tile, likewise. The
scheduler, the driver and the store are the real ones. With --instant they do not wait, which finds the most
that can pass through the driver. TMPDIR chooses the disk.
"""

import argparse
import asyncio
import gc
import os
import pickle
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

import dask
import numpy as np
from distributed import Security, Worker
from distributed.worker import thread_state
from distributed.worker_state_machine import ComputeTaskEvent

from clusters.backends.started import LOOPBACK, NO_DASHBOARD, open_client, quiet_dask, start_scheduler
from clusters.tuning import collect_less_often
from estimators.simulation import BLOCK, simulate_block
from sweep.execution import tasks
from sweep.execution.costs import Costs
from sweep.execution.engine import Resources
from sweep.execution.progress import Progress
from sweep.execution.runner import run_study
from sweep.execution.worker import tune_process
from sweep.store.commits import Sealed, Sealer
from sweep.store.files import files_at
from sweep.store.layout import _MOST_BLOCKS_TO_A_CHUNK
from sweep.study.design import read_design

HEAVY = ("beta-inverted-exponential", "weibull-pareto-first-failure", "oge-inverse-weibull-e-bayes")
LIGHT = ("inverse-weibull-losses", "inverse-weibull-hybrid")
# Hundreds of workers share one core here, so their housekeeping is slowed to leave it free.
QUIET_WORKERS = {
    "distributed.comm.offload": False,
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
    throughout: float
    """The same from first to last, while the run starts and the last tasks straggle too."""
    seconds: float
    driver: float
    """The driver's share of one core, over the run."""
    megabytes_a_second: float


def kind(analysis) -> tuple:
    return analysis.model.distribution.name, analysis.model.unknown, tuple(analysis.cells)


def units(n: int, replicates: int) -> int:
    return (n + 50) * replicates


def real_blocks(design, faster: float) -> dict:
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
        blocks[key] = (time.process_time() - began) / faster / units(setting.units, BLOCK), block
    return blocks


class Simulated(Worker):
    """It keeps its own clock, on which a task starts once it has come and the last one has ended. So the time
    that it queues behind other workers for their shared interpreter is neither idleness nor work."""

    def __init__(self, *arguments, **options):
        self.came, self.free_at = {}, 0.0
        super().__init__(*arguments, **options)

    def handle_stimulus(self, *events):
        for event in events:
            if isinstance(event, ComputeTaskEvent):
                self.came[event.key] = time.time()
        super().handle_stimulus(*events)

    def work(self, seconds: float) -> tuple[float, float]:
        start = max(self.free_at, self.came[self.get_current_task()])
        self.free_at = start + seconds
        time.sleep(max(self.free_at - time.time(), 0))
        return start, self.free_at


def stand_in(blocks: dict, spans: list, instant: bool) -> None:
    """Make this process's tasks wait in place of working, and record in `spans` when they did."""
    tiles, seal, first = {}, Sealer.__call__, threading.Lock()
    recipes, packed = cache(pickle.loads), {}

    def wait(seconds: float) -> None:
        spans.append((0, seconds) if instant else thread_state.execution_state["worker"].work(seconds))

    def compute(order, experiment, seed):
        # The blocks of a tile must differ, or they would compress to nothing.
        key = order.recipe, (order.scenario + order.block) % _MOST_BLOCKS_TO_A_CHUNK
        with first:
            if key not in packed:
                recipe = recipes(order.recipe)
                rate, block = blocks[kind(recipe.analysis)]
                computed = tasks._packed(order, recipe, block)
                packed[key] = rate, computed._replace(values=computed.values * random.uniform(1, 2))
        rate, computed = packed[key]
        wait(rate * units(experiment.units, order.size))
        return computed._replace(scenario=order.scenario, block=order.block)

    def sealed(sealer, computed):
        chunks = sealer._header.chunks
        row, column = computed[0].scenario // chunks["scenario"], computed[0].block // chunks["block"]
        with first:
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
    # Real workers look up their versions side by side. Here they would take turns.
    find = metadata.distributions
    metadata.distributions = cache(lambda name: [SimpleNamespace(version=d.version) for d in find(name=name)])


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
        path = sys.path.copy()
        await asyncio.gather(*(Simulated(address, **options) for _ in range(count)))
        sys.path[:] = path  # each has added its own folder, which every look for a module would search
        gc.freeze()
        await asyncio.to_thread(sys.stdin.read)
        (folder / "spans").write_bytes(pickle.dumps(spans))
        os._exit(0)  # closing each worker in good order would take longer than the run


def measure(name: str, workers: int, times: int, faster: float, instant: bool) -> Measured:
    design = read_design(name)
    blocks, rounds = real_blocks(design, faster), -(-design.table.replications * times // BLOCK)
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
        throughout = np.diff(spans).sum() / (workers * elapsed)
        return Measured(busy, throughout, elapsed, used / elapsed, files.size() / elapsed / 1e6)


def disk_alone() -> float:
    """Megabytes a second into one synced file, with nothing else going on."""
    chunk, count = random.randbytes(10**6), 1000
    with tempfile.TemporaryFile() as file:
        began = time.time()
        for _ in range(count):
            file.write(chunk)
        os.fsync(file.fileno())
        return count / (time.time() - began)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("studies", nargs="*", metavar="STUDY", help="default: the published ones")
    parser.add_argument("--workers", type=int, default=256)
    parser.add_argument("--times", type=int, default=100, help="the study's own replications")
    parser.add_argument("--faster", type=float, default=1, help="as if blocks were this many times quicker")
    parser.add_argument("--instant", action="store_true", help="workers that take no time")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args(arguments)
    collect_less_often()  # as the command does
    if options.serve:
        return asyncio.run(serve(options.serve[0], options.workers, Path(options.serve[1]), options.instant))
    tune_process()
    print(f"Goals: {options.workers} workers 90% busy on the heavy studies; 300 MB/s with --instant.")
    print("The ceiling is the number of such workers whose results would fill one core of the driver.")
    print(f"The disk alone takes {disk_alone():.0f} MB/s.")
    print(f"{'':32}{'busy':>6}{'throughout':>12}{'seconds':>9}{'driver':>8}{'MB/s':>7}{'ceiling':>9}")
    for name in options.studies or (*HEAVY, *LIGHT):
        found = measure(name, options.workers, options.times, options.faster, options.instant)
        busy = "" if options.instant else f"{found.busy:.0%}{found.throughout:12.0%}"
        ceiling = options.workers * found.throughout / found.driver
        figures = f"{found.seconds:9.1f}{found.driver:8.0%}{found.megabytes_a_second:7.0f}{ceiling:9.0f}"
        print(f"{name:32}{busy:>18}{figures}", flush=True)


if __name__ == "__main__":
    main()
