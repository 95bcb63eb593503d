import os
import signal
import subprocess
import sys

import pytest

import clusters
from tests.clusters.driver import driver
from tests.clusters.servers import is_running, listening_hosts, until


def test_workers_are_private_replaced_and_killed_while_busy(tmp_path, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the user shadows a module')")
    (tmp_path / "two.toml").write_text('type = "local"\nworkers = 2\n')
    with driver("two.toml", tmp_path) as run:
        first, second = run.workers(2)
        assert first["trim"] is None
        assert listening_hosts(run.child.pid, first["pid"], second["pid"]) == {"127.0.0.1"}
        os.kill(first["pid"], signal.SIGKILL)
        pids = [worker["pid"] for worker in run.workers(2, without=[first["pid"]])]
        assert second["pid"] in pids
        run.ask("occupy")
        run.finish()
    assert not any(map(is_running, pids))
    assert run.log.read_text() == ""


def test_a_script_needs_no_main_guard_and_its_workers_die_with_it(tmp_path):
    (tmp_path / "beside.py").write_text("import os\ndef pid(): return os.getpid()")
    (tmp_path / "script.py").write_text(
        "import os, time, beside, clusters\n"
        "with clusters.connect(workers=1) as cluster:\n"
        "    print(cluster.watch(), cluster.client.submit(beside.pid).result(), flush=True)\n"
        "    busy = cluster.client.submit(time.sleep, 600)\n"
        "    time.sleep(0.2)\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, b"")
    threads, pid = map(int, done.stdout.split())
    assert threads == 1
    until(lambda: not is_running(pid), 20)


def test_workers_that_cannot_start_say_why(tmp_path, monkeypatch):
    import distributed  # noqa: F401  (this process must have the real one)

    (tmp_path / "distributed.py").write_text("raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(clusters.ClusterError, match="a broken install"), clusters.connect(workers=1):
        pass


def test_the_package_imports_no_dask():
    code = "import sys, clusters; sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
