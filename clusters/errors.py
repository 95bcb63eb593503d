"""What can go wrong with a cluster. Each message gives the cause and the mend."""


class ClusterSpecError(ValueError):
    """A description of a cluster that cannot be used."""


class ClusterError(RuntimeError):
    """A cluster that cannot be started or reached, has no workers, or has the wrong ones."""
