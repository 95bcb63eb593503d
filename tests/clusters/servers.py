"""A real Dask scheduler, a real one-node Slurm and a real sshd, each private and on loopback.

Each is a context manager that skips the test where its programs are absent.
"""

import getpass
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest

LOOPBACK = "127.0.0.1"
ROOT = Path(__file__).parents[2]
PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])


def until(condition, seconds=180):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return value


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def listening_hosts(*pids):
    sockets = [found for pid in pids for found in psutil.Process(pid).net_connections("tcp")]
    return {found.laddr.ip for found in sockets if found.status == psutil.CONN_LISTEN}


def dashboard_page(message):
    port = re.fullmatch(r"Dashboard: http://127\.0\.0\.1:(\d+)/status", message)[1]
    with closing(HTTPConnection(LOOPBACK, int(port), timeout=120)) as connection:
        connection.request("GET", "/status")
        return connection.getresponse().read()


def other_version(folder, version="0.0.1", name="lifesweep"):
    """A folder which, first on PYTHONPATH, makes the installed package another version."""
    record = Path(folder, "other", f"{name}-{version}.dist-info")
    record.mkdir(parents=True)
    (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n")
    return record.parent


def python_without_lifesweep(folder):
    """The Python of a new environment that has every package of this one but lifesweep."""
    home = Path(folder, "bare")
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", home], check=True)
    packages = next(home.glob("lib/*/site-packages"))
    for entry in Path(psutil.__file__).parents[1].iterdir():
        if "lifesweep" not in entry.name and entry.name not in ("clusters", "estimators", "sweep"):
            (packages / entry.name).symlink_to(entry)
    return home / "bin" / "python"


@contextmanager
def process(command, log, **options):
    """A child that is killed on leaving, with its descendants."""
    with Path(log).open("ab") as output:
        options = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output} | options
        child = subprocess.Popen([str(word) for word in command], **options)
    with child:
        try:
            yield child
        finally:
            if child.poll() is None:
                family = psutil.Process(child.pid).children(recursive=True)
                child.kill()
                for member in family:
                    with suppress(psutil.NoSuchProcess):
                        member.kill()


def require(*programs):
    if absent := [name for name in programs if shutil.which(name, path=PATH) is None]:
        pytest.skip(f"not installed: {', '.join(absent)}")


def write_profile(path, keys):
    path.write_text("".join(f"{key} = {json.dumps(value, default=str)}\n" for key, value in keys.items()))
    return path


class Network:
    """A network namespace with loopback alone, and any `further` ones. It lasts as long as `stack`."""

    def __init__(self, stack, log, *further):
        require("unshare", "nsenter", "ip")
        if (
            os.geteuid()
            or subprocess.run(["unshare", "--net", *further, "true"], capture_output=True).returncode
        ):
            pytest.skip("needs root, and a network namespace")
        holder = stack.enter_context(
            process(["unshare", "--net", *further, "cat"], log, stdin=subprocess.PIPE)
        )
        until(lambda: psutil.Process(holder.pid).name() == "cat")
        self.pid, self.environment = holder.pid, {"PATH": PATH}
        self._prefix = ["nsenter", f"--target={self.pid}", "--net", *further]
        self.run("ip", "link", "set", "lo", "up")
        self.run("ip", "address", "add", "127.0.0.2/8", "dev", "lo")  # or getaddrinfo finds no IPv4

    def command(self, *words, cwd="."):
        """`words` as a command in this network. It keeps the process id that it starts with."""
        settings = [f"{name}={value}" for name, value in self.environment.items()]
        return [*self._prefix, "env", f"--chdir={cwd}", *settings, *map(str, words)]

    def run(self, *words):
        done = subprocess.run(self.command(*words), capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout


class DaskScheduler:
    def __init__(self, folder, stack, options):
        self._folder, self._stack = folder, stack
        self.file = folder / "scheduler.json"
        self.process = self._start(sys.executable, "scheduler", "--port", "0", *options)
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]

    def add_worker(self, *options, python=sys.executable, **environment):
        options = ["--nthreads", "1", "--no-nanny", "--local-directory", self._folder, *options]
        return self._start(python, "worker", *options, env=os.environ | environment)

    def _start(self, python, role, *options, env=None):
        command = [python, "-m", "dask", role, "--scheduler-file", self.file, "--host", LOOPBACK]
        command += ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0", *options]
        log = self._folder / f"{role}.log"
        return self._stack.enter_context(process(command, log, env=env, cwd=self._folder))


@contextmanager
def dask_scheduler(*options):
    """`dask scheduler`, with no worker until `add_worker`."""
    with ExitStack() as stack:
        yield DaskScheduler(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack, options)


