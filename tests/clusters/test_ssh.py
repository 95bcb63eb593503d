import socket
import sys

import psutil
import pytest

import clusters
from tests.clusters import servers
from tests.clusters.driver import driver
from tests.clusters.servers import LOOPBACK, is_running, listening_hosts, until

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sshd():
    with servers.sshd() as server:
        yield server


def remote_pythons(sshd):
    return [child for child in psutil.Process(sshd.pid).children(recursive=True) if "python" in child.name()]


def assert_all_ends(sshd, remote):
    assert remote
    until(lambda: not any(is_running(child.pid) for child in remote) and not sshd.credential_files(), 20)


def test_two_hosts_use_tls_leak_no_key_and_stop_while_busy(sshd, tmp_path):
    profile = sshd.profile(tmp_path / "ssh.toml", hosts=sshd.hosts, tls=True)
    with driver(profile, tmp_path, verbose=True) as run:
        workers = run.workers(2)
        places = sorted(worker["address"].rpartition(":")[0] for worker in workers)
        assert places == ["tls://127.0.0.1", "tls://127.0.0.2"]
        assert [worker["trim"] for worker in workers] == [None, None]
        remote = remote_pythons(sshd)
        assert listening_hosts(*(child.pid for child in remote)) == set(sshd.hosts)
        assert [path.stat().st_mode & 0o777 for path in sshd.credential_files()] == [0o600, 0o600]
        commands = str([child.cmdline() for child in psutil.Process(sshd.pid).children(recursive=True)])
        run.ask("occupy")
        run.finish()
    assert_all_ends(sshd, remote)
    assert "dask_spec" in run.log.read_text()
    assert workers[0]["key"].splitlines()[5] not in commands + run.log.read_text()


def test_a_dropped_host_comes_back_and_nothing_outlives_a_killed_driver(sshd, tmp_path):
    with driver(sshd.profile(tmp_path / "ssh.toml"), tmp_path) as run:
        (first,) = run.workers(1)
        next(parent for parent in psutil.Process(first["pid"]).parents() if "sshd" in parent.name()).kill()
        run.workers(1, without=[first["pid"]])
        assert "The workers on 127.0.0.1 have ended. Starting them again." in run.ask("occupy")["messages"]
        remote = remote_pythons(sshd)
        run.child.kill()
        assert_all_ends(sshd, remote)
    assert run.log.read_text() == ""


def refusal(sshd, **keys):
    spec = clusters.SSH(**{"hosts": (LOOPBACK,), "cores": 1} | sshd.keys | keys)
    with pytest.raises(clusters.ClusterError) as error, clusters.connect(spec):
        pass
    return str(error.value)


def test_hosts_that_cannot_be_entered_are_named(sshd, tmp_path):
    assert refusal(sshd, identity_file=str(sshd.folder / "stranger")).startswith(
        "127.0.0.1 refused the login"
    )
    (tmp_path / "none").write_text("\n")
    assert refusal(sshd, known_hosts=str(tmp_path / "none")).startswith(
        "The host key of 127.0.0.1 is unknown"
    )
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        assert refusal(sshd, port=deaf.getsockname()[1]).startswith("127.0.0.1 cannot be used by SSH")


def test_hosts_with_the_wrong_software_are_named(sshd, tmp_path):
    assert "127.0.0.1 has no" in refusal(sshd, python=f"{tmp_path}/no python; touch {tmp_path}/ran")
    assert not (tmp_path / "ran").exists()
    bare = str(servers.python_without_lifesweep(tmp_path))
    assert "is missing on 127.0.0.1, 127.0.0.2" in refusal(sshd, hosts=sshd.hosts, python=bare)
    old = tmp_path / "old python"
    old.write_text(f'#!/bin/sh\nPYTHONPATH={servers.other_version(tmp_path)} exec {sys.executable} "$@"\n')
    old.chmod(0o755)
    assert "is version 0.0.1 on 127.0.0.1" in refusal(sshd, python=str(old))


def test_a_scheduler_port_in_use_is_reported(sshd):
    with socket.create_server((LOOPBACK, 0)) as taken:
        assert "scheduler on 127.0.0.1 did not start" in refusal(sshd, scheduler_port=taken.getsockname()[1])
