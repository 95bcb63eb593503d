"""Worker processes on this machine.

They are plain subprocesses rather than a LocalCluster's. That way a script needs no `__main__`
guard, Ctrl-C reaches the driver alone, stopping waits for no task, and there is no nanny to set
MALLOC_TRIM_THRESHOLD_, under which each large NumPy temporary is paged in afresh.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dask.system import CPU_COUNT
from distributed import Security

from clusters.backends.started import (
    LOOPBACK,
    NO_DASHBOARD,
    WORKER_ENVIRONMENT,
    Started,
    open_client,
    quiet_dask,
    start_scheduler,
)
from clusters.errors import ClusterError
from clusters.specs import Local

_MOST_FAILED_STARTS = 3


@contextmanager
def start(spec: Local) -> Iterator[Started]:
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lifesweep-")))
        cluster = start_scheduler(Security(require_encryption=False), host=LOOPBACK, port=0)
        stack.callback(cluster.close)
        client = stack.enter_context(open_client(cluster))
        processes = _Processes(cluster.scheduler_address, spec.workers or CPU_COUNT, folder)
        stack.callback(processes.stop)
        yield Started(client, processes.awaited)


class _Processes:
    """Keeps `count` workers alive."""

    def __init__(self, address: str, count: int, folder: Path) -> None:
        options = {
            "host": LOOPBACK,
            "nthreads": 1,
            "memory_limit": 0,  # tasks are small, and a worker paused for its memory never resumes
            "death_timeout": 60,
            "local_directory": str(folder),
            "security": {"require_encryption": False},
            **NO_DASHBOARD,
        }
        worker = json.dumps({"cls": "distributed.Worker", "opts": options})
        self._command = [sys.executable, "-P", "-m", "clusters.tether"]
        self._command += ["-m", "distributed.cli.dask_spec", address, "--spec", worker]
        self._environment = os.environ | WORKER_ENVIRONMENT
        # With the driver's import path, a worker finds the modules that a user's estimator needs.
        self._environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        self._logs = [folder / f"worker-{slot}.log" for slot in range(count)]
        self._failed_starts = [0] * count
        self._last_words = ""
        self._processes = [self._launch(slot) for slot in range(count)]
        self._stopping = threading.Event()
        self._keeper = threading.Thread(target=self._keep_alive, daemon=True)
        self._keeper.start()

    def awaited(self) -> str:
        if min(self._failed_starts) >= _MOST_FAILED_STARTS:
            raise ClusterError(f"Worker processes fail to start: {self._last_words}")
        return "worker processes to start on this machine"

    def stop(self) -> None:
        self._stopping.set()
        self._keeper.join()
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.communicate()

    def _launch(self, slot: int) -> subprocess.Popen[bytes]:
        with self._logs[slot].open("wb") as log:
            return subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )

    def _keep_alive(self) -> None:
        while not self._stopping.wait(0.1):
            for slot, process in enumerate(self._processes):
                if process.poll() is not None and self._failed_starts[slot] < _MOST_FAILED_STARTS:
                    try:
                        self._replace(slot)
                    except OSError as error:  # no room on the disk, or for another process
                        self._failed_starts[slot] += 1
                        self._last_words = str(error)

    def _replace(self, slot: int) -> None:
        process = self._processes[slot]
        if process.stdin:
            process.stdin.close()
        log = self._logs[slot].read_text(errors="replace").strip()
        if process.returncode > 0 and "Registered to" not in log:
            self._failed_starts[slot] += 1
            self._last_words = log.rpartition("\n")[2]
        else:
            self._failed_starts[slot] = 0
        self._processes[slot] = self._launch(slot)
