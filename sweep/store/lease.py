"""A record that a store's writer keeps renewing. Whether it does is seen without comparing clocks."""

import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from sweep.errors import StoreError
from sweep.store.disk import patiently, replace_files
from sweep.store.files import INNER_LOCK, Bucket, Files, Folder, reported

HEARTBEAT = 5.0
"""Seconds between renewals. A lease that misses six is dead."""
_SEEMS_DEAD_SECONDS = 60
"""By the holder's clock, which is good enough for `sweep status`."""
_SAME_START_SECONDS = 5
"""A process's starting time, which tells it from a later one with its id, moves when the clock is set."""
_UNREADABLE = {"token": "", "host": "another machine", "pid": 0, "time": 0}


def in_use(files: Files, by: str = "") -> StoreError:
    return StoreError(
        f"Another run{by} is writing to {files.name}. Wait for it or stop it; `sweep status` shows how far "
        "it is."
    )


class _File:
    def __init__(self, folder: Folder) -> None:
        self._path = Path(f"{folder.path.resolve()}.lease")

    def read(self) -> bytes:
        return patiently(self._path.read_bytes, HEARTBEAT)

    def create(self, content: bytes) -> bool:
        """Raises FileExistsError, or returns whether a rival would have been refused for certain."""
        file = self._path.open("xb")
        try:
            with file:
                file.write(content)
        except OSError:
            self.remove()
            raise
        return True

    def replace(self, content: bytes) -> None:
        replace_files(self._path.parent, [{self._path.name: content}])

    def remove(self) -> None:
        patiently(self._path.unlink)


class _Object:
    def __init__(self, bucket: Bucket) -> None:
        root = bucket.root.rstrip("/")
        # Beside a whole bucket there is only another bucket.
        self._system, self._path = bucket.system, f"{root}.lock" if "/" in root else f"{root}/{INNER_LOCK}"

    def read(self) -> bytes:
        return bytes(self._system.cat_file(self._path))

    def create(self, content: bytes) -> bool:
        try:
            self._system.pipe_file(self._path, content, mode="create")
        except FileExistsError:
            raise
        except Exception:  # a server without conditional writes; any other fault comes again
            with suppress(FileNotFoundError):
                self.read()
                raise FileExistsError from None
            self.replace(content)
            return False
        try:  # some servers ignore the condition
            self._system.pipe_file(self._path, content, mode="create")
        except OSError as error:
            return isinstance(error, FileExistsError)
        return False

    def replace(self, content: bytes) -> None:
        self._system.pipe_file(self._path, content)

    def remove(self) -> None:
        self._system.rm_file(self._path)


class Lease:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._record = _File(files) if isinstance(files, Folder) else _Object(files)
        self._token = uuid.uuid4().hex
        self._renewed = _clocks()
        self._lost = False

    def seems_held(self) -> bool:
        holder = self._holder()
        if holder is None or _is_alive(holder) is False:
            return False
        return bool(time.time() - holder["time"] < _SEEMS_DEAD_SECONDS)

    @contextmanager
    def held(self, notify: Callable[[str], None]) -> Iterator[None]:
        self._take(notify)
        stop = threading.Event()
        keeper = threading.Thread(target=self._keep, args=(stop,), daemon=True)
        keeper.start()
        self._files.before_writing = self._confirm
        try:
            yield
        finally:
            self._files.before_writing = lambda: None
            stop.set()
            keeper.join()
            with suppress(Exception):  # it expires anyway
                if self._is_ours():
                    self._record.remove()

    def _take(self, notify: Callable[[str], None]) -> None:
        if holder := self._holder():
            self._wait_out(holder, notify)
        is_certain = False
        with reported("write to", self._files.name, Exception):
            if holder and self._holder() == holder:
                with suppress(FileNotFoundError):
                    self._record.remove()
            self._renewed = _clocks()
            with suppress(FileExistsError):
                is_certain = self._record.create(self._content())
        if holder or not is_certain:
            time.sleep(HEARTBEAT / 5)  # another run may be taking it at this moment; the last to write wins
        if not self._is_ours():
            raise in_use(self._files)

    def _holder(self) -> dict[str, Any] | None:
        with reported("read", self._files.name, Exception):
            try:
                return _UNREADABLE | json.loads(self._record.read())
            except (FileNotFoundError, NotADirectoryError):
                return None
            except (ValueError, TypeError):  # half written
                return _UNREADABLE

    def _wait_out(self, holder: dict[str, Any], notify: Callable[[str], None]) -> None:
        alive = _is_alive(holder)
        if alive is None:
            notify(
                f"A run on {holder['host']} has locked this store. Checking for up to {6 * HEARTBEAT:g} s "
                "whether it is alive."
            )
            deadline = time.monotonic() + 6 * HEARTBEAT
            while (now := self._holder()) == holder and time.monotonic() < deadline:
                time.sleep(HEARTBEAT / 5)
            alive = now not in (holder, None)
        if alive:
            raise in_use(self._files, f" (process {holder['pid']} on {holder['host']})")

    def _content(self) -> bytes:
        holder = {"token": self._token, "host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}
        return json.dumps(holder | {"started": psutil.Process().create_time()}).encode()

    def _is_ours(self) -> bool:
        return (self._holder() or {}).get("token") == self._token

    def _keep(self, stop: threading.Event) -> None:
        while not self._lost and not stop.wait(HEARTBEAT):
            with suppress(Exception):  # the next beat tries again, and `_confirm` guards the meantime
                began = _clocks()
                self._lost = not self._is_ours()
                if not self._lost:
                    self._record.replace(self._content())
                    self._renewed = began

    def _confirm(self) -> None:
        """A driver that was cut off or asleep may have been replaced, and must then write no more."""
        age = max(now - then for now, then in zip(_clocks(), self._renewed, strict=True))
        if self._lost or (age > 3 * HEARTBEAT and not self._is_ours()):
            raise StoreError(f"Another run has taken over {self._files.name}, so this one has stopped.")


def _clocks() -> tuple[float, float]:
    """The first stands still while a laptop sleeps, and the second can be set back."""
    return time.monotonic(), time.time()


def _is_alive(holder: dict[str, Any]) -> bool | None:
    """Whether the holder's process is running; None if that cannot be seen from here."""
    if holder["host"] != socket.gethostname():
        return None
    try:
        process = psutil.Process(holder["pid"])
        is_same = abs(process.create_time() - holder["started"]) < _SAME_START_SECONDS
        return is_same and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
    except psutil.AccessDenied:
        return None
