"""What a user's estimator is given. Code written for times and statuses never misreads other data."""

from typing import Any

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.data.batch import Batch
from estimators.data.samples import NO_TIMES, Sample
from estimators.errors import InputError


class Samples:
    """A Sample's arrays, with a row per replicate: exact failures in order, then the other units.

    Padding has count 0.
    """

    def __init__(self, batch: Batch) -> None:
        units = batch.units()
        columns = list(units)
        if batch.paired:
            order = np.lexsort((units.log_left, units.log_left < units.log_right), axis=0)
            columns = [np.take_along_axis(each, order, axis=0) for each in columns]
        origin = 0.0 if batch.support.low >= 0 else -np.inf
        self.left, self.right, self.entry = (
            np.where(np.isinf(y), np.maximum(y, origin), batch.support.natural(y)).T for y in columns[:3]
        )
        self.parts = {name: Samples(part) for name, part in batch.parts.items()}
        self.count: IntArray = columns[3].T.astype(int)
        self.time: FloatArray
        self.status: IntArray
        if not batch.kinds & {"left", "interval"}:
            failed = self.right < np.inf
            self.time, self.status = np.where(failed, self.right, self.left), failed.astype(int)

    def __getattr__(self, name: str) -> Any:
        if name in ("time", "status"):
            raise InputError(NO_TIMES)
        raise AttributeError(f"A batch of samples has no '{name}'.")


class _Noting:
    """Notes which attributes are read."""

    def __getattribute__(self, name: str) -> Any:
        object.__getattribute__(self, "__dict__").setdefault("_read", set()).add(name)
        return super().__getattribute__(name)


class _LateSample(_Noting, Sample):
    pass


class _LateSamples(_Noting, Samples):
    pass


def samples_for(batch: Batch, start: int, stop: int, several: bool) -> Sample | Samples:
    sample = Samples(batch.take(slice(start, stop))) if several else batch.sample(start)
    if batch.entered:
        sample.__class__ = _LateSamples if several else _LateSample
    return sample


def require_entry_read(sample: Sample | Samples) -> None:
    """Refuse a result that took late entrants' times for whole lifetimes."""
    read = vars(sample).get("_read", set())
    if read & {"time", "status"} and "entry" not in read:
        raise InputError("These units entered late, and the estimator never read the sample's `entry`.")
