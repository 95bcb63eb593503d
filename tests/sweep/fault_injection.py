"""Runs and grows a study through a storm of faults, and compares its bytes with an undisturbed run's.

    python -m tests.sweep.fault_injection [--kills 100] [--seed 1]

The seed fixes which faults come and after what delays. Every process that is killed was started here.
"""

import argparse
import errno
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from hashlib import sha256
from itertools import count
from pathlib import Path

import psutil
import pytest
import tomli_w

from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.header import find_header
from sweep.store.reader import StoreReader
from tests.clusters import servers
from tests.clusters.servers import process, until
from tests.sweep.stores import EXPONENTIAL, SWEEP, WEIBULL

FIRST = {
    "name": "storm",
    "n": [600, 800],
    "censoring": ["type2(fraction=0.8)", "type1(t=2)"],
    "intervals": "wald",
    "model": [WEIBULL, EXPONENTIAL | {"methods": ["mle", "conjugate"]}],
}
GROWTH = {"n": [400, 600, 800], "losses": ["linex(c=1)", "squared_error"], "targets": "survival(t=1)"}
STAGES = 3
"""A store is created and grown twice. Then another is begun, so that none becomes slow to check."""
_ON_A_SLOW_DISK = """
import time, sweep.cli
from sweep.store import disk
rename, disk._MANY_FILES = disk._rename, {many}
disk._rename = lambda path: (rename(path), time.sleep(0.02 * (path.name.count(".") > 2)))
sweep.cli.main()
"""
"""Chunks come slowly enough for a kill to fall between two. From `many` on, files are synced together."""
_SMALL_DISK = """
mount -t tmpfs -o size="$1" none disk && cp -a storm.zarr disk/ || exit 99
shift; "$@" --store disk/storm.zarr; status=$?
rm -r storm.zarr; cp -a disk/storm.zarr .; exit $status
"""


