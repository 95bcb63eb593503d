import shutil
import signal
import sys
from contextlib import suppress

import psutil
import pytest

from tests.clusters import servers
from tests.clusters.driver import driver
from tests.clusters.servers import is_running, until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def slurm():
    with servers.slurm() as node:
        yield node


def failure(slurm, folder, **keys):
    with driver(slurm.profile(folder / "slurm.toml", **keys), folder, slurm.command) as run:
        answer = run.ask()
        run.finish()
    assert "Traceback" not in run.log.read_text()
    assert not slurm.jobs()
    return answer


def test_jobs_use_tls_leak_no_key_and_are_cancelled_while_busy(slurm, tmp_path):
    profile = slurm.profile(tmp_path / "slurm.toml", cores=2, tls=True, prologue=["set -xv", "env"])
    with driver(profile, tmp_path, slurm.command, verbose=True) as run:
        workers = run.workers(2)
        assert all(worker["address"].startswith("tls://127.0.0.1:") for worker in workers)
        assert [worker["trim"] for worker in workers] == [None, None]
        assert not any(worker["pauses"] for worker in workers)
        listeners = [line.split() for line in slurm.run("ss", "-Hltnp").splitlines() if "python" in line]
        assert {words[3].rpartition(":")[0] for words in listeners} == {"127.0.0.1"}
        public = slurm.run("scontrol", "show", "job") + slurm.run("ps", "-eww", "-o", "args")
        run.ask("occupy")
        run.finish()
    assert not slurm.jobs()
    until(lambda: not any(is_running(worker["pid"]) for worker in workers))
    files = [path.read_text() for path in tmp_path.rglob("*") if path.is_file()]
    assert any("Start worker at" in text for text in files) and "sbatch" in run.log.read_text()
    secret = workers[0]["key"].splitlines()[5]
    assert not any(secret in text for text in [public, *files])


def test_jobs_that_are_cancelled_or_reach_their_walltime_are_replaced(slurm, tmp_path):
    with driver(slurm.profile(tmp_path / "slurm.toml"), tmp_path, slurm.command) as run:
        (first,) = run.workers(1)
        slurm.cancel(first["job"])
        (second,) = run.workers(1, without=[first["pid"]])
        slurm.run("scontrol", "update", f"JobId={second['job']}", "EndTime=now+1")
        (third,) = run.workers(1, without=[first["pid"], second["pid"]])
        assert slurm.jobs("TIMEOUT") == [second["job"]]
        assert slurm.jobs() == [third["job"]]
        assert f"Job {first['job']} has ended. Submitting another." in str(run.ask()["messages"])
        run.finish()
    assert run.log.read_text() == ""


def test_a_job_cancelled_while_pending_is_replaced(slurm, tmp_path):
    profile = slurm.profile(tmp_path / "slurm.toml", directives=["--hold"])
    with driver(profile, tmp_path, slurm.command) as run:
        (first,) = until(slurm.jobs)
        slurm.cancel(first)
        (second,) = until(slurm.jobs)
        slurm.run("scontrol", "release", second)
        assert run.workers(1)[0]["job"] == second != first
        run.finish()


def test_a_users_settings_and_a_sites_banner_neither_cancel_nor_leak_a_job(slurm, tmp_path):
    wrapper = tmp_path / "sbatch"
    wrapper.write_text(f'#!/bin/sh\necho "Maintenance on 12 March"\nexec {shutil.which("sbatch")} "$@"\n')
    wrapper.chmod(0o755)
    counter = tmp_path / "squeue"
    counter.write_text(f'#!/bin/sh\n{shutil.which("squeue")} "$@" && echo >> {tmp_path}/looks\n')
    counter.chmod(0o755)
    (tmp_path / "looks").touch()
    settings = [
        f"PATH={tmp_path}:{servers.PATH}",
        "SQUEUE_STATES=RUNNING",
        "SCANCEL_STATE=RUNNING",
        "USER=nobody",
    ]
    profile = slurm.profile(tmp_path / "slurm.toml", directives=["--hold"])
    with driver(profile, tmp_path, lambda *words: slurm.command("env", *settings, *words)) as run:
        held = until(slurm.jobs)
        until(lambda: len((tmp_path / "looks").read_text()) >= 3)
        assert slurm.jobs() == held
        run.child.send_signal(signal.SIGINT)
        run.child.wait(180)
    assert not slurm.jobs()


@pytest.mark.parametrize("options", ["", "[options]\nnanny = false"], ids=["nanny", "alone"])
def test_a_frozen_worker_is_replaced(options, slurm, tmp_path):
    profile = slurm.profile(tmp_path / "slurm.toml")
    profile.write_text(profile.read_text() + options)
    lifetime = "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL=20s"
    with driver(profile, tmp_path, lambda *words: slurm.command("env", lifetime, *words)) as run:
        (first,) = run.workers(1)
        frozen = psutil.Process(first["pid"])
        frozen.suspend()
        until(lambda: not is_running(frozen.pid) or set(slurm.jobs()) - {first["job"]}, 400)
        with suppress(psutil.NoSuchProcess):  # this Slurm loses track of what outlives a job's shell
            frozen.kill()
        run.workers(1, without=[first["pid"]])
        run.finish()


def test_jobs_end_when_the_driver_is_killed(slurm, tmp_path):
    with driver(slurm.profile(tmp_path / "slurm.toml"), tmp_path, slurm.command) as run:
        run.workers(1)
        run.child.kill()
        assert until(lambda: not slurm.jobs())


def test_an_interruption_while_waiting_cancels_the_jobs(slurm, tmp_path):
    profile = slurm.profile(tmp_path / "slurm.toml", jobs=3, directives=["--hold"])
    with driver(profile, tmp_path, slurm.command) as run:
        until(slurm.jobs)
        run.child.send_signal(signal.SIGINT)
        assert run.child.wait(60) != 0
    assert not slurm.jobs()


def test_waiting_is_announced_and_limited(slurm, tmp_path):
    answer = failure(slurm, tmp_path, directives=["--hold"], wait="2s")
    assert answer["messages"][0].startswith("Waiting up to 2 s for a slurm job (")
    assert answer["error"].startswith("Gave up after 2 s")


def test_a_refused_job_gives_the_reason(slurm, tmp_path):
    assert "invalid partition" in failure(slurm, tmp_path, queue="nowhere")["error"]


def test_jobs_that_keep_failing_stop_the_run_with_their_log(slurm, tmp_path):
    error = failure(slurm, tmp_path, python=f"{sys.executable}; missing")["error"]
    assert "Jobs end before their workers connect" in error
    assert "; missing: No such file or directory" in error


def test_workers_without_lifesweep_are_named(slurm, tmp_path):
    error = failure(slurm, tmp_path, python=servers.python_without_lifesweep(tmp_path))["error"]
    assert error.startswith("lifesweep is missing on worker tcp://127.0.0.1:")
