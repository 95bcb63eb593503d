"""Worker processes on this machine.

They are plain subprocesses rather than a LocalCluster's. That way a script needs no `__main__`
guard, Ctrl-C reaches the driver alone, stopping waits for no task, and there is no nanny to set
MALLOC_TRIM_THRESHOLD_, under which each large NumPy temporary is paged in afresh.
"""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from clusters.backends import logs
from clusters.backends.started import (
    LOOPBACK,
    NO_DASHBOARD,
    WORKER_ENVIRONMENT,
    Notify,
    Started,
    dashboard_link,
    open_client,
    quiet_dask,
    start_scheduler,
)
from clusters.errors import ClusterError
from clusters.specs import Local

if TYPE_CHECKING:
    from distributed import Scheduler

_MOST_FAILED_STARTS = 3
_STOP_SECONDS = 10
_CREATE_NEW_PROCESS_GROUP = 0x200


@contextmanager
def start(spec: Local, notify: Notify, dashboard: bool, preload: Sequence[str]) -> Iterator[Started]:
    with ExitStack() as stack:
        # Windows cannot remove a log that a dying worker or a virus scanner still has open.
        folder = stack.enter_context(
            tempfile.TemporaryDirectory(prefix="lifesweep-", ignore_cleanup_errors=True)
        )
        processes = _Processes(Path(folder), notify, preload)
        stack.callback(processes.stop)
        processes.start(spec.workers or cores())
        # Only now, so that the workers and the driver import it side by side.
        from distributed import Security

        stack.enter_context(quiet_dask())
        cluster = start_scheduler(Security(require_encryption=False), dashboard, host=LOOPBACK, port=0)
        stack.callback(cluster.close)
        processes.join(cluster.scheduler)
        client = stack.enter_context(open_client(cluster))
        stack.callback(processes.stop)  # first, or closing the scheduler would wait for their tasks
        link = dashboard_link(cluster.scheduler.http_server.port)
        yield Started(client, processes.awaited, link if dashboard else None)


def cores() -> int:
    """Those that this process may use."""
    from dask.system import CPU_COUNT

    return int(CPU_COUNT)


@dataclass
class _Worker:
    name: str
    tether: subprocess.Popen[bytes]
    log: Path
    failed_starts: int
    """Of its predecessors, in a row."""
    joined: bool = False

    def release(self) -> None:
        """Have the tether kill it."""
        if self.tether.stdin:
            self.tether.stdin.close()
        if sys.platform != "win32":  # a process that the caller has forked holds the pipe open too
            self.tether.terminate()

    def end(self) -> None:
        self.release()
        try:
            self.tether.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self.tether.kill()
            self.tether.wait()
        if sys.platform != "win32":
            with suppress(OSError):  # what is left of its group, if the tether itself was killed
                os.killpg(self.tether.pid, signal.SIGKILL)


class _Processes:
    """Keeps workers alive, and replaces those that the scheduler has given up on."""

    def __init__(self, folder: Path, notify: Notify, preload: Sequence[str]) -> None:
        self._folder, self._notify, self._preload = folder, notify, preload
        self._address = folder / "address"
        self._address.touch()
        self._environment = os.environ | WORKER_ENVIRONMENT
        # With the driver's import path, a worker finds the modules that a user's estimator needs.
        self._environment["PYTHONPATH"] = os.pathsep.join(str(Path(entry).absolute()) for entry in sys.path)
        self._environment.pop("MALLOC_TRIM_THRESHOLD_", None)
        self._numbers = count()
        self._workers: list[_Worker] = []
        self._last_words = ""
        self._stopping = threading.Event()
        self._keeper: threading.Thread | None = None

    def start(self, workers: int) -> None:
        for _ in range(workers):
            self._workers.append(self._launch(0))

    def join(self, scheduler: "Scheduler") -> None:
        """Tell the workers where it is, and keep them alive from now on."""
        self._address.write_text(f"{scheduler.address}\n", encoding="ascii")
        self._keeper = threading.Thread(target=self._keep_alive, args=(scheduler,), daemon=True)
        self._keeper.start()

    def awaited(self) -> str:
        if all(worker.failed_starts >= _MOST_FAILED_STARTS for worker in self._workers):
            raise ClusterError(f"Worker processes fail to start: {self._last_words}")
        return "worker processes to start on this machine"

    def stop(self) -> None:
        self._stopping.set()
        if self._keeper and self._keeper.is_alive():
            self._keeper.join()
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.release()
        for worker in workers:
            if worker.failed_starts < _MOST_FAILED_STARTS:  # else it has ended, and its id may be another's
                worker.end()

    def _launch(self, failed_starts: int) -> _Worker:
        name = f"worker-{next(self._numbers)}"
        options = {
            "name": name,
            "host": LOOPBACK,
            "nthreads": 1,
            "memory_limit": 0,
            "death_timeout": 60,
            "local_directory": str(self._folder),
            "security": {"require_encryption": False},
            **NO_DASHBOARD,
        }
        command = [sys.executable, "-P", "-m", "clusters.tether", "-m", "clusters.backends.local_worker"]
        command += [str(self._address), json.dumps({"cls": "distributed.Worker", "opts": options})]
        command += self._preload
        path = self._folder / f"{name}.log"
        with path.open("wb") as log:
            tether = subprocess.Popen(
                command, env=self._environment, stdin=subprocess.PIPE, stdout=log, stderr=log, **_detached()
            )
        return _Worker(name, tether, path, failed_starts)

    def _keep_alive(self, scheduler: "Scheduler") -> None:
        while not self._stopping.wait(0.1):
            for slot, worker in enumerate(self._workers):
                is_known = worker.name in scheduler.aliases
                worker.joined |= is_known
                is_lost = worker.tether.poll() is not None or (worker.joined and not is_known)
                if is_lost and worker.failed_starts < _MOST_FAILED_STARTS:
                    try:
                        self._replace(slot, worker)
                    except OSError as error:  # no room on the disk, or for another process
                        worker.failed_starts += 1
                        self._last_words = str(error)

    def _replace(self, slot: int, worker: _Worker) -> None:
        status = worker.tether.poll()
        worker.end()
        log = logs.tail(worker.log)
        if (status or 0) > 0 and not (worker.joined or "Registered to" in log):
            worker.failed_starts += 1
            self._last_words = logs.last_words(log)
        else:
            worker.failed_starts = 0
            if (fault := logs.last_fault(log)) and fault != self._last_words:
                self._last_words = fault
                self._notify(f"A worker has ended, and is replaced. Its log says: {fault}")
        if worker.failed_starts < _MOST_FAILED_STARTS:
            self._workers[slot] = self._launch(worker.failed_starts)


def _detached() -> dict[str, Any]:
    """Arguments of Popen for a process that the terminal's Ctrl-C does not reach."""
    if sys.platform == "win32":
        return {"creationflags": _CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}
