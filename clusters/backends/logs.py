"""What a process's log says about why it ended."""

import re
from pathlib import Path

TAIL_BYTES = 2**16
"""How much of the end of a log is read."""
_LONGEST_LINE = 300
_FAULT = re.compile(r"^[\w.]*(Error|Exception)\b|^Fatal Python error|oom.kill|memory budget", re.IGNORECASE)
_ROUTINE = re.compile(
    r"^[\w.]*(CommClosed|StreamClosed|Cancelled|Timeout|Connection\w+)Error"
    r"|^RuntimeError: \w+ failed to start"
)
"""What Dask logs whenever a job is cancelled or a peer goes, and what it wraps a true cause in."""


def tail(path: Path) -> str:
    try:
        with path.open("rb") as log:
            log.seek(max(0, path.stat().st_size - TAIL_BYTES))
            return log.read().decode(errors="replace")
    except OSError:
        return ""


def last_fault(log: str) -> str:
    """The last line that names an exception, a crash or a lack of memory; empty if none does."""
    faults = [line for line in log.splitlines() if _FAULT.search(line) and not _ROUTINE.match(line)]
    return faults[-1].strip()[:_LONGEST_LINE] if faults else ""


def last_words(log: str) -> str:
    return last_fault(log) or log.strip().rpartition("\n")[2][:_LONGEST_LINE]
