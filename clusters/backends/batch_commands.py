"""Submitting, listing and cancelling batch jobs, whatever a site's wrappers and a user's settings add."""

import asyncio
import getpass
import logging
import os
import re
import shlex
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from clusters.errors import ClusterError

_LIST_COMMANDS = {
    "slurm": "squeue --all --noheader --format=%A --user={user}",
    "pbs": "qselect -s HQRTW -u {user}",
    "sge": "qstat -s prs -u {user}",
    "lsf": "bjobs -u {user}",
}
"""Each prints the user's unfinished jobs, one to a line, with the number first."""
_RECEIPTS = {
    "slurm": r"Submitted batch job (\d+)(?: on cluster (\S+))?",
    "pbs": r"^(\d+)(?:\[\])?\.[A-Za-z][\w.-]*()\s*$",
    "sge": r"Your job(?:-array)? (\d+)()",
    "lsf": r"Job <(\d+)> is submitted()",
}
_BARE_RECEIPT = r"^(\d+)(?:;(\S+)|\.\S+)?\s*$"
"""As with Slurm's --parsable or SGE's -terse."""
_FILTERS = ("SQUEUE_", "SCANCEL_", "LSB_BJOBS_")
"""Environment variables that would hide jobs from a listing, or spare them from being cancelled."""
_ANSWER_SECONDS = 120


class RefusedError(Exception):
    """The batch system did not take a job."""


class Receipt(NamedTuple):
    number: str
    cluster: str = ""
    """Which of a site's Slurm clusters took the job, if the profile chose one."""

    @property
    def options(self) -> list[str]:
        return [f"--clusters={self.cluster}"] if self.cluster else []


class _Answer(NamedTuple):
    succeeded: bool
    output: str
    complaint: str

    @property
    def words(self) -> str:
        return " ".join(f"{self.output} {self.complaint}".split())


async def submit(system: str, job: Any) -> Receipt:
    """Submit a job of dask-jobqueue, whose own way takes any number in a banner for the job's."""
    command = shlex.split(job.submit_command)
    with job.job_file() as script:
        if getattr(job, "use_stdin", False):
            answer = await _run(command, Path(script).read_bytes(), seconds=None)
        else:
            answer = await _run([*command, script], seconds=None)
    # A wrapper may fail after the job was taken.
    found = re.findall(_RECEIPTS[system], answer.output, re.MULTILINE)
    if not (found or answer.succeeded):
        raise RefusedError(f"{job.submit_command} refused a job: {answer.words or 'it gave no reason'}")
    if not (found := found or re.findall(_BARE_RECEIPT, answer.output, re.MULTILINE)):
        raise ClusterError(
            f"{job.submit_command} did not give a job's number, so look in the queue for a job to cancel. "
            f"It said: {answer.words or 'nothing'}"
        )
    return Receipt(*found[-1])


async def cancel(job: Any, receipt: Receipt) -> None:
    await _run([*shlex.split(job.cancel_command), *receipt.options, receipt.number])


async def ended(system: str, receipts: list[Receipt]) -> dict[Receipt, str]:
    """Those known to have left the queue or to be stuck in it, with the system's reason if it gives one."""
    command = [word.format(user=_user()) for word in _LIST_COMMANDS[system].split()]
    gone = {}
    for options in {tuple(receipt.options) for receipt in receipts}:
        answer = await _run([*command, *options])
        if not (answer.succeeded or "No unfinished job" in answer.words):
            continue
        rows = dict(re.findall(r"^[ \t]*(\d+)(.*)", answer.output, re.MULTILINE))
        for receipt in (each for each in receipts if tuple(each.options) == options):
            if receipt.number not in rows:
                gone[receipt] = ""
            elif system == "sge" and re.search(r"\sE\w*qw\s", rows[receipt.number]):
                gone[receipt] = await _sge_error(receipt.number)
    return gone


async def _sge_error(number: str) -> str:
    """SGE keeps a job that it could not start in the queue for ever."""
    details = await _run(["qstat", "-j", number])
    reason = re.search(r"^error reason\s*\d*:\s*(?:.*\]: )?(.*)", details.output, re.MULTILINE)
    return f"SGE says: {reason[1] if reason else 'it is in the error state'}"


def _user() -> str:
    """The owner of this process. USER and LOGNAME may name another, as after `su`."""
    with suppress(ImportError, KeyError):
        import pwd

        return pwd.getpwuid(os.getuid()).pw_name
    return getpass.getuser()


async def _run(command: list[str], given: bytes = b"", seconds: float | None = _ANSWER_SECONDS) -> _Answer:
    environment = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}
    logging.getLogger(__name__).debug("Running %s", shlex.join(command))
    pipe = asyncio.subprocess.PIPE
    try:
        # In a session of its own, so that Ctrl-C cannot cut off the number of a job that was taken.
        process = await asyncio.create_subprocess_exec(
            *command, stdin=pipe, stdout=pipe, stderr=pipe, env=environment, start_new_session=True
        )
    except OSError as error:
        return _Answer(False, "", str(error))
    try:
        texts = await asyncio.wait_for(process.communicate(given), seconds)
    except TimeoutError:
        return _Answer(False, "", "it did not answer")
    finally:
        if process.returncode is None:
            with suppress(ProcessLookupError):
                process.kill()
    return _Answer(process.returncode == 0, *(text.decode(errors="replace") for text in texts))