_SLURM_CONF = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.sock
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/ctld.pid
SlurmdPidFile={folder}/d.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=2
MailProg=/bin/true
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=4000
PartitionName=p Nodes=ALL Default=YES State=UP
"""


class Slurm(Network):
    """One node of two cores. Only what runs through `command` shares its network, and can reach it."""

    def jobs(self, states="PENDING,RUNNING"):
        return self.run("squeue", "--noheader", "--format=%A", f"--states={states}").split()

    def cancel(self, job):
        self.run("scancel", job)

    def profile(self, path, **keys):
        """Write a profile for this Slurm at `path`; jobs log to the folder `logs` beside it."""
        usual = {"type": "slurm", "memory": "1 GB", "host": LOOPBACK, "log_directory": "logs", "wait": 300}
        return write_profile(path, usual | keys)


@contextmanager
def slurm():
    """Slurm binds every interface whatever it is told, so it gets a network of loopback alone."""
    require("slurmctld", "slurmd", "sbatch", "munged", "mungekey")
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)  # munged insists
        host = socket.gethostname().partition(".")[0]
        (folder / "slurm.conf").write_text(_SLURM_CONF.format(folder=folder, host=host))
        log = folder / "daemons.log"
        node = Slurm(stack, log)
        node.environment["SLURM_CONF"] = folder / "slurm.conf"
        node.run("mungekey", "--create", f"--keyfile={folder}/munge.key")
        files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
        stack.enter_context(
            process(node.command("munged", "-F", f"--socket={folder}/munge.sock", *files), log)
        )
        until((folder / "munge.sock").exists)
        for name in ("state", "spool"):
            (folder / name).mkdir()
        stack.enter_context(process(node.command("slurmctld", "-D"), log))
        stack.enter_context(process(node.command("slurmd", "-D", "-N", "localhost"), log))
        state = node.command("sinfo", "--noheader", "--format=%T")
        until(lambda: subprocess.run(state, capture_output=True).stdout.strip() == b"idle")
        try:
            yield node
        finally:
            node.run("scancel", "--partition=p")
            until(lambda: not node.jobs("PENDING,RUNNING,COMPLETING"))


_SSHD_CONFIG = """\
HostKey {folder}/host
AuthorizedKeysFile {folder}/user.pub
PidFile none
StrictModes no
UsePAM no
PasswordAuthentication no
KbdInteractiveAuthentication no
PermitUserRC no
SetEnv HOME={folder} TMPDIR={folder}/tmp PYTHONPATH={root}
"""


class Sshd:
    hosts = (LOOPBACK, "127.0.0.2")

    def __init__(self, folder, port, pid):
        self.folder, self.pid = folder, pid
        self.keys = {
            "user": getpass.getuser(),
            "port": port,
            "identity_file": str(folder / "user"),
            "known_hosts": str(folder / "known_hosts"),
        }

    def profile(self, path, **keys):
        return write_profile(path, {"type": "ssh", "hosts": [LOOPBACK], "cores": 1} | self.keys | keys)

    def credential_files(self):
        return [path for path in (self.folder / "tmp").glob("tmp.*") if path.is_file()]


@contextmanager
def sshd(nodes=None):
    """One sshd on two loopback addresses, with keys, a home and a configuration of its own.

    With `nodes`, a Network for each address, there is one in each of them instead.
    """
    require("sshd", "ssh-keygen")
    if sys.platform != "linux":
        pytest.skip("a second loopback address needs Linux")
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(exist_ok=True)  # otherwise made by the system's own service
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        (folder / "tmp").mkdir()
        for name in ("host", "user", "stranger"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / name], check=True)
        with socket.create_server((LOOPBACK, 0)) as free:
            port = free.getsockname()[1]
        key = (folder / "host.pub").read_text()
        (folder / "known_hosts").write_text("".join(f"[{host}]:{port} {key}" for host in nodes or Sshd.hosts))
        (folder / "config").write_text(_SSHD_CONFIG.format(folder=folder, root=ROOT))
        log = folder / "sshd.log"
        command = [shutil.which("sshd", path=PATH), "-D", "-e", "-f", folder / "config"]
        if nodes:
            for address, node in nodes.items():
                node.run("mount", "-t", "tmpfs", "none", folder / "tmp")
                server = stack.enter_context(
                    process(node.command(*command, f"-oListenAddress={address}:{port}"), log)
                )
        else:
            server = stack.enter_context(
                process([*command, *(f"-oListenAddress={host}:{port}" for host in Sshd.hosts)], log)
            )
        until(lambda: log.read_text().count("Server listening") == len(nodes or Sshd.hosts))
        # The client must not meet the user's own keys or configuration either.
        environment = stack.enter_context(pytest.MonkeyPatch.context())
        environment.setenv("HOME", str(folder))
        environment.delenv("SSH_AUTH_SOCK", raising=False)
        yield Sshd(folder, port, server.pid)
