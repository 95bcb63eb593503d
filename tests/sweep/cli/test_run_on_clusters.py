"""`sweep run --cluster` stores the same bits on every kind of cluster, and no secret."""

import json
import subprocess
import sys
from functools import partial

import pytest
import xarray as xr

from tests.clusters import servers
from tests.clusters.grid_engine import grid_engine

STUDY = """\
seed = 5
replications = 1200
n = [10, 20]
censoring = "type2(fraction=0.8)"
intervals = "wald"
[[model]]
distribution = "weibull"
parameters = { shape = 1.5, scale = 2 }
"""
# It keeps 86% of the worker's 1 GB: Dask pauses a worker at 80%, and restarts it at 95%.
GREEDY = """
import estimators

@estimators.register_estimator("greedy")
def greedy(sample):
    import sys, time, psutil
    if not hasattr(sys, "hoard"):
        sys.hoard = b"x" * (860_000_000 - psutil.Process().memory_info().rss)
        time.sleep(2)
    return {"shape": 1.0, "scale": 1.0}
"""


@pytest.fixture
def check(run, tmp_path):
    """Run the study on a cluster in a process of its own, and hold the store against a local one."""
    (tmp_path / "study.toml").write_text(STUDY)

    def check(cluster, wrap=lambda *words: words):
        command = wrap(sys.executable, "-m", "sweep", "run", "study.toml", "--cluster", cluster)
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
        assert done.returncode == 0, done.stderr
        assert "Traceback" not in done.stderr and "Warning" not in done.stderr
        ours, local = (
            xr.open_zarr(path).load()
            for path in (tmp_path / "study.zarr", run(tmp_path / "study.toml", "local.zarr"))
        )
        assert ours.sizes["replicate"] == 1200 and ours.equals(local)
        written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
        assert b"PRIVATE KEY" not in written + done.stdout.encode() + done.stderr.encode()

    return check


@pytest.mark.slow
def test_a_scheduler_file(check, client, tmp_path):
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    check("scheduler.json")


@pytest.mark.slow
def test_the_file_of_a_scheduler_started_by_hand(check):
    with servers.dask_scheduler() as scheduler:
        scheduler.add_worker()
        check(scheduler.file)


@pytest.mark.slow
def test_slurm(check, tmp_path):
    (tmp_path / "estimators.py").write_text("from estimators import register_estimator")
    with servers.slurm() as slurm:
        check(slurm.profile(tmp_path / "slurm.toml", jobs=2, tls=True), slurm.command)
        assert not slurm.jobs()


@pytest.mark.slow
def test_a_batch_worker_near_its_memory_limit_finishes(tmp_path):
    (tmp_path / "study.toml").write_text('methods = "greedy"\n' + STUDY.replace("1200", "20"))
    (tmp_path / "greedy.py").write_text(GREEDY)
    with servers.slurm() as slurm:
        options = ["--plugin", "greedy.py", "--cluster", slurm.profile(tmp_path / "slurm.toml"), "--quiet"]
        command = slurm.command(sys.executable, "-m", "sweep", "run", "study.toml", *options)
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert (xr.open_zarr(tmp_path / "study.zarr").status.sel(estimator="greedy") == 0).all()


@pytest.mark.slow
def test_sge(check, tmp_path):
    with grid_engine() as sge:
        check(sge.profile(tmp_path / "sge.toml", tls=True), partial(sge.command, cwd=tmp_path))
        servers.until(lambda: not sge.jobs(), 20)  # qdel only marks a running job, for its host to end


@pytest.mark.slow
def test_ssh(check, tmp_path):
    with servers.sshd() as sshd:
        check(sshd.profile(tmp_path / "ssh.toml", hosts=sshd.hosts, tls=True))


@pytest.mark.slow
def test_a_running_scheduler_is_asked_for_no_dashboard(cli, client):
    options = ["--replications", 5, "--quiet", "--cluster", client.scheduler.address, "--dashboard"]
    status, _, err = cli("run", "quickstart", *options)
    assert status == 0 and "serves its own" in err


@pytest.mark.slow
def test_giving_up_is_one_message_and_status_1(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    with servers.dask_scheduler() as scheduler:
        status, _, err = cli("run", "study.toml", "--cluster", scheduler.address, "--wait", "1s")
    assert status == 1
    assert "Waiting up to 1 s for a worker to join" in err and "Gave up after 1 s" in err


@pytest.mark.slow
def test_init_writes_a_profile_whose_job_script_plan_shows(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    assert cli("init", "--cluster", "slurm").status == 0
    status, out, _ = cli("plan", "study.toml", "--cluster", "slurm.toml")
    assert status == 0
    assert "#SBATCH --cpus-per-task=8" in out and "tls://" in out and "4 Slurm jobs of 8 workers" in out
