"""One writer in a folder, on file systems whose locks are missing or bind one machine only."""

import errno
import fcntl
import json
import os
import sys
from types import SimpleNamespace

import pytest

from sweep import StoreError
from sweep.store import lease, lock
from sweep.store.files import files_at


def hold(store):
    return lock.write_lock(files_at(store), lambda message: None)


def assert_one_writer(store):
    for _ in range(2):
        assert not lock.is_being_written(files_at(store))
        with hold(store):
            assert lock.is_being_written(files_at(store))
            with pytest.raises(StoreError, match="Another run"), hold(store):
                pass
    assert [path.name for path in store.parent.iterdir()] == [f"{store.name}.lock"]


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL])
def test_a_file_system_without_locks(code, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    assert_one_writer(tmp_path / "new folder" / "s.zarr")


def test_the_lock_of_windows(tmp_path, monkeypatch):
    def locking(descriptor, mode, length):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            raise PermissionError(errno.EACCES, "Permission denied") from None

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(lock, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(lock, "_PAUSE_SECONDS", 0)
    assert_one_writer(tmp_path / "s.zarr")


def test_a_lock_that_binds_one_machine_admits_no_writer_from_another(tmp_path, monkeypatch):
    """As under Lustre's localflock, where each machine is granted the lock."""
    store, record = tmp_path / "s.zarr", tmp_path / "s.zarr.lease"
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    with hold(store):
        theirs = json.loads(record.read_text()) | {"host": "elsewhere"}
    record.write_text(json.dumps(theirs))
    assert lock.is_being_written(files_at(store))

    def renew(message):
        record.write_text(json.dumps(theirs | {"time": theirs["time"] + 5}))

    with pytest.raises(StoreError, match="on elsewhere"), lock.write_lock(files_at(store), renew):
        pass
    monkeypatch.setattr(lease, "HEARTBEAT", 0.02)
    for dead in (json.dumps(theirs), "", "[]"):
        record.write_text(dead)
        with hold(store):
            assert json.loads(record.read_text())["pid"] == os.getpid()


def test_a_writer_that_was_replaced_writes_no_more(tmp_path, monkeypatch):
    files = files_at(tmp_path / "s.zarr")
    with lock.write_lock(files, print):
        monkeypatch.setattr(lease, "HEARTBEAT", 0)  # as if the machine had slept past its renewals
        (tmp_path / "s.zarr.lease").write_text(json.dumps({"token": "another"}))
        with pytest.raises(StoreError, match="taken over"):
            files.write({"zarr.json": b"{}"})
    assert (tmp_path / "s.zarr.lease").exists() and not files.path.exists()
