"""One writer at a time. The lock stands beside the store, where Zarr does not stumble on it."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from sweep.errors import StoreError
from sweep.store.files import Bucket, Files, Folder, reported

HEARTBEAT = 5.0
"""Seconds between renewals of a lease. One that misses six is dead."""


def write_lock(files: Files, notify: Callable[[str], None]) -> AbstractContextManager[None]:
    return _file_lock(files) if isinstance(files, Folder) else _Lease(files).held(notify)


def is_being_written(files: Files) -> bool:
    if isinstance(files, Bucket):
        holder = _Lease(files).holder()
        return holder is not None and _is_alive(holder) is not False and time.time() - holder["time"] < 60
    if not _lock_path(files).exists():
        return False
    try:
        with FileLock(_lock_path(files), timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def _lock_path(folder: Folder) -> Path:
    return Path(f"{folder.path.resolve()}.lock")


def _in_use(files: Files, by: str = "") -> StoreError:
    return StoreError(
        f"Another run{by} is writing to {files.name}. Wait for it or stop it; `sweep status` shows how far "
        "it is."
    )


@contextmanager
def _file_lock(folder: Folder) -> Iterator[None]:
    """The operating system releases it when its holder dies."""
    lock = FileLock(_lock_path(folder))
    with reported("make the lock", f"{folder.name}.lock"):
        try:
            lock.acquire(timeout=1)  # `sweep status` holds it for an instant
        except Timeout:
            raise _in_use(folder) from None
    try:
        yield
    finally:
        lock.release()


class _Lease:
    """An object that its holder keeps renewing. Whether it does is seen without comparing clocks."""

    def __init__(self, bucket: Bucket) -> None:
        self._bucket, self._path = bucket, f"{bucket.root.rstrip('/')}.lock"
        self._token = uuid.uuid4().hex
        self._renewed = time.monotonic()
        self._lost = False

    def holder(self) -> dict[str, Any] | None:
        with reported("read", self._bucket.name, Exception):
            try:
                return json.loads(self._bucket.system.cat_file(self._path))
            except FileNotFoundError:
                return None
            except ValueError:  # half written, on a file system without atomic writes
                return {"token": "", "host": "", "pid": 0, "time": 0}

    @contextmanager
    def held(self, notify: Callable[[str], None]) -> Iterator[None]:
        if holder := self.holder():
            self._wait_out(holder, notify)
        with reported("write to", self._bucket.name, Exception):
            if holder and self.holder() == holder:
                self._bucket.system.rm_file(self._path)
            with suppress(FileExistsError):
                self._put("create")
        if holder:
            time.sleep(HEARTBEAT / 5)  # another run may be replacing the same dead lease
        if not self._is_ours():
            raise _in_use(self._bucket)
        stop = threading.Event()
        keeper = threading.Thread(target=self._keep, args=(stop,), daemon=True)
        keeper.start()
        self._bucket.before_writing = self._confirm
        try:
            yield
        finally:
            stop.set()
            keeper.join()
            with suppress(Exception):  # it expires anyway
                if self._is_ours():
                    self._bucket.system.rm_file(self._path)

    def _wait_out(self, holder: dict[str, Any], notify: Callable[[str], None]) -> None:
        alive = _is_alive(holder)
        if alive is None:
            notify(
                f"A run on {holder['host']} has locked this store. Checking for up to {6 * HEARTBEAT:g} s "
                "whether it is alive."
            )
            deadline = time.monotonic() + 6 * HEARTBEAT
            while (now := self.holder()) == holder and time.monotonic() < deadline:
                time.sleep(HEARTBEAT / 5)
            alive = now not in (holder, None)
        if alive:
            raise _in_use(self._bucket, f" (process {holder['pid']} on {holder['host']})")

    def _put(self, mode: str) -> None:
        began = time.monotonic()
        holder = {"token": self._token, "host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}
        holder["started"] = psutil.Process().create_time()
        self._bucket.system.pipe_file(self._path, json.dumps(holder).encode(), mode=mode)
        self._renewed = began

    def _is_ours(self) -> bool:
        return (self.holder() or {}).get("token") == self._token

    def _keep(self, stop: threading.Event) -> None:
        while not self._lost and not stop.wait(HEARTBEAT):
            with suppress(Exception):  # the next beat tries again, and `_confirm` guards the meantime
                self._lost = not self._is_ours()
                if not self._lost:
                    self._put("overwrite")

    def _confirm(self) -> None:
        """A driver that was cut off or asleep may have been replaced, and must then write no more."""
        if self._lost or (time.monotonic() - self._renewed > 3 * HEARTBEAT and not self._is_ours()):
            raise StoreError(f"Another run has taken over {self._bucket.name}, so this one has stopped.")


def _is_alive(holder: dict[str, Any]) -> bool | None:
    """Whether the holder's process is running; None if it is on another machine."""
    if holder["host"] != socket.gethostname():
        return None
    try:
        process = psutil.Process(holder["pid"])
        return process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - holder["started"]) < 5
    except psutil.NoSuchProcess:
        return False