class Storm:
    def __init__(self, folder, seed):
        self.folder, self.store = folder, folder / "storm.zarr"
        self.random = random.Random(seed)
        self.landed, self.torn = Counter(), 0
        self.log = folder / "log"

    def ask_for(self, study):
        self.study = study
        (self.folder / "storm.toml").write_text(tomli_w.dumps(study))

    @contextmanager
    def driver(self, *options, wrap=lambda *words: words, program=SWEEP):
        self.log.write_text("")
        command = wrap(*program, "run", "storm.toml", "--quiet", *options)
        with process(command, self.log, cwd=self.folder) as driver:
            yield driver
        assert "Traceback" not in self.log.read_text(), self.log.read_text()
        if find_header(files_at(self.store)):
            assert find_faults(files_at(self.store)) == []

    def chunks(self, name):
        """The files of an array, each with a number that changes when it is replaced."""
        with os.scandir(self.store / name) as entries:
            return {(entry.name, entry.inode()) for entry in entries if entry.name.startswith("c.")}

    def wait_for_a_chunk(self, driver, name, partial=False):
        """Until a chunk of that array is put in place, or with `partial` begun."""
        until(lambda: "stored in" in self.log.read_text() or driver.poll() is not None)
        before, deadline = self.chunks(name), time.monotonic() + 180
        while driver.poll() is None:
            if any(partial or not file.endswith(".partial") for file, _ in self.chunks(name) - before):
                return
            assert time.monotonic() < deadline, "timed out"
            time.sleep(0.01)

    def wait_for_a_commit(self, driver):
        self.wait_for_a_chunk(driver, "ledger")

    def kill(self, victim, fault):
        """Counts only a kill that finds its process alive."""
        with suppress(psutil.NoSuchProcess):
            if servers.is_running(victim.pid):
                victim.kill()
                self.landed[fault] += 1

    def finish(self, *options):
        with self.driver(*options) as driver:
            assert driver.wait() == 0, self.log.read_text()

    def kill_while_preparing(self, fault):
        """Kill the driver among its first writes. Returns whether the root was yet to change."""

        def last_write():
            folders = [self.store, *self.store.glob("*/")]
            return max((folder.stat().st_mtime_ns for folder in folders if folder.exists()), default=0)

        before = last_write()
        with self.driver() as driver:
            while last_write() == before and driver.poll() is None:
                time.sleep(0.003)
            time.sleep(self.random.uniform(0, 0.25) ** 2)
            driver.kill()
            driver.wait()
        header = find_header(files_at(self.store))
        early = not (header and header.sizes and header.study["replications"] == self.study["replications"])
        self.landed[fault if early else "kill before the first task"] += 1
        return early

    def kill_at_random(self):
        aimed, slow = self.random.random() < 0.5, _ON_A_SLOW_DISK.format(many=self.random.choice([2, 64]))
        program = [sys.executable, "-c", slow] if aimed else SWEEP
        with self.driver("--workers", self.random.choice([1, 2]), program=program) as driver:
            self.wait_for_a_chunk(driver, "estimate", partial=True)
            for _ in range(self.random.choice([0, 0, 1, 2])):
                time.sleep(self.random.uniform(0, 0.3))
                with suppress(psutil.NoSuchProcess, IndexError):
                    workers = psutil.Process(driver.pid).children(recursive=True)
                    self.kill(self.random.choice(workers), "SIGKILL of a worker")
            if aimed:  # at a commit: as it is staged, or after any of its renames
                name = self.random.choice(["estimate", "upper", "duration", "status", "ledger"])
                self.wait_for_a_chunk(driver, name, partial=self.random.random() < 0.25)
            else:
                time.sleep(self.random.uniform(0, 0.8))
            self.kill(driver, "SIGKILL of the driver")
            driver.wait()
        self.torn += any(self.store.glob("*/c.*.partial"))

    def digests(self):
        files = (path for path in self.store.rglob("*") if path.is_file())
        return {path.relative_to(self.store): sha256(path.read_bytes()).digest() for path in files}

    def kill_the_scheduler(self):
        with servers.dask_scheduler() as scheduler:
            scheduler.add_worker()
            with self.driver("--cluster", scheduler.address) as driver:
                self.wait_for_a_commit(driver)
                self.kill(scheduler.process, "killed scheduler")
                assert driver.wait(90) == 1, self.log.read_text()
        assert "scheduler" in self.log.read_text()
        assert "sweep resume" in self.log.read_text()

    def cancel_a_slurm_job(self):
        try:
            with servers.slurm() as slurm:
                profile = slurm.profile(self.folder / "slurm.toml", jobs=1, cores=1)
                with self.driver("--cluster", profile, wrap=slurm.command) as driver:
                    self.wait_for_a_commit(driver)
                    (job,) = slurm.jobs("RUNNING")
                    slurm.cancel(job)
                    until(lambda: set(slurm.jobs("RUNNING")) - {job})
                    self.wait_for_a_commit(driver)  # by the job that replaces it
                    driver.terminate()
                    assert driver.wait(60) in (0, 130), self.log.read_text()
                    self.landed["cancelled Slurm job"] += 1
        except pytest.skip.Exception as reason:
            print(f"No Slurm job is cancelled: {reason}.")

    def fill_the_disk(self):
        """A real small file system, in a mount namespace of the run's own."""
        if (
            not shutil.which("unshare")
            or subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode
        ):
            print("No disk is filled: that needs a mount namespace.")
            return
        (self.folder / "disk").mkdir(exist_ok=True)
        room = sum(path.stat().st_size + 4096 for path in self.store.rglob("*")) + self.random.randint(
            10**5, 10**6
        )
        with self.driver(
            wrap=lambda *words: ["unshare", "--mount", "sh", "-c", _SMALL_DISK, "sh", room, *words]
        ) as driver:
            assert driver.wait() == 1, self.log.read_text()
        assert os.strerror(errno.ENOSPC) in self.log.read_text()
        assert "sweep resume" in self.log.read_text()
        self.landed["full disk"] += 1

    @property
    def kills(self):
        return sum(times for fault, times in self.landed.items() if fault.startswith("SIGKILL"))


def inject(folder, kills, seed):
    """The faults that landed, once the store has been found identical to an undisturbed one."""
    stormy, calm = (Storm(folder / name, seed) for name in ("stormy", "calm"))
    for storm in (stormy, calm):
        storm.folder.mkdir()
    expected = {}
    for turn in count():
        if turn >= 2 and stormy.kills >= kills:
            break
        stage = turn % STAGES
        if turn and not stage:
            shutil.rmtree(stormy.store)
        study = FIRST | (GROWTH if stage else {}) | {"seed": seed, "replications": 20_001 + 30_333 * stage}
        stormy.ask_for(study)
        for _ in range(1 + (kills > 40)):
            if not stormy.kill_while_preparing("kill during growth" if stage else "kill during creation"):
                break
        if turn == 1:
            stormy.fill_the_disk()
            stormy.kill_the_scheduler()
            stormy.cancel_a_slurm_job()
        while stormy.kills < (kills if turn else kills // 4):
            stormy.kill_at_random()
            if not StoreReader(stormy.store).partial:
                break
        stormy.finish()
        if stage not in expected:
            calm.ask_for(study)
            calm.finish()
            expected[stage] = calm.digests()
        ours, theirs = stormy.digests(), expected[stage]
        assert [key for key in ours | theirs if ours.get(key) != theirs.get(key)] == []
        print(
            f"Stage {turn + 1}: {len(ours)} files identical after {stormy.kills} random kills, "
            f"{stormy.torn} of them in the midst of a commit.",
            flush=True,
        )
    return stormy.landed


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=100, help="random SIGKILLs of the driver or a worker")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        landed = inject(Path(folder), arguments.kills, arguments.seed)
    print("Bit-identical to an undisturbed run after:")
    for fault, times in landed.most_common():
        print(f"  {times:4} x {fault}")


if __name__ == "__main__":
    main()
