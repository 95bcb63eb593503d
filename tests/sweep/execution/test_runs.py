"""Runs as users start and stop them: real processes and real signals."""

import os
import signal
import subprocess
import sys

import pytest
import tomli_w

import clusters
import sweep
from sweep.execution.dispatch import Dispatcher
from sweep.store.files import files_at
from sweep.store.lock import write_lock
from sweep.store.reader import StoreReader
from tests.clusters.servers import dask_scheduler, process, until
from tests.sweep.stores import EXPONENTIAL, SMALL, SWEEP, WEIBULL, chunk_files, contents, run_here

LONG = {"seed": 3, "n": [70, 90], "replications": 150_000, "intervals": "wald", "model": WEIBULL}


def test_workers_give_the_bytes_of_a_plain_loop(run, tmp_path):
    study = SMALL | {"n": list(range(4, 14)), "replications": 2300}
    assert contents(run(study)) == contents(run_here(study, tmp_path / "loop.zarr"))


@pytest.mark.slow
def test_so_does_an_outside_worker_with_several_threads(tmp_path):
    study = SMALL | {"methods": ["mle", "lindley", "quadrature"], "model": WEIBULL | {"prior": "gamma(2, 1)"}}
    with dask_scheduler() as scheduler:
        scheduler.add_worker("--nthreads", "4")
        sweep.run(study, tmp_path / "threads.zarr", cluster=scheduler.address)
    assert contents(tmp_path / "threads.zarr") == contents(run_here(study, tmp_path / "loop.zarr"))


def test_a_finished_study_starts_no_cluster_and_changes_nothing(tmp_path, monkeypatch, capsys):
    store = run_here(SMALL, tmp_path / "s.zarr")
    written = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    monkeypatch.delattr(clusters, "connect")
    assert int(sweep.run(SMALL, store).summary().used.max()) == 1200
    assert "Nothing to compute" in capsys.readouterr().err
    assert {path: path.stat().st_mtime_ns for path in store.rglob("*")} == written


def test_no_more_workers_are_started_than_there_are_tasks_and_the_slowest_go_first(
    client, tmp_path, monkeypatch
):
    asked, first, connect, submit = [], [], clusters.connect, Dispatcher._submit
    monkeypatch.setattr(clusters, "describe", lambda: ("64 workers", 64))
    monkeypatch.setattr(
        clusters, "connect", lambda _, workers, **rest: asked.append(workers) or connect(client)
    )
    monkeypatch.setattr(
        Dispatcher,
        "_submit",
        lambda self, tasks, alone: first.append(tasks[0][0]) or submit(self, tasks, alone),
    )
    models = [EXPONENTIAL, WEIBULL | {"methods": ["mle", "mps"]}]
    sweep.run({"n": 5, "replications": 17_000, "model": models}, tmp_path / "s.zarr", progress=False)
    assert asked == [34]
    assert first[0].setting.distribution.name == "weibull"


def test_a_second_writer_is_refused(run, cli, tmp_path):
    store = run_here(SMALL, tmp_path / "study.zarr", keep=lambda job: job.block == 0)
    (tmp_path / "link.zarr").symlink_to(store)
    with write_lock(files_at(store), print):
        assert "A run is writing" in cli("status", store).out
        with pytest.raises(sweep.StoreError, match="Another run"):
            run(SMALL, "link.zarr")
    assert "sweep resume" in cli("status", store).out


@pytest.mark.parametrize(
    ("sent", "status", "workers"),
    [
        (signal.SIGINT, 130, 1),
        pytest.param(signal.SIGINT, 130, 2, marks=pytest.mark.slow),
        pytest.param(signal.SIGTERM, 130, 1, marks=pytest.mark.slow),
        pytest.param(signal.SIGKILL, -9, 2, marks=pytest.mark.slow),
        pytest.param(signal.SIGKILL, -9, 1, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_stopped_run_keeps_its_work_and_resumes_to_the_same_bits(
    sent, status, workers, undisturbed, cli, client, tmp_path
):
    (tmp_path / "long.toml").write_text(tomli_w.dumps(LONG))
    store, log = tmp_path / "long.zarr", tmp_path / "log"
    command = [*SWEEP, "run", "long.toml", "--workers", workers]
    # A shell's background jobs inherit SIGINT as ignored; a terminal's foreground job does not.
    foreground = {
        "start_new_session": True,
        "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    }
    with process(command, log, **foreground) as driver:
        until(lambda: chunk_files(store, "ledger"))
        os.killpg(driver.pid, sent)
        assert driver.wait(30) == status
    if sent != signal.SIGKILL:
        assert log.read_text().splitlines()[1:] == [
            f"Interrupted. Finished work is stored. Continue with: sweep resume long.zarr --workers {workers}"
        ]
    kept = int(StoreReader(store).done.sum())
    assert 0 < kept < 300_000
    assert "partial" in cli("status", store).out
    assert "partial" in "".join(cli("summary", store)[1:]).lower()
    (tmp_path / "long.toml").unlink()
    resumed = cli("resume", store, "--cluster", client.scheduler.address)
    assert (resumed.status, f"Computed {300_000 - kept:,} replicates" in resumed.err) == (0, True)
    assert contents(store) == undisturbed


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, client):
    store = tmp_path_factory.mktemp("undisturbed") / "long.zarr"
    store.with_suffix(".toml").write_text(tomli_w.dumps(LONG))
    sweep.run(store.with_suffix(".toml"), store, cluster=client, progress=False)
    return contents(store)


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = f"import sweep\nprint(int(sweep.run(sweep.Study(**{SMALL}), workers=1).summary().used.max()))"
    (tmp_path / "script.py").write_text(script)
    ended = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ended.returncode, ended.stdout) == (0, "1200\n")
    assert (tmp_path / "study.zarr").is_dir()


def test_a_worker_with_other_numerics_stores_nothing(run, monkeypatch, tmp_path):
    from sweep.execution import dispatch

    monkeypatch.setattr(dispatch, "identity", lambda: "lifesweep 9")
    with pytest.raises(sweep.RunError, match=r"A worker has lifesweep .* this machine has lifesweep 9"):
        run(SMALL)
    assert not StoreReader(tmp_path / "study.zarr").done.any()


def test_a_run_leaves_nothing_on_the_callers_cluster(run, client):
    run(SMALL)
    assert until(lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks)), 20)
