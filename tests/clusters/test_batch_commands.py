"""What batch systems print, from stand-ins for their commands."""

import asyncio
from importlib.util import find_spec

import pytest

from clusters import ClusterError, JobQueue
from clusters.backends import batch_commands, job_scripts
from clusters.backends.batch_commands import Receipt, RefusedError

pytestmark = pytest.mark.skipif(not find_spec("dask_jobqueue"), reason="not installed: dask-jobqueue")

BANNER = "*** Maintenance on 12 March ***\n2027\n4000 hours are left in project 77\n"


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")

    def write(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    return write


def submit(system, stand_in, script):
    job = job_scripts.new_job(JobQueue(system=system), "tcp://127.0.0.1:1", "job0")
    stand_in(job.submit_command, script)
    return asyncio.run(batch_commands.submit(system, job))


@pytest.mark.parametrize(
    ("system", "line", "cluster"),
    [
        ("slurm", "Submitted batch job 481", ""),
        ("slurm", "Submitted batch job 481 on cluster far", "far"),
        ("slurm", "481;far", "far"),
        ("pbs", "481.head-1.example", ""),
        ("pbs", "481", ""),
        ("sge", 'Your job 481 ("lifesweep") has been submitted', ""),
        ("lsf", "Job <481> is submitted to queue <normal>.", ""),
    ],
)
def test_a_banner_is_not_taken_for_the_jobs_number(system, line, cluster, stand_in):
    assert submit(system, stand_in, f"echo '{BANNER}{line}\n9 jobs are ahead'") == Receipt("481", cluster)


@pytest.mark.parametrize("system", ["slurm", "pbs", "sge", "lsf"])
@pytest.mark.parametrize("stream", [1, 2])
def test_a_refusal_keeps_its_reason(system, stream, stand_in):
    with pytest.raises(RefusedError, match="refused a job: No such queue"):
        submit(system, stand_in, f"echo 'No such queue' >&{stream}; exit 255")


def test_an_answer_without_a_number_is_not_guessed_at(stand_in):
    with pytest.raises(ClusterError, match=r"look in the queue.*Welcome to node 5"):
        submit("slurm", stand_in, "echo Welcome to node 5")


def test_hidden_partitions_are_listed_and_filters_are_dropped(stand_in, monkeypatch):
    monkeypatch.setenv("SQUEUE_PARTITION", "other")
    stand_in(
        "squeue",
        '[ -n "$SQUEUE_PARTITION" ] || case "$*" in *--all*--clusters=far) echo 3;; *--all*) echo 1;; esac',
    )
    receipts = [Receipt("1"), Receipt("2"), Receipt("3", "far")]
    assert asyncio.run(batch_commands.ended("slurm", receipts)) == {Receipt("2"): ""}


def test_a_queue_that_does_not_answer_ends_no_job(stand_in):
    stand_in("bjobs", "echo 'LSF is down' >&2; exit 255")
    assert asyncio.run(batch_commands.ended("lsf", [Receipt("1")])) == {}
    stand_in("bjobs", "echo 'No unfinished job found' >&2; exit 255")
    assert asyncio.run(batch_commands.ended("lsf", [Receipt("1")])) == {Receipt("1"): ""}
