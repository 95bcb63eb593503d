import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

import clusters
from clusters.backends import local, logs
from tests.clusters.driver import driver
from tests.clusters.servers import dashboard_page, is_running, listening_hosts, until


@pytest.mark.slow
def test_workers_are_private_replaced_and_killed_while_busy(tmp_path, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    (tmp_path / "random.py").write_text("raise SystemExit('a file of the user shadows a module')")
    (tmp_path / "two.toml").write_text('type = "local"\nworkers = 2\n')
    with driver("two.toml", tmp_path) as run:
        first, second = run.workers(2)
        assert (first["trim"], first["threads"], first["pauses"]) == (None, "1", False)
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
        "    busy = cluster.client.submit(lambda: __import__('ctypes').PyDLL(None).sleep(600))\n"
        "    time.sleep(0.2)\n"
        "    os.kill(os.getpid(), 9)\n"
    )
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, env=environment)
    assert (done.returncode, done.stderr) == (-signal.SIGKILL, b"")
    threads, pid = map(int, done.stdout.split())
    assert threads == 1
    until(lambda: not is_running(pid))


def test_workers_that_cannot_start_say_why(tmp_path, monkeypatch):
    import distributed  # noqa: F401  (this process must have the real one)

    (tmp_path / "distributed.py").write_text("raise ImportError('a broken install')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(clusters.ClusterError, match="a broken install"), clusters.connect(workers=1):
        pass


def test_the_tethered_program_has_no_thread_reading_its_input():
    """On Windows such a thread makes the import of NumPy hang."""
    code = "import sys, threading; print(threading.active_count(), repr(sys.stdin.read())); sys.exit(7)"
    command = [sys.executable, "-m", "clusters.tether", "-c", code]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as tether:
        assert (tether.wait(120), tether.stdout.read()) == (7, "1 ''\n")


def test_on_windows_workers_get_their_own_group_and_open_logs_stop_nothing(monkeypatch, tmp_path):
    asked, unlink = [], os.unlink

    def windows_popen(*words, creationflags, **options):
        asked.append((creationflags, options.keys() & {"start_new_session"}))
        return subprocess.Popen(*words, **options)

    def windows_unlink(path, **options):
        if str(path).endswith(".log"):
            raise PermissionError(13, "The file is being used by another process", path)
        unlink(path, **options)

    monkeypatch.setattr(local, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(local, "subprocess", SimpleNamespace(**vars(subprocess) | {"Popen": windows_popen}))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(os, "unlink", windows_unlink)
    with clusters.connect(workers=1) as cluster:
        pid = cluster.client.submit(os.getpid).result()
    assert asked == [(0x200, set())]  # CREATE_NEW_PROCESS_GROUP, which turns Ctrl-C off
    assert not is_running(pid)


@pytest.mark.slow
def test_the_dashboard_is_served_on_loopback_when_asked():
    pytest.importorskip("bokeh")
    messages = []
    with clusters.connect(workers=1, dashboard=True, notify=messages.append):
        assert b"bokeh" in dashboard_page(messages[0])
        assert listening_hosts(os.getpid()) == {"127.0.0.1"}


def test_the_cause_in_a_log_is_its_last_fault_that_is_not_routine():
    log = "Traceback:\nImportError: no name\ndistributed.comm.core.CommClosedError: gone\nINFO - End worker\n"
    assert logs.last_fault(log) == logs.last_words(log) == "ImportError: no name"
    assert (logs.last_fault("a\nb\n"), logs.last_words("a\nb\n")) == ("", "b")


def test_the_package_imports_no_dask():
    code = "import sys, clusters; sys.exit('dask' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
