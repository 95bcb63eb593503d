"""One batch job: dask-jobqueue's script for it, with credentials added only as it is submitted."""

import shlex
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest import mock

from dask.utils import parse_bytes

from clusters.backends.environment import python_command, tuning_lines
from clusters.backends.started import LOOPBACK, require_extra
from clusters.errors import ClusterSpecError
from clusters.specs import JobQueue, is_loopback

JOB_NAME = "lifesweep"
_CREDENTIALS = "# This run's TLS credentials are set here when the job is submitted."
_LEAST_MEMORY = 250e6
_WORKING_FOLDER_LAST = "import os, sys; sys.path.append(os.getcwd())"
"""Python would put it first, where a user's estimators.py or random.py hides the real one."""


def uses_tls(spec: JobQueue) -> bool:
    return not is_loopback(spec.host) if spec.tls is None else spec.tls


def log_directory(spec: JobQueue) -> Path:
    return Path(spec.log_directory or ".").expanduser().absolute()


def preview(spec: JobQueue) -> str:
    address = (
        f"{'tls' if uses_tls(spec) else 'tcp'}://{spec.host or 'SCHEDULER'}:{spec.scheduler_port or 'PORT'}"
    )
    return str(new_job(spec, address, "NAME").job_script())


def new_job(spec: JobQueue, address: str, name: str, credentials: str = "") -> Any:
    """A job that is yet to be submitted. `credentials` are shell lines."""
    base = _job_class(spec.system)

    class Job(base):  # type: ignore[misc, valid-type]
        @contextmanager
        def job_file(self) -> Iterator[str]:
            # dask-jobqueue's own file can be read by other users, and it logs the text.
            script = self.job_script().replace(_CREDENTIALS, "{ set +xv; } 2>/dev/null\n" + credentials)
            with tempfile.TemporaryDirectory(prefix="lifesweep-") as private:
                path = Path(private, "job.sh")
                path.write_text(script, encoding="utf-8")
                yield str(path)

    arguments = _arguments(spec)
    options = {key.replace("-", "_"): value for key, value in spec.options.items()}
    if taken := sorted(options.keys() & {*arguments, "security", "scheduler", "name"}):
        raise ClusterSpecError(f"options: {taken[0]} is set from the profile's own keys. Remove it here.")
    try:
        job = Job(address, name=name, **arguments, **options)
    except TypeError as error:
        raise ClusterSpecError(f"options: dask-jobqueue {str(error).rpartition('() ')[2]}.") from None
    # Named only now, or dask-jobqueue would make the folder even for a preview.
    job.job_header += "".join(f"\n{line}" for line in [*_shell_directives(job, spec), *_log_directives(spec)])
    return job


@cache
def _job_class(system: str) -> Any:
    require_extra("jobqueue", "dask_jobqueue", "cryptography")
    # On import, dask-jobqueue makes Ctrl-C exit with status 0, or fails if this is not the main thread.
    with mock.patch("signal.signal"):
        return getattr(import_module(f"dask_jobqueue.{system}"), f"{system.upper()}Job")


def _arguments(spec: JobQueue) -> dict[str, Any]:
    worker = ["--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0"]
    worker += ["--preload", shlex.quote(_WORKING_FOLDER_LAST)]
    if is_loopback(spec.host):
        worker += ["--host", str(spec.host)]
    return {
        "cores": spec.cores,
        "processes": spec.cores,
        "memory": _memory(spec),
        "walltime": spec.walltime,
        "queue": spec.queue,
        "account" if spec.system in ("slurm", "pbs") else "project": spec.account,
        "job_name": JOB_NAME,
        "job_extra_directives": list(spec.directives) or None,
        "job_script_prologue": [*spec.prologue, *tuning_lines(), _CREDENTIALS if uses_tls(spec) else ""],
        "python": f"{python_command(spec.python or sys.executable)} -P",
        "interface": spec.interface,
        "protocol": "tls://" if uses_tls(spec) else "tcp://",
        "worker_extra_args": worker,
    }


def _memory(spec: JobQueue) -> str:
    memory = spec.memory or f"{2 * spec.cores}GB"
    try:
        size = parse_bytes(memory)
    except ValueError:
        raise ClusterSpecError(f"memory: '{memory}' is not a size. Write it like \"16 GB\".") from None
    if size < _LEAST_MEMORY * spec.cores:
        raise ClusterSpecError(
            f"memory: {memory} is for a whole job, and too little for {spec.cores} cores. "
            'Allow at least 250 MB for each, with the unit, as in "16 GB".'
        )
    return memory


def _shell_directives(job: Any, spec: JobQueue) -> list[str]:
    """SGE ignores a script's first line, and by default runs it with csh."""
    return ["#$ -S /bin/bash"] if spec.system == "sge" and "-S" not in job.job_header.split() else []


def _log_directives(spec: JobQueue) -> list[str]:
    """Slurm fails a job whose log cannot be opened, so without a chosen folder it keeps its default."""
    if spec.log_directory is None:
        return []
    folder = log_directory(spec)
    match spec.system:
        case "slurm":
            return [f"#SBATCH -o {shlex.quote(f'{folder}/{JOB_NAME}-%j.log')}"]
        case "lsf":
            return [f"#BSUB -o {shlex.quote(f'{folder}/{JOB_NAME}-%J.log')}"]
        case "pbs":
            return ["#PBS -j oe", f"#PBS -o {shlex.quote(f'{folder}/')}"]
    return [f"#$ -o {shlex.quote(f'{folder}/')}"]
