"""One module for each kind of cluster. Its `start` is a context manager that gives a `Started`."""
