"""One writer at a time. The lock stands beside the store, where Zarr does not stumble on it.

Every writer holds a lease. In a folder it also takes the operating system's lock, which is certain
where it works; but some file systems have none, and on others it binds only one machine.
"""

import errno
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sweep.store.files import Files, Folder, reported
from sweep.store.lease import Lease, in_use

_HELD = (errno.EAGAIN, errno.EWOULDBLOCK, errno.EACCES, errno.EDEADLK)
"""Any other error means that the file system has no locks."""
_TRIES, _PAUSE_SECONDS = 20, 0.05
"""`sweep status` holds the lock for an instant."""


@contextmanager
def write_lock(files: Files, notify: Callable[[str], None]) -> Iterator[None]:
    with ExitStack() as stack:
        if isinstance(files, Folder):
            path = _lock_path(files)
            with reported("make the lock", f"{files.name}.lock"):
                path.parent.mkdir(parents=True, exist_ok=True)
                descriptor = stack.enter_context(_opened(path, os.O_RDWR | os.O_CREAT))
            for _ in range(_TRIES):
                if not _is_refused(descriptor):
                    break
                time.sleep(_PAUSE_SECONDS)
            else:
                raise in_use(files)
        stack.enter_context(Lease(files).held(notify))
        yield


def is_being_written(files: Files) -> bool:
    if isinstance(files, Folder):
        with suppress(OSError), _opened(_lock_path(files), os.O_RDONLY) as descriptor:
            if _is_refused(descriptor, shared=True):
                return True
    return Lease(files).seems_held()


def _lock_path(folder: Folder) -> Path:
    return Path(f"{folder.path.resolve()}.lock")


@contextmanager
def _opened(path: Path, flags: int) -> Iterator[int]:
    """Closing the file releases its lock, as does the death of the process."""
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _is_refused(descriptor: int, shared: bool = False) -> bool:
    """Try to take the lock, and say whether someone else has it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in _HELD
    return False
