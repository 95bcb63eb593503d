"""Turns a description of a cluster into a Dask client. Importing this does not import Dask."""

from typing import TYPE_CHECKING, Any

from clusters.connection import connect, describe, job_script
from clusters.errors import ClusterError, ClusterSpecError
from clusters.specs import SSH, Address, JobQueue, Local, Spec

if TYPE_CHECKING:
    from clusters.watch import Cluster

__all__ = [
    "SSH",
    "Address",
    "Cluster",
    "ClusterError",
    "ClusterSpecError",
    "JobQueue",
    "Local",
    "Spec",
    "connect",
    "describe",
    "job_script",
]


def __getattr__(name: str) -> Any:
    if name != "Cluster":
        raise AttributeError(f"module 'clusters' has no attribute '{name}'")
    from clusters.watch import Cluster

    return Cluster
