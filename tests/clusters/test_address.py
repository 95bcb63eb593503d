import signal
import socket
import threading

import pytest
from distributed import Client, Security

import clusters
from clusters import Address, ClusterError, ClusterSpecError, versions
from tests.clusters import servers
from tests.clusters.servers import LOOPBACK, until


@pytest.fixture(scope="module")
def scheduler():
    with servers.dask_scheduler() as running:
        running.add_worker()
        yield running


def refusal(kind, spec, **options):
    with pytest.raises(kind) as error, clusters.connect(spec, **options):
        pass
    return str(error.value)


def test_address_and_file_reach_a_scheduler_and_leave_it_running(scheduler):
    for spec in (Address(address=scheduler.address), Address(scheduler_file=str(scheduler.file))):
        with clusters.connect(spec) as cluster:
            assert cluster.watch() == 1
            assert cluster.client.submit(pow, 2, 10).result() == 1024
        assert cluster.client.status == "closed"


def test_a_scheduler_file_is_waited_for(scheduler, tmp_path):
    late, messages = tmp_path / "late.json", []
    spec = Address(scheduler_file=str(late))
    assert refusal(ClusterError, spec, wait=0.1).startswith("No scheduler wrote")
    threading.Timer(0.3, late.symlink_to, [scheduler.file]).start()
    with clusters.connect(spec, notify=messages.append) as cluster:
        assert cluster.client.scheduler.address == scheduler.address
    assert messages[0] == f"Waiting for a scheduler to write {late}."


def test_the_callers_client_stays_open(scheduler):
    with Client(scheduler.address, set_as_default=False) as client:
        with clusters.connect(client) as cluster:
            assert cluster.client is client
        assert client.submit(pow, 2, 5).result() == 32
        assert "Leave out --workers" in refusal(ClusterSpecError, client, workers=2)
    assert "must be open" in refusal(ClusterSpecError, client)


@pytest.mark.slow
def test_no_workers_then_wrong_workers_then_no_scheduler(tmp_path):
    with servers.dask_scheduler() as scheduler:
        spec, messages = Address(address=scheduler.address), []
        error = refusal(ClusterError, spec, wait=1, notify=messages.append)
        assert error.startswith(
            f"Gave up after 1 s without a worker, waiting for a worker to join {spec.address}"
        )
        assert len(messages) == 1 and f"dask worker {spec.address}" in messages[0]

        bare = scheduler.add_worker(python=servers.python_without_lifesweep(tmp_path))
        assert refusal(ClusterError, spec).startswith("lifesweep is missing on worker tcp://127.0.0.1:")
        bare.kill()
        bare.wait()

        scheduler.add_worker()
        with clusters.connect(spec) as cluster:
            scheduler.add_worker(PYTHONPATH=str(servers.other_version(tmp_path)))
            with pytest.raises(ClusterError, match=r"is version 0\.0\.1 on worker tcp://127"):
                until(lambda: cluster.watch() > 1)
            scheduler.process.kill()
            scheduler.process.wait()
            with pytest.raises(ClusterError, match="connection to the scheduler was lost"):
                cluster.watch()


@pytest.mark.slow
def test_a_worker_that_cannot_be_reached_is_waited_for_but_not_counted(monkeypatch):
    monkeypatch.setattr(versions, "_FIRST_ANSWER_SECONDS", 0.1)
    with servers.dask_scheduler() as scheduler:
        worker = scheduler.add_worker()
        spec = Address(address=scheduler.address)
        with clusters.connect(spec):
            worker.send_signal(signal.SIGSTOP)
        assert "to answer (the scheduler must be able to reach it" in refusal(ClusterError, spec, wait=0.3)


def test_an_address_where_nothing_listens():
    with socket.socket() as deaf:
        deaf.bind((LOOPBACK, 0))
        spec = Address(address=f"tcp://{LOOPBACK}:{deaf.getsockname()[1]}")
        assert refusal(ClusterError, spec, wait=0.3).startswith(f"No scheduler answers at {spec.address}")


@pytest.mark.parametrize("content", ["[]", "{}", "not json", '{"address": "udp://127.0.0.1:1"}'])
def test_a_file_that_is_not_a_schedulers(tmp_path, content):
    (tmp_path / "file.json").write_text(content)
    assert "not a scheduler" in refusal(ClusterSpecError, Address(scheduler_file=str(tmp_path / "file.json")))


def credentials(folder, name):
    security = Security.temporary()
    cert, key = folder / f"{name}.pem", folder / f"{name}.key"
    cert.write_text(security.tls_client_cert)
    key.write_text(security.tls_client_key)
    return {"ca_file": str(cert), "cert_file": str(cert), "key_file": str(key)}


@pytest.mark.slow
def test_tls_needs_the_schedulers_own_credentials(tmp_path):
    pytest.importorskip("cryptography")
    ours, others = credentials(tmp_path, "ours"), credentials(tmp_path, "others")
    options = ["--protocol", "tls", "--tls-ca-file", ours["ca_file"]]
    options += ["--tls-cert", ours["cert_file"], "--tls-key", ours["key_file"]]
    with servers.dask_scheduler(*options) as scheduler:
        scheduler.add_worker(*options)
        address = scheduler.address
        with clusters.connect(Address(address=address, **ours)) as cluster:
            assert address.startswith("tls://") and cluster.client.submit(pow, 3, 2).result() == 9
        assert "needs TLS credentials" in refusal(ClusterSpecError, Address(address=address))
        assert "handshake" in refusal(ClusterError, Address(address=address, **others), wait=2)
        mixed = ours | {"key_file": others["key_file"]}
        assert "the key must be" in refusal(ClusterSpecError, Address(address=address, **mixed))
        plain = Address(address=address.replace("tls", "tcp"))
        assert "that it uses tcp://" in refusal(ClusterError, plain, wait=0.5)
