import getpass
import os
import shutil
import socket
import subprocess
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
    until(lambda: not any(is_running(child.pid) for child in remote) and not sshd.credential_files())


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
        error = refusal(sshd, scheduler_port=taken.getsockname()[1])
    assert "scheduler on 127.0.0.1 did not start" in error and "already in use" in error


def test_a_chatty_shell_and_a_quiet_log_stop_nothing_and_the_dashboard_is_forwarded(sshd, request):
    pytest.importorskip("bokeh")
    start_up = sshd.folder / ".bashrc"
    request.addfinalizer(start_up.unlink)
    start_up.write_text(
        f"touch {sshd.folder}/was-read; echo; echo >&2; printf 'file=1 \\377 caf\\351'\n"
        "export DASK_LOGGING__DISTRIBUTED=critical\n"
    )
    spec, messages = clusters.SSH(hosts=(LOOPBACK,), cores=1, **sshd.keys), []
    with clusters.connect(spec, dashboard=True, notify=messages.append) as cluster:
        assert cluster.client.submit(pow, 2, 3).result() == 8
        assert b"bokeh" in servers.dashboard_page(messages[0])
        assert listening_hosts(os.getpid(), *(child.pid for child in remote_pythons(sshd))) == {LOOPBACK}
    assert (sshd.folder / "was-read").exists()


def test_a_key_with_a_passphrase_comes_from_the_agent_or_is_asked_for(sshd, tmp_path, monkeypatch):
    servers.require("ssh-agent", "ssh-add")
    key = shutil.copy(sshd.keys["identity_file"], tmp_path / "locked")
    subprocess.run(["ssh-keygen", "-q", "-p", "-P", "", "-N", "sesame", "-f", key], check=True)
    # Only a host that was entered can say that it lacks this Python.
    keys = {"identity_file": str(key), "python": "/absent"}
    assert "needs its passphrase" in refusal(sshd, **keys)

    with monkeypatch.context() as terminal:
        typed = ["sesame", "wrong"]
        terminal.setattr(sys.stdin, "isatty", lambda: True)
        terminal.setattr(getpass, "getpass", lambda prompt: typed.pop())
        assert "has no /absent" in refusal(sshd, hosts=sshd.hosts, **keys) and not typed
        typed += ["sesame"]
        (sshd.folder / ".ssh").mkdir()
        (sshd.folder / ".ssh/config").write_text(f"IdentityFile {key}\n")
        assert "has no /absent" in refusal(sshd, **keys | {"identity_file": None}) and not typed
        shutil.rmtree(sshd.folder / ".ssh")

    agent = sshd.folder / "agent"
    with servers.process(["ssh-agent", "-D", "-a", agent], tmp_path / "log"):
        until(agent.exists)
        monkeypatch.setenv("SSH_AUTH_SOCK", str(agent))
        subprocess.run(["ssh-add", "-q", sshd.keys["identity_file"]], check=True)
        assert "has no /absent" in refusal(sshd, **keys)
