"""Failures that are not the user's mistake, which is `estimators.InputError`."""


class StoreError(RuntimeError):
    """A store is damaged or in use, or cannot be read or written."""


class RunError(RuntimeError):
    """A run ended before its study was finished. What it had finished is stored."""
