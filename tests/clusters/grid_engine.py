"""A real one-node Grid Engine, from Debian's packages, in a network of its own."""

import re
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.clusters.servers import LOOPBACK, ROOT, Network, process, require, until, write_profile

_SHARED, _PROGRAMS = Path("/usr/share/gridengine"), Path("/usr/lib/gridengine")
_NAME, _ADDRESS = "gridnode", "192.0.2.1"
"""It refuses a host whose name means loopback."""


class GridEngine(Network):
    def jobs(self):
        return re.findall(r"^\s*(\d+)", self.run("qstat", "-s", "prs"), re.MULTILINE)

    def profile(self, path, **keys):
        usual = {"type": "sge", "host": LOOPBACK, "log_directory": "my logs", "wait": 300}
        return write_profile(path, usual | {"prologue": [f"export PYTHONPATH={ROOT}"]} | keys)

    def configure(self, path, flag, text, **settings):
        self.run("qconf", flag, _with_settings(path, text, **settings))


def _with_settings(path, text, **settings):
    for name, value in settings.items():
        text = re.sub(rf"^{name}\s(.*\\\n)*.*", f"{name} {value}", text, flags=re.MULTILINE)
    path.write_text(text)
    return path


def _make_cell(node, folder):
    common = folder / "default/common"
    for each in (common, folder / "spool", folder / "qmaster/job_scripts", folder / "execd", folder / "home"):
        each.mkdir(parents=True)
    for name in ("bin", "lib", "util", "utilbin"):
        (folder / name).symlink_to(Path("/var/lib/gridengine", name))
    (common / "act_qmaster").write_text(_NAME + "\n")
    places = {"spooling_params": folder / "spool", "qmaster_spool_dir": folder / "qmaster"}
    _with_settings(
        common / "bootstrap", (_SHARED / "default-bootstrap").read_text(), admin_user="none", **places
    )
    settings = {"execd_spool_dir": folder / "execd", "min_uid": 0, "min_gid": 0, "mailer": "/bin/true"}
    settings |= {"load_report_time": "00:00:02", "login_shells": "none"}
    configuration = _with_settings(
        folder / "global", (_SHARED / "default-configuration").read_text(), **settings
    )
    node.run(_PROGRAMS / "spoolinit", "berkeleydb", "libspoolb", folder / "spool", "init")
    for words in (
        ("configuration", configuration),
        ("complexes", _SHARED / "util/resources/centry"),
        ("usersets", _SHARED / "util/resources/usersets"),
        ("managers", "root"),
    ):
        node.run(_PROGRAMS / "spooldefaults", *words)


@contextmanager
def grid_engine():
    """Its queue has the default shell, csh, as many sites' do."""
    require("sge_qmaster", "sge_execd", "qsub", "qconf", "mount", "hostname")
    if not _SHARED.is_dir():
        pytest.skip("not installed: Debian's gridengine")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        log = folder / "daemons.log"
        node = GridEngine(stack, log, "--uts", "--mount")
        node.environment |= {"SGE_ROOT": folder, "SGE_CELL": "default", "HOME": folder / "home"}
        (folder / "hosts").write_text(f"{LOOPBACK} localhost\n{_ADDRESS} {_NAME}\n")
        node.run("mount", "--bind", folder / "hosts", "/etc/hosts")
        node.run("hostname", _NAME)
        node.run("ip", "address", "add", f"{_ADDRESS}/32", "dev", "lo")
        _make_cell(node, folder)
        stack.enter_context(process(node.command("env", "SGE_ND=1", "sge_qmaster"), log))
        until(lambda: not subprocess.run(node.command("qconf", "-sh"), capture_output=True).returncode)
        node.run("qconf", "-as", _NAME)
        node.configure(
            folder / "scheduler", "-Msconf", node.run("qconf", "-ssconf"), schedule_interval="0:0:1"
        )
        stack.enter_context(process(node.command("env", "SGE_ND=1", "sge_execd"), log))
        queue = {"qname": "q", "hostlist": _NAME, "slots": 2, "load_thresholds": "NONE", "pe_list": "NONE"}
        node.configure(folder / "queue", "-Aq", node.run("qconf", "-sq"), shell="/bin/csh", **queue)
        try:
            yield node
        finally:
            subprocess.run(node.command("qdel", "-u", "root"), capture_output=True)
            until(lambda: not node.jobs())
