"""Puts local files in place so that a kill or a power cut leaves each one whole, old or new."""

import ctypes
import errno
import os
import re
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import TypeVar

import psutil

PARTIAL = ".partial"
T = TypeVar("T")

READ_SECONDS, _CHANGE_SECONDS = 2.0, 30.0
"""How long a refusal is waited out. A rename blocks reading for an instant; a scan takes longer."""
_SYNCS_AT_ONCE = 8
"""A sync is mostly a wait, and a disk or a server takes many together."""
_MANY_FILES = 64
"""From this many, one sync of the whole file system takes their place. It needs a tenth of the disk's
operations, but also waits for whatever other programs have written."""
_SYNCED_WHOLE = ("ext4", "xfs", "btrfs")
"""Where that promises as much as a sync of each file. Over a network or through FUSE it need not."""
_REPORTING_KERNEL = (5, 8)
"""The first Linux whose syncfs reports a write that failed."""


def patiently(action: Callable[[], T], seconds: float | None = None) -> T:
    """Windows refuses to touch a file while a reader or a virus scanner has it open, so try again."""
    deadline, pause = time.monotonic() + (seconds or _CHANGE_SECONDS), 0.005
    while True:
        try:
            return action()
        except OSError as error:
            is_refusal = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not is_refusal or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.5)


def replace_files(
    root: Path, steps: Sequence[Mapping[str, bytes]], before_each: Callable[[], None] = lambda: None
) -> None:
    """Write and sync all under other names. Then rename them, each step for good before the next begins."""
    staged = {root / (key + PARTIAL): content for step in steps for key, content in step.items()}
    folders = [{root / name for name in {key.rpartition("/")[0] for key in step}} for step in steps]
    every = {folder for some in folders for folder in some}
    try:
        for folder in [folder for folder in every if not folder.is_dir()]:
            folder.mkdir(parents=True, exist_ok=True)
            _sync_folder(folder.parent)
        _stage(staged, every)
        partials = iter(staged)
        for step, touched in zip(steps, folders, strict=True):
            before_each()
            for _ in step:
                _rename(next(partials))
            for folder in touched:
                _sync_folder(folder)
    except OSError:
        for partial in staged:
            with suppress(OSError):  # the next run removes it
                partial.unlink()
        raise


def remove(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))
    _sync_folder(path.parent)


def _stage(contents: Mapping[Path, bytes], folders: Collection[Path]) -> None:
    if len(contents) >= _MANY_FILES and all(_syncs_whole(folder.stat().st_dev) for folder in folders):
        _stage_together(contents, folders)
    elif len(contents) > 1:
        with ThreadPoolExecutor(_SYNCS_AT_ONCE) as threads:
            list(threads.map(_write, contents, contents.values()))
    else:
        list(map(_write, contents, contents.values()))


def _stage_together(contents: Mapping[Path, bytes], folders: Collection[Path]) -> None:
    with ExitStack() as stack:
        # Opened first, since syncfs reports the failures since then.
        descriptors = []
        for folder in {folder.stat().st_dev: folder for folder in folders}.values():
            descriptors.append(os.open(folder, os.O_RDONLY))
            stack.callback(os.close, descriptors[-1])
        for path, content in contents.items():
            _write(path, content, sync=False)
        for descriptor in descriptors:
            if _libc().syncfs(descriptor):
                raise OSError(code := ctypes.get_errno(), os.strerror(code))
            os.fsync(descriptor)  # without a journal, ext4 writes its inodes after emptying the disk's cache


def _write(path: Path, content: bytes, sync: bool = True) -> None:
    # Unbuffered, for fewer system calls: after each, the thread must queue for the GIL.
    with patiently(lambda: path.open("wb", buffering=0), READ_SECONDS) as file:
        rest = memoryview(content)
        while rest:
            rest = rest[file.write(rest) :]
        if sync:
            os.fsync(file.fileno())


def _rename(partial: Path) -> None:
    patiently(lambda: partial.replace(str(partial).removesuffix(PARTIAL)))


def _sync_folder(folder: Path) -> None:
    """Make renames durable. Windows and some network file systems cannot, and do not need to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@cache
def _syncs_whole(device: int) -> bool:
    if sys.platform != "linux":
        return False
    if tuple(map(int, re.findall(r"\d+", os.uname().release)[:2])) < _REPORTING_KERNEL:
        return False
    for mount in psutil.disk_partitions():
        with suppress(OSError):
            if mount.fstype in _SYNCED_WHOLE and Path(mount.mountpoint).stat().st_dev == device:
                return True
    return False


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None, use_errno=True)
