import re

import pytest

from clusters import SSH, Address, ClusterSpecError, JobQueue, Local, job_script
from estimators import InputError
from sweep.execution.profile_templates import PROFILE_TYPES, profile_text
from sweep.execution.profiles import cluster_spec, seconds


@pytest.fixture
def profile(tmp_path):
    def profile(text):
        (tmp_path / "p.toml").write_text(text, encoding="utf-16")
        return cluster_spec(tmp_path / "p.toml")

    return profile


def test_values_of_the_option(tmp_path):
    assert cluster_spec("LOCAL") == Local()
    assert cluster_spec("TLS://head:8786/") == Address(address="tls://head:8786")
    assert cluster_spec("head:8786") == Address(address="tcp://head:8786")
    assert cluster_spec("later.json") == Address(scheduler_file="later.json")
    (tmp_path / "info").write_text('{"address": "tcp://head:1"}')
    assert cluster_spec(tmp_path / "info") == Address(scheduler_file=str(tmp_path / "info"))
    assert cluster_spec(None) is None


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("slurm", "sweep init --cluster slurm"),
        ("nowhere", "no such file"),
        ("none.toml", "no such file"),
        ("http://head:8787", "not a scheduler's address"),
        ("tcp://head", "not a scheduler's address"),
        ("tcp://head:99999", "not a scheduler's address"),
        ("tls://me:hunter2@head:1", "no user name or password"),
    ],
)
def test_bad_values_of_the_option(value, message):
    with pytest.raises((InputError, ClusterSpecError), match=message) as error:
        cluster_spec(value)
    assert "hunter2" not in str(error.value)


def test_a_profile_as_someone_might_type_it(profile, tmp_path):
    text = 'Type = "SLURM"\nPartition = "Long"\nLog-Directory = "logs"\nwalltime = 02:00:00\naccount = 42\n'
    text += 'prologue = "module load python"\nwait = "1.5 hours"\njobs = 3\n[options]\njob-mem = "1G"'
    assert profile(text) == JobQueue(
        system="slurm",
        queue="Long",
        log_directory=str(tmp_path / "logs"),
        walltime="02:00:00",
        account="42",
        prologue=("module load python",),
        wait=5400,
        jobs=3,
        options={"job-mem": "1G"},
    )
    assert profile('type = "ssh"\nhosts = "me@node"') == SSH(hosts=("me@node",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("jobs = 1", "needs a type"),
        ('type = "slrum"', "line 1: .*Did you mean 'slurm'"),
        ('type = "slurm"\n\nWaltime = "1"', "line 3: .*Did you mean 'walltime'"),
        ('type = "slurm"\njobs = 0', "line 2: jobs must be positive"),
        ('type = "slurm"\njobs = "many"', "jobs should be a whole number"),
        ('type = "slurm"\njobs = true', "jobs should be a whole number"),
        ('type = "slurm"\nmemory = "lots"', "line 2: memory: 'lots' is not a size"),
        ('type = "slurm"\nmemory = 16', "memory should be text"),
        ('type = "slurm"\nqueue = "a"\npartition = "b"', "queue is given twice"),
        ('type = "slurm"\nqueue = "a b"', "one word"),
        ('type = "slurm"\ndirectives = ["a\\nb"]', "line break"),
        ('type = "slurm"\nhost = "a"\ninterface = "b"', "not both"),
        ('type = "slurm"\nwait = "soon"', "not a length of time"),
        ('type = "ssh"', "hosts is missing"),
        ('type = "ssh"\nhosts = ["a:22"]', "without a port"),
        ('type = "ssh"\nhosts = ["localhost", "b"]', "cannot reach it"),
        ('type = "ssh"\npassword = "hunter2"', "no password"),
        ('type = "scheduler"', "either address or scheduler_file"),
    ],
)
def test_mistakes_in_a_profile(profile, text, message):
    with pytest.raises(InputError, match=rf"p\.toml.*{message}") as error:
        profile(text)
    assert "hunter2" not in str(error.value)


@pytest.mark.parametrize("kind", PROFILE_TYPES)
def test_each_template_is_valid_and_so_is_each_line_that_it_offers(profile, kind):
    text = profile_text(kind)
    plain = profile(text)
    assert (job_script(plain) is None) == (kind in ("ssh", "scheduler", "local"))
    offered = re.findall(r"^# (\w+ = .*)", text, re.MULTILINE)
    groups = [offered] if kind == "scheduler" else [[line] for line in offered]
    changed = [profile(text + "\n".join(lines)) != plain for lines in groups]
    assert changed.count(False) <= 1 <= len(changed)  # wait is shown at its default


def test_lengths_of_time():
    assert [seconds(text) for text in (90, "90s", "10 min", "2H", "1 day")] == [90, 90, 600, 7200, 86400]
    with pytest.raises(InputError):
        seconds("5ms")
