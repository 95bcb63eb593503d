"""A run by SSH across three network namespaces, which cannot see the study's folder or each other's."""

from contextlib import ExitStack, suppress
from pathlib import Path

import psutil
import pytest
import tomli_w

from estimators.plugins import load_plugin
from tests.clusters import servers
from tests.clusters.servers import Network, process, until
from tests.sweep.stores import EXPONENTIAL, SWEEP, contents, run_here

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("forget_plugins")]

HEAD, CUT_OFF, LOST = "192.0.2.1", "192.0.2.2", "192.0.2.3"
STUDY = {"n": list(range(5, 45)), "replications": 30, "methods": ["mle", "gated"], "model": EXPONENTIAL}
# Each node has its own FOLDER. A worker signs in there, and works only once its gate is open.
PLUGIN = """
import estimators

@estimators.register_estimator("gated")
def gated(sample):
    import contextlib, os, pathlib, time, distributed
    with contextlib.suppress(ValueError):
        address = distributed.get_worker().address
        pathlib.Path(FOLDER, f"worker-{os.getpid()}").write_text(address)
        while not pathlib.Path(FOLDER, "open").exists():
            time.sleep(0.1)
    return {"rate": (sample.n - 1) / sample.time.sum()}
"""
PATIENCE = 600


def three_nodes(stack, folder):
    """Joined by a bridge in the first. None has a route to anything else."""
    nodes = {address: Network(stack, folder / "nodes.log", "--mount") for address in (HEAD, CUT_OFF, LOST)}
    head = nodes[HEAD]
    head.run("ip", "link", "add", "wire", "type", "bridge")
    for address, node in nodes.items():
        if node is not head:
            head.run("ip", "link", "add", address, "type", "veth", "peer", "name", "wire", "netns", node.pid)
            head.run("ip", "link", "set", address, "master", "wire", "up")
        node.run("ip", "address", "add", f"{address}/24", "dev", "wire")
        node.run("ip", "link", "set", "wire", "up")
        node.run("mount", "-t", "tmpfs", "none", folder)
        stack.callback(kill_the_guests, node)
    return nodes


def kill_the_guests(node):
    """End every process that this test has put on a node."""
    network = Path(f"/proc/{node.pid}/ns/net").readlink()
    assert network != Path("/proc/self/ns/net").readlink()
    for guest in psutil.process_iter():
        with suppress(OSError, psutil.Error):
            if guest.pid != node.pid and Path(f"/proc/{guest.pid}/ns/net").readlink() == network:
                guest.kill()


def test_a_lost_node_and_a_partition_change_no_bit(tmp_path):
    servers.require("sshd", "mount")
    (tmp_path / "s.toml").write_text(tomli_w.dumps(STUDY))
    (tmp_path / "gated.py").write_text(PLUGIN.replace("FOLDER", repr(str(tmp_path))))
    log = tmp_path / "run.log"
    with ExitStack() as stack:
        nodes = three_nodes(stack, tmp_path)
        head = nodes[HEAD]
        folders = {address: Path(f"/proc/{node.pid}/root{tmp_path}") for address, node in nodes.items()}
        profile = stack.enter_context(servers.sshd(nodes)).profile(tmp_path / "ssh.toml", hosts=list(nodes))
        command = [*SWEEP, "run", "s.toml", "--plugin", "gated.py", "--cluster", profile, "--quiet"]
        run = stack.enter_context(
            process(["nsenter", f"--target={head.pid}", "--net", *command], log, cwd=tmp_path)
        )

        def wait_for(condition):
            until(lambda: condition() or run.poll() is not None, PATIENCE)
            assert condition(), log.read_text()

        def workers(address):
            return [text for path in folders[address].glob("worker-*") if (text := path.read_text())]

        wait_for(lambda: all(map(workers, nodes)))
        assert all(workers(address)[0].startswith(f"tls://{address}:") for address in nodes)
        assert not any((folder / "s.toml").exists() for folder in folders.values())

        # Off the bridge, packets vanish: nobody is told that a connection has ended.
        for address in (CUT_OFF, LOST):
            head.run("ip", "link", "set", address, "nomaster")
        kill_the_guests(nodes[LOST])
        (folders[CUT_OFF] / "open").touch()
        wait_for(lambda: all(f"on {address} have ended" in log.read_text() for address in (CUT_OFF, LOST)))

        head.run("ip", "link", "set", CUT_OFF, "master", "wire")
        wait_for(lambda: len(workers(CUT_OFF)) > 1)
        (folders[HEAD] / "open").touch()
        assert run.wait(PATIENCE) == 0, log.read_text()
    assert "Traceback" not in log.read_text()
    load_plugin(tmp_path / "gated.py")
    assert contents(tmp_path / "s.zarr") == contents(run_here(tmp_path / "s.toml", tmp_path / "calm.zarr"))
