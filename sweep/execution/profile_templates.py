"""The commented cluster profiles that `sweep init` writes."""

from estimators import InputError
from estimators.language import suggestion

_HEADER = """\
# A cluster profile. Use it with:  sweep run STUDY --cluster THIS_FILE
# A line that starts with # is optional; remove the # to use it.

"""

_JOBS = """\
type = "{system}"

jobs = 4                      # kept in the queue: one that ends or is cancelled is replaced
cores = 8                     # for each job, with one worker on each core
memory = "16 GB"              # for each job
walltime = {walltime}
# queue = "normal"
# account = "my-project"
{directives}

# Workers need the same version of lifesweep, but no shared file system.
# prologue = ["module load python"]       # shell lines that run first
# python = "/opt/lifesweep/bin/python"    # by default the Python that runs sweep

# The scheduler runs here, and compute nodes must reach it. Traffic is encrypted with fresh keys.
# host = "login1"             # by default this machine's name
# interface = "ib0"           # or a network that this machine and the nodes all have
# scheduler_port = 8786       # by default any free port

# log_directory = "logs"      # it must exist on the nodes; by default where the batch system puts logs
# wait = "6h"                 # give up after this long without any worker

# See the job script with:  sweep plan STUDY --cluster THIS_FILE
"""


_TEMPLATES = {
    "slurm": _JOBS.format(system="slurm", walltime='"01:00:00"', directives='# directives = ["--qos=short"]'),
    "pbs": _JOBS.format(system="pbs", walltime='"01:00:00"', directives='# directives = ["-m n"]'),
    "sge": _JOBS.format(
        system="sge",
        walltime='"01:00:00"',
        directives='directives = ["-pe smp 8"]    # how your site asks for these cores, and for memory',
    ),
    "lsf": _JOBS.format(
        system="lsf",
        walltime='"01:00"            # hours and minutes',
        directives='# directives = ["-G my-group"]',
    ),
    "ssh": """\
type = "ssh"

# The first host also runs the scheduler, so this machine and the others must reach it.
# Each must accept your key, and be in your known_hosts.
hosts = ["node1", "node2"]
# cores = 8                   # workers on each host; by default one on each core

# By default these come from ~/.ssh/config and your agent.
# user = "me"
# port = 22
# identity_file = "~/.ssh/id_ed25519"
# known_hosts = "~/.ssh/known_hosts"

# Hosts need the same version of lifesweep, but no shared file system.
# python = "/opt/lifesweep/bin/python"    # by default the path of the Python that runs sweep

# scheduler_port = 8786       # by default any free port; traffic is encrypted with fresh keys
# wait = "10min"              # give up after this long without any worker
""",
    "scheduler": """\
type = "scheduler"

# A Dask scheduler that is already running. It and its workers need the same version of lifesweep.
address = "tls://head-node:8786"          # or: scheduler_file = "scheduler.json"

# For tls:// only. Without these, Dask's own configuration is used.
# ca_file = "ca.pem"
# cert_file = "client.pem"
# key_file = "client.key"

# wait = "10min"              # give up after this long without any worker
""",
    "local": """\
type = "local"

# workers = 4                 # by default one on each usable core
""",
}

PROFILE_TYPES = tuple(_TEMPLATES)


def profile_text(kind: str) -> str:
    """A commented profile for one of PROFILE_TYPES."""
    if kind.casefold() not in _TEMPLATES:
        raise InputError(f"'{kind}' is not a kind of cluster. {suggestion(kind, _TEMPLATES)}")
    return _HEADER + _TEMPLATES[kind.casefold()]
