"""Workers that stop working without dying, and workers with other software."""

import asyncio
import os
from concurrent.futures import ThreadPoolExecutor

import dask
import pytest
from distributed import Client

import clusters
import estimators
import sweep
from clusters import fetching, stalls
from clusters.mapping import ordered_map
from sweep.execution.progress import Progress
from sweep.store.files import files_at
from sweep.store.header import read_header
from tests.clusters import servers
from tests.clusters.servers import dask_scheduler, until
from tests.sweep.stores import EXPONENTIAL, by_label, run_here

pytestmark = pytest.mark.usefixtures("forget_plugins")

STUDY = {"n": [5, 6, 7, 8], "replications": 20, "model": EXPONENTIAL}


@pytest.fixture
def notes(monkeypatch):
    said = []
    monkeypatch.setattr(Progress, "note", lambda self, message: said.append(message))
    monkeypatch.setattr(stalls, "LOOK_SECONDS", 0.2)
    return said


def register_gated(folder):
    """A method that waits for the file `open`, having written its process id in `entered`."""
    entered, gate = folder / "entered", folder / "open"

    @estimators.register_estimator("gated")
    def gated(sample):
        import os
        import time

        while not gate.exists():
            entered.write_text(str(os.getpid()))
            time.sleep(0.05)
        return {"rate": 1 / sample.time.mean()}

    return entered, gate


def test_a_task_that_does_not_end_is_named(run, notes, tmp_path, monkeypatch):
    _, gate = register_gated(tmp_path)
    monkeypatch.setattr(stalls, "STALL_SECONDS", 0.5)
    with ThreadPoolExecutor() as pool:
        running = pool.submit(run, STUDY | {"n": 9, "methods": "gated"})
        try:
            (note, *_) = until(lambda: [note for note in notes if "is with worker tcp://" in note])
        finally:
            gate.touch()
    running.result()
    assert note.startswith("No block has finished") and "n=9" in note and "by gated" in note


@pytest.mark.slow
def test_a_worker_that_holds_the_gil_is_named_and_replaced(notes, tmp_path, monkeypatch):
    frozen = tmp_path / "frozen"

    @estimators.register_estimator("freezing")
    def freezing(sample):
        import ctypes
        import os

        if not frozen.exists():
            frozen.write_text(str(os.getpid()))
            ctypes.PyDLL(None).sleep(3600)
        return {"rate": 1 / sample.time.mean()}

    study = STUDY | {"methods": "freezing"}
    monkeypatch.setattr(stalls, "SILENT_SECONDS", 2)
    with dask.config.set({"distributed.scheduler.worker-ttl": "30s"}):
        sweep.run(study, tmp_path / "s.zarr", workers=1)
    assert any("has gone silent" in note for note in notes)
    assert not servers.is_running(int(frozen.read_text()))
    assert by_label(tmp_path / "s.zarr") == by_label(run_here(study, tmp_path / "calm.zarr"))


@pytest.mark.slow
def test_a_paused_worker_is_named_and_its_tasks_go_to_another(notes, tmp_path):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-6

    entered, gate = register_gated(tmp_path)
    study = STUDY | {"methods": "gated"}
    # Dask's own stealing moves only some of a paused worker's tasks.
    with ThreadPoolExecutor() as pool, dask_scheduler() as scheduler:
        scheduler.add_worker("--memory-limit", "4GB")
        with Client(scheduler.address, set_as_default=False) as client:
            client.run_on_scheduler(
                lambda dask_scheduler: dask_scheduler.periodic_callbacks["stealing"].stop()
            )
            running = pool.submit(sweep.run, study, tmp_path / "s.zarr", cluster=scheduler.address)
            until(entered.exists)
            client.run(pause)
            until(lambda: "paused" in client.run(lambda dask_worker: dask_worker.status.name).values())
        gate.touch()
        until(lambda: any("is paused by Dask" in note for note in notes))
        with pytest.raises(sweep.RunError, match=r"to resume \(it needs a higher memory limit"):
            sweep.run(STUDY, tmp_path / "other.zarr", cluster=scheduler.address, wait=10)
        scheduler.add_worker()
        running.result(300)
    assert by_label(tmp_path / "s.zarr") == by_label(run_here(study, tmp_path / "calm.zarr"))


@pytest.mark.slow
def test_a_scan_too_names_its_stalls_and_leaves_a_paused_worker(notes, monkeypatch):
    def pause(dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = 1e-6

    def negated(number):
        import os
        import time

        if number == 0 and "PAUSING" in os.environ:
            from distributed import get_worker

            time.sleep(3)
            pause(get_worker())
            while get_worker().status.name != "paused":
                time.sleep(0.05)
        return -number

    monkeypatch.setattr(stalls, "STALL_SECONDS", 0.5)
    with ThreadPoolExecutor() as pool, dask_scheduler() as scheduler:
        scheduler.add_worker("--memory-limit", "4GB", PAUSING="1")
        with clusters.connect(clusters.Address(address=scheduler.address), notify=notes.append) as cluster:
            cluster.client.run_on_scheduler(
                lambda dask_scheduler: dask_scheduler.periodic_callbacks["stealing"].stop()
            )
            mapping = pool.submit(list, ordered_map(cluster, negated, range(9)))
            until(lambda: any("is paused by Dask" in note for note in notes))
            scheduler.add_worker()
            assert mapping.result(120) == [-number for number in range(9)]
    assert notes[0].startswith("No task has finished") and "is with worker tcp://" in notes[0]


def test_a_result_that_never_comes_is_asked_for_again(run, client, tmp_path, monkeypatch):
    asked, gather = set(), client.gather

    def deaf_at_first(future, **options):
        if future.key in asked:
            return gather(future, **options)
        asked.add(future.key)
        return asyncio.Future()

    monkeypatch.setattr(client, "gather", deaf_at_first)
    monkeypatch.setattr(fetching, "_FETCH_SECONDS", 0.05)
    assert by_label(run(STUDY)) == by_label(run_here(STUDY, tmp_path / "calm.zarr"))


@pytest.mark.slow
def test_other_libraries_are_recorded_and_another_python_or_a_hidden_package_is_named(notes, tmp_path):
    site = servers.other_version(tmp_path, "1.99.0", "sympy")
    with dask_scheduler() as scheduler:
        scheduler.add_worker(PYTHONPATH=f"{site}{os.pathsep}{servers.ROOT}")
        sweep.run(STUDY, tmp_path / "s.zarr", cluster=scheduler.address)
    ours, theirs = read_header(files_at(tmp_path / "s.zarr")).versions
    assert theirs == ours | {"sympy": "1.99.0"} != ours
    assert any("Some workers have sympy 1.99.0" in note for note in notes)

    for file, text, error in (
        ("estimators.py", "", r"estimators\.py hides lifesweep's package of that name on worker"),
        (
            "sitecustomize.py",
            "import platform\nplatform.python_version = lambda: '3.99.1'",
            r"Python is version 3\.99 on worker",
        ),
    ):
        (site / file).write_text(text)
        with dask_scheduler() as scheduler, pytest.raises(sweep.RunError, match=error):
            scheduler.add_worker(PYTHONPATH=str(site))
            sweep.run(STUDY, tmp_path / "refused.zarr", cluster=scheduler.address)
