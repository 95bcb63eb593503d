"""Job scripts are only written here. Nothing is submitted, and no host is contacted."""

import shlex
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import pytest

import clusters
from clusters import SSH, ClusterSpecError, JobQueue
from clusters.backends import job_scripts, jobs, ssh
from clusters.backends.environment import new_security

# Not importorskip: importing it here would take over Ctrl-C.
pytestmark = pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="not installed: dask-jobqueue")

DIRECTIVES = {
    "slurm": ("#SBATCH", ["-p long", "-A lab", "-t 02:00:00", "--cpus-per-task=4", "--mem=8G"]),
    "pbs": ("#PBS", ["-q long", "-A lab", "-l walltime=02:00:00", "-l select=1:ncpus=4:mem=8192MB"]),
    "sge": ("#$", ["-q long", "-P lab", "-l h_rt=02:00:00", "-S /bin/bash"]),
    "lsf": ("#BSUB", ["-q long", '-P "lab"', "-W 02:00:00", "-n 4"]),
}


@pytest.mark.parametrize("system", DIRECTIVES)
def test_the_script_asks_for_what_the_profile_says(system, tmp_path):
    logs, python = tmp_path / "my logs", "/opt/my python; rm x"
    keys = {"queue": "long", "account": "lab", "walltime": "02:00:00", "cores": 4, "memory": "8 GiB"}
    keys |= {"directives": ("-x 1",), "prologue": ("module load python",), "python": python}
    script = clusters.job_script(JobQueue(system=system, log_directory=str(logs), **keys))
    prefix, expected = DIRECTIVES[system]
    header = script.partition("module load python")[0].splitlines()
    assert {f"{prefix} {line}" for line in [*expected, "-x 1"]} <= set(header)
    assert any(line.startswith(f"{prefix} -o '{logs}/") for line in header) and not logs.exists()
    command = shlex.split(script.splitlines()[-1])
    after = dict(pairwise(command))
    assert (command[0], after["--nthreads"], after["--nworkers"]) == (python, "1", "4")
    assert command[1] == "-P"
    assert after["--dashboard-address"] == "127.0.0.1:0"
    assert subprocess.run(["bash", "-n"], input=script, text=True).returncode == 0


@pytest.mark.parametrize(
    ("keys", "protocol"),
    [
        ({}, "tls"),
        ({"host": "login.invalid"}, "tls"),
        ({"interface": "ib0"}, "tls"),
        ({"host": "127.0.0.1"}, "tcp"),
        ({"host": "127.0.0.1", "tls": True}, "tls"),
        ({"tls": False}, "tcp"),
    ],
)
def test_tls_is_the_default_beyond_loopback(keys, protocol):
    assert f"dask_worker {protocol}://" in clusters.job_script(JobQueue(system="slurm", **keys))


def test_tls_is_the_default_for_ssh_beyond_loopback():
    assert ssh.uses_tls(SSH(hosts=("node.invalid", "localhost")))
    assert not ssh.uses_tls(SSH(hosts=("me@localhost", "127.0.0.2")))


@pytest.mark.parametrize("system", DIRECTIVES)
def test_the_key_reaches_the_worker_and_is_only_in_scripts_that_stay_private(system, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    worker = tmp_path / "python"
    worker.write_text("#!/bin/sh\nprintenv DASK_DISTRIBUTED__COMM__TLS__WORKER__KEY\n")
    worker.chmod(0o755)
    spec, security = JobQueue(system=system, python="~/python"), new_security(tls=True)
    with ExitStack() as stack:
        job = job_scripts.new_job(spec, "tls://127.0.0.1:1", "job0", jobs._credentials(spec, security, stack))
        script = Path(stack.enter_context(job.job_file()))
        assert script.parent.stat().st_mode & 0o777 == 0o700
        assert ("PRIVATE KEY" in script.read_text()) == (system in ("slurm", "pbs"))
        assert "PRIVATE KEY" not in job.job_script()
        assert subprocess.check_output(["bash", script], text=True).strip() == security.tls_worker_key.strip()
    assert list(tmp_path.iterdir()) == [worker]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"memory": "lots"}, "not a size"),
        ({"memory": "16"}, "with the unit"),
        ({"options": {"job-name": "x"}}, "job_name is set from"),
        ({"options": {"colour": "red"}}, "colour"),
    ],
)
def test_bad_job_settings(keys, message):
    with pytest.raises(ClusterSpecError, match=message):
        clusters.job_script(JobQueue(system="slurm", **keys))


def test_workers_round_up_to_whole_jobs_and_equal_hosts():
    assert clusters.describe(JobQueue(system="pbs", cores=8), workers=17) == ("3 PBS jobs of 8 workers", 24)
    assert clusters.describe(SSH(hosts=("a", "b", "c")), workers=2) == ("2 hosts by SSH", 2)
    assert clusters.describe(SSH(hosts=("a", "b"))) == ("2 hosts by SSH", None)
    assert clusters.describe(workers=1) == ("1 worker on this machine", 1)
    assert clusters.job_script(clusters.Local()) is None


def test_ctrl_c_stays_the_callers_and_any_thread_will_do():
    code = """
import signal, clusters, concurrent.futures as futures
before = signal.getsignal(signal.SIGINT)
futures.ThreadPoolExecutor().submit(clusters.job_script, clusters.JobQueue(system="slurm")).result()
clusters.job_script(clusters.JobQueue(system="pbs"))
assert signal.getsignal(signal.SIGINT) is before
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_machine_without_the_batch_system(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    spec = JobQueue(system="lsf", host="127.0.0.1")
    with pytest.raises(clusters.ClusterError, match="There is no bsub"), clusters.connect(spec):
        pass
