"""Turns a description of a cluster into a Dask client. Importing this does not import Dask."""

from clusters.connection import Cluster, connect, describe, job_script
from clusters.errors import ClusterError, ClusterSpecError
from clusters.specs import SSH, Address, JobQueue, Local, Spec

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
