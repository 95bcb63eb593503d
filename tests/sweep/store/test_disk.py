"""The order in which files reach the disk, and which tiles a listing finds."""

import ctypes
import errno
import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from sweep import StoreError
from sweep.execution.planner import Planner
from sweep.store import disk
from sweep.store.files import files_at
from sweep.store.snapshot import Snapshot
from sweep.store.tiles import Tile, tiles_with
from sweep.study.design import read_design
from tests.sweep.stores import EXPONENTIAL, contents, run_here

STEPS = {"a/1": b"1", "a/2": b"22", "b/1": b""}, {"c/1": b"3"}, {"d/1": b"4"}


@pytest.fixture
def together(monkeypatch):
    if not hasattr(disk._libc(), "syncfs"):
        pytest.skip("this system has no syncfs")
    monkeypatch.setattr(disk, "_MANY_FILES", 2)
    monkeypatch.setattr(disk, "_syncs_whole", lambda device: True)


@pytest.mark.parametrize("way", ["singly", "together"])
def test_a_file_is_synced_before_its_rename_and_a_step_before_the_next(way, request, tmp_path, monkeypatch):
    synced, unsynced_renames, renamed = set(), set(), []
    fsync, replace = os.fsync, Path.replace

    def watched_fsync(descriptor):
        fsync(descriptor)
        synced.add(inode := os.fstat(descriptor).st_ino)
        unsynced_renames.difference_update([key for key in unsynced_renames if key[0] == inode])

    def syncfs(descriptor):
        synced.update(path.stat().st_ino for path in tmp_path.rglob("*"))
        return libc.syncfs(descriptor)

    def watched_replace(partial, path):
        key = Path(path).relative_to(tmp_path).as_posix()
        (step,) = (number for number, step in enumerate(STEPS) if key in step)
        assert partial.stat().st_ino in synced
        assert all(earlier == step for _, earlier in unsynced_renames)
        unsynced_renames.add((partial.parent.stat().st_ino, step))
        renamed.append(step)
        replace(partial, path)

    if way == "together":
        request.getfixturevalue("together")
        libc = disk._libc()
        monkeypatch.setattr(disk, "_libc", lambda: SimpleNamespace(syncfs=syncfs))
    monkeypatch.setattr(os, "fsync", watched_fsync)
    monkeypatch.setattr(Path, "replace", watched_replace)
    files_at(tmp_path).write(*STEPS)
    assert (renamed, unsynced_renames) == ([0, 0, 0, 1, 2], set())
    assert contents(tmp_path) == STEPS[0] | STEPS[1] | STEPS[2]


def test_a_failed_sync_of_the_file_system_changes_nothing(together, tmp_path, monkeypatch):
    def failing(descriptor):
        ctypes.set_errno(errno.EIO)
        return -1

    files_at(tmp_path).write({"a/1": b"old"})
    monkeypatch.setattr(disk, "_libc", lambda: SimpleNamespace(syncfs=failing))
    with pytest.raises(StoreError, match=os.strerror(errno.EIO)):
        files_at(tmp_path).write(*STEPS)
    assert contents(tmp_path) == {"a/1": b"old"}


@pytest.mark.parametrize(
    ("kind", "release"), [("nfs4", "6.1.0"), ("fuse.sshfs", "6.1"), ("ext4", "4.18.0-5")]
)
def test_a_whole_file_system_is_synced_only_where_that_is_as_safe(kind, release, tmp_path, monkeypatch):
    def syncs_whole(kind, release):
        mount = SimpleNamespace(fstype=kind, mountpoint=tmp_path)
        monkeypatch.setattr(disk.psutil, "disk_partitions", lambda: [mount])
        monkeypatch.setattr(disk, "os", SimpleNamespace(uname=lambda: SimpleNamespace(release=release)))
        return disk._syncs_whole.__wrapped__(tmp_path.stat().st_dev)

    monkeypatch.setattr(disk, "sys", SimpleNamespace(platform="linux"))
    assert syncs_whole("ext4", "5.10.0") and not syncs_whole(kind, release)


def test_tiles_that_are_planned_from_a_listing_have_the_jobs_that_reading_each_gives(tmp_path):
    study = {"n": [5, 6], "replications": 150_500, "model": EXPONENTIAL}
    path = run_here(study, tmp_path / "s.zarr", keep=lambda job: (job.scenario, job.block) == (1, 70))
    store = Snapshot.read(files_at(path))
    planner = Planner(read_design(study), store.axes)
    assert tiles_with(store.files, ["ledger"]) == {store.tile_of(1, 70)} == {(1, 2)}
    expected = [(position, planner._jobs(Tile(store, position))) for position in store.asked_tiles()]
    assert list(planner.pending(store)) == expected
    assert sum(job.replicates for _, jobs in expected for job in jobs) == 2 * 150_500 - 1000
