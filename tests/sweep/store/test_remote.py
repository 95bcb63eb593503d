"""Stores behind URLs, against a real S3 server on loopback."""

import errno
import json
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import sweep
from estimators import InputError
from sweep.execution.repair import find_faults
from sweep.store import journal, lease, lock
from sweep.store.files import files_at
from tests.sweep.stores import SMALL, by_label, contents, run_here

SECRET = "not-a-real-secret"


@pytest.fixture(scope="module")
def s3():
    s3fs, moto = pytest.importorskip("s3fs"), pytest.importorskip("moto.server")
    server = moto.ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    with pytest.MonkeyPatch.context() as environment:
        settings = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
            "AWS_ACCESS_KEY_ID": "test",
            "AWS_SECRET_ACCESS_KEY": SECRET,
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_CONFIG_FILE": "",
            "AWS_SHARED_CREDENTIALS_FILE": "",
            "NO_PROXY": "127.0.0.1",
        }
        for name, value in settings.items():
            environment.setenv(name, value)
        for name in ("AWS_PROFILE", "AWS_ENDPOINT_URL_S3", "AWS_SESSION_TOKEN", "FSSPEC_S3_ENDPOINT_URL"):
            environment.delenv(name, raising=False)
        s3fs.S3FileSystem.clear_instance_cache()
        system = s3fs.S3FileSystem(use_listings_cache=False)
        system.mkdir("studies")
        yield system
        s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.mark.slow
def test_a_study_runs_grows_and_is_repaired_on_s3(s3, client, cli, tmp_path):
    url, grown = "s3://studies/small.zarr", SMALL | {"replications": 1500, "targets": "mean"}
    for study in (SMALL, grown):
        results = sweep.run(study, url, cluster=client, progress=False)
        run_here(study, tmp_path / "local.zarr")
    assert results.summary().equals(sweep.open(tmp_path / "local.zarr").summary())
    assert results.replicates.estimate.equals(sweep.open(tmp_path / "local.zarr").replicates.estimate)
    s3.rm_file("studies/small.zarr/estimate/c.0.0.0.0")
    assert cli("summary", url).status == 1
    assert cli("verify", url, "--repair", "--cluster", client.scheduler.address).status == 0
    assert "complete" in cli("status", url).out
    s3.get("studies/small.zarr/", str(tmp_path / "copy.zarr"), recursive=True)
    assert contents(tmp_path / "copy.zarr") == contents(tmp_path / "local.zarr")
    assert not any(SECRET.encode() in content for content in contents(tmp_path / "copy.zarr").values())
    assert not s3.exists("studies/small.zarr.lock")


@pytest.mark.slow
def test_a_refresh_that_was_stopped_is_finished_on_s3(s3, revise, monkeypatch, tmp_path):
    url, study = "s3://studies/refreshed.zarr", SMALL | {"replications": 10}
    run_here(study, url, change=lambda computed: computed._replace(values=2 * computed.values))
    revise({"on_mle": True, "methods": ["conjugate"]})
    with monkeypatch.context() as stopped:
        stopped.setattr(journal, "finish", lambda *_: None)
        run_here(study, url, refresh=True)
    fresh = sweep.open(run_here(study, tmp_path / "fresh.zarr")).summary("mse")
    assert files_at(url).keys(journal.FOLDER)
    assert sweep.open(url).summary("mse").equals(fresh)
    assert sweep.open(run_here(study, url)).summary("mse").equals(fresh)
    assert (files_at(url).keys(journal.FOLDER), find_faults(files_at(url))) == ([], [])


def test_someone_elses_objects_and_a_missing_bucket_are_refused(s3):
    s3.pipe("studies/theirs/notes.txt", b"mine")
    with pytest.raises(InputError, match="not a lifesweep store"):
        sweep.run(SMALL, "s3://studies/theirs")
    with pytest.raises(sweep.StoreError, match=r"Cannot write to s3://absent/s.zarr: .*bucket"):
        sweep.run(SMALL, "s3://absent/s.zarr")


def hold(url):
    return lock.write_lock(files_at(url), lambda message: None)


