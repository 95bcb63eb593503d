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
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import tomli_w

from sweep.errors import StoreError
from sweep.execution.repair import find_faults
from sweep.store.files import files_at
from sweep.store.header import find_header
from sweep.store.reader import StoreReader
from tests.clusters import servers
from tests.clusters.servers import process, until
from tests.sweep.stores import EXPONENTIAL, SWEEP, WEIBULL, contents

FIRST = {
    "name": "storm",
    "n": [300, 400],
    "censoring": ["type2(fraction=0.8)", "type1(t=2)"],
    "intervals": "wald",
    "model": [WEIBULL, EXPONENTIAL | {"methods": ["mle", "conjugate"]}],
}
GROWTH = {"n": [200, 300, 400], "losses": ["linex(c=1)", "squared_error"], "targets": "survival(t=1)"}
_SMALL_DISK = """
mount -t tmpfs -o size="$1" none disk && cp -a storm.zarr disk/ || exit 99
shift; "$@" --store disk/storm.zarr; status=$?
rm -r storm.zarr; cp -a disk/storm.zarr .; exit $status
"""


class Storm:
    def __init__(self, folder, seed):
        self.folder, self.store = folder, folder / "storm.zarr"
        self.random = random.Random(seed)
        self.landed = Counter()
        self.log = folder / "log"

    def ask_for(self, study):
        self.study = study
        (self.folder / "storm.toml").write_text(tomli_w.dumps(study))

    @contextmanager
    def driver(self, *options, wrap=lambda *words: words):
        self.log.write_text("")
        command = wrap(*SWEEP, "run", "storm.toml", "--quiet", *options)
        with process(command, self.log, cwd=self.folder) as driver:
            yield driver
        assert "Traceback" not in self.log.read_text(), self.log.read_text()
        if find_header(files_at(self.store)):
            assert find_faults(files_at(self.store)) == []

    def done(self):
        try:
            return int(StoreReader(self.store).done.sum())
        except (StoreError, ValueError):  # not made yet
            return 0

    def wait_for_a_commit(self, driver):
        until(lambda: "stored in" in self.log.read_text() or driver.poll() is not None)
        before = self.done()
        until(lambda: self.done() > before or driver.poll() is not None)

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
        """Kill the driver within a few writes of its first. Returns whether the root was yet to change."""

        def writing():
            return [*self.store.glob("*.partial"), *self.store.glob("*/*.partial")]

        leftovers, seen = set(writing()), set()
        with self.driver() as driver:
            writes = self.random.randint(1, 8)
            while len(seen) < writes and driver.poll() is None and "stored in" not in self.log.read_text():
                seen |= set(writing()) - leftovers
            driver.kill()
            driver.wait()
        header = find_header(files_at(self.store))
        early = not (header and header.sizes and header.study["replications"] == self.study["replications"])
        self.landed[fault if early else "SIGKILL of the driver"] += 1

    def kill_at_random(self):
        with self.driver("--workers", self.random.choice([1, 2])) as driver:
            self.wait_for_a_commit(driver)
            for _ in range(self.random.choice([0, 0, 1, 2])):
                time.sleep(self.random.uniform(0, 0.3))
                with suppress(psutil.NoSuchProcess, IndexError):
                    workers = psutil.Process(driver.pid).children(recursive=True)
                    self.kill(self.random.choice(workers), "SIGKILL of a worker")
            # Half the time, aim at the middle of a commit.
            deadline, aimed = time.monotonic() + self.random.uniform(0, 1), self.random.random() < 0.5
            while time.monotonic() < deadline and not (aimed and any(self.store.glob("*/*.partial"))):
                time.sleep(0.001)
            self.kill(driver, "SIGKILL of the driver")
            driver.wait()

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
        return sum(count for fault, count in self.landed.items() if fault.startswith("SIGKILL"))


def inject(folder, kills, seed):
    """The faults that landed, once the store has been found identical to an undisturbed one."""
    stormy, calm = (Storm(folder / name, seed) for name in ("stormy", "calm"))
    for storm in (stormy, calm):
        storm.folder.mkdir()
    stage = 0
    # Each stage asks for more, so that there is work to interrupt however fast the machine is.
    while stage < 2 or stormy.kills < kills:
        study = FIRST | (GROWTH if stage else {}) | {"seed": seed, "replications": 20_001 + 30_333 * stage}
        for storm in (stormy, calm):
            storm.ask_for(study)
        for _ in range(1 + kills // 40):
            stormy.kill_while_preparing("kill during growth" if stage else "kill during creation")
        if stage == 1:
            stormy.fill_the_disk()
            stormy.kill_the_scheduler()
            stormy.cancel_a_slurm_job()
        while stormy.kills < (kills if stage else kills // 4):
            stormy.kill_at_random()
            if not StoreReader(stormy.store).partial:
                break
        stormy.finish()
        calm.finish()
        ours, theirs = contents(stormy.store), contents(calm.store)
        assert [key for key in ours | theirs if ours.get(key) != theirs.get(key)] == []
        stage += 1
        print(f"Stage {stage}: {len(ours)} files identical after {stormy.kills} random kills.", flush=True)
    return stormy.landed


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=100, help="random SIGKILLs of the driver or a worker")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        landed = inject(Path(folder), arguments.kills, arguments.seed)
    print("Bit-identical to an undisturbed run after:")
    for fault, count in landed.most_common():
        print(f"  {count:4} x {fault}")


if __name__ == "__main__":
    main()