@pytest.mark.slow
def test_a_live_lease_blocks_and_a_dead_one_does_not(s3, monkeypatch):
    monkeypatch.setattr(lease, "HEARTBEAT", 0.2)
    url, key = "s3://studies/leased.zarr", "studies/leased.zarr.lock"
    with hold(url):
        ours = json.loads(s3.cat_file(key))
        assert lock.is_being_written(files_at(url))
        with pytest.raises(sweep.StoreError, match="Another run"), hold(url):
            pass
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    for dead in (ours | {"pid": ended.pid}, ours | {"host": "elsewhere"}):
        s3.pipe(key, json.dumps(dead).encode())
        with hold(url):
            assert json.loads(s3.cat_file(key))["token"] != ours["token"]

    s3.pipe(key, json.dumps(ours | {"host": "elsewhere"}).encode())
    renewal = threading.Timer(
        0.5, s3.pipe, (key, json.dumps(ours | {"host": "elsewhere", "time": 1}).encode())
    )
    renewal.start()
    with pytest.raises(sweep.StoreError, match="on elsewhere"), hold(url):
        pass
    renewal.join()


def test_a_writer_that_was_replaced_writes_no_more(s3, monkeypatch):
    files = files_at("s3://studies/asleep.zarr")
    with lock.write_lock(files, print):
        s3.pipe("studies/asleep.zarr.lock", json.dumps({"token": "another"}).encode())
        monkeypatch.setattr(lease, "HEARTBEAT", 0)  # as if the machine had slept past its renewals
        with pytest.raises(sweep.StoreError, match="taken over"):
            files.write({"zarr.json": b"{}"})


@pytest.mark.slow
def test_a_whole_bucket_is_a_store_with_its_lock_inside(s3):
    s3.mkdir("whole")
    with hold("s3://whole"):
        assert s3.find("whole") == ["whole/.lifesweep.lock"]
        assert lock.is_being_written(files_at("s3://whole/"))
        run_here(SMALL | {"replications": 10}, "s3://whole")
    assert find_faults(files_at("s3://whole")) == []
    assert not s3.exists("whole/.lifesweep.lock") and "whole.lock" not in s3.ls("")


def test_a_folder_marker_is_vacant_but_an_object_or_a_subfolder_is_not(s3):
    for key in ("marked/", "marked/.DS_Store", "only/", "object", "deep/", "deep/theirs/"):
        s3.call_s3("put_object", Bucket="studies", Key=key, Body=b"")
    vacant = {
        name: files_at(f"s3://studies/{name}").is_vacant() for name in ("marked", "only", "object", "deep")
    }
    assert vacant == {"marked": True, "only": True, "object": False, "deep": False}


@pytest.mark.parametrize("server", ["refuses", "ignores"])
def test_a_server_without_conditional_writes_admits_one_writer(s3, monkeypatch, server):
    url, put = f"s3://studies/{server}.zarr", type(s3)._call_s3

    async def call(system, *words, IfNoneMatch=None, **keys):
        if IfNoneMatch and server == "refuses":
            raise OSError(errno.ENOSYS, "A header you provided implies functionality that is not implemented")
        return await put(system, *words, **keys)

    monkeypatch.setattr(type(s3), "_call_s3", call)
    monkeypatch.setattr(lease, "HEARTBEAT", 0.2)
    with hold(url), pytest.raises(sweep.StoreError, match="Another run"), hold(url):
        pass

    def rival_writes_last(seconds):
        s3.pipe(f"studies/{server}.zarr.lock", json.dumps({"token": "rival"}).encode())

    monkeypatch.setattr(lease, "time", SimpleNamespace(**vars(time) | {"sleep": rival_writes_last}))
    with pytest.raises(sweep.StoreError, match="Another run"), hold(url):
        pass


def test_other_fsspec_urls(client, tmp_path):
    local = by_label(run_here(SMALL, tmp_path / "plain.zarr"))
    for url in ("memory://studies/s.zarr", (tmp_path / "with space.zarr").as_uri()):
        sweep.run(SMALL, url, cluster=client, progress=False)
        assert find_faults(files_at(url)) == []
        assert by_label(files_at(url).address) == local
    with pytest.raises(InputError, match="not a kind of URL") as raised:
        sweep.open(f"nonesuch://user:{SECRET}@127.0.0.1/s.zarr")
    assert SECRET not in str(raised.value)
