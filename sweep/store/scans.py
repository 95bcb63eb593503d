"""Reading a store on many cores. Unlike those of a run, these workers must be able to reach it."""

import socket
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import clusters
from sweep.errors import StoreError
from sweep.store.files import Files
from sweep.store.header import ROOT, intact_header

T = TypeVar("T")


class OutOfReachError(StoreError):
    """A worker does not find the store that the driver has."""


def map_on(
    cluster: Any,
    workers: int | None,
    files: Files,
    function: Callable[[Any], T],
    items: Iterable[Any],
    **options: Any,
) -> Iterator[T]:
    """`map`, for a function that reads the store. The rest are the arguments of `clusters.connect`."""
    with clusters.connect(cluster, workers=workers, preload=["sweep.store.damage"], **options) as connected:
        yield from map_over(connected, files, function, items)


def map_over(
    cluster: "clusters.Cluster", files: Files, function: Callable[[Any], T], items: Iterable[Any]
) -> Iterator[T]:
    """The same on a cluster that is already connected."""
    from clusters.mapping import ordered_map

    return ordered_map(cluster, _Reading(files, _identity(files), function), items)


def _identity(files: Files) -> object:
    """What tells a store from another that a machine has at the same path. No later run changes it."""
    header = intact_header(files, ROOT)
    return header and ([*header.earlier_studies, header.study][0], header.chunks)


@dataclass
class _Reading:
    files: Files
    identity: object
    function: Callable[[Any], Any]

    @cached_property
    def _is_in_reach(self) -> bool:
        try:
            return _identity(self.files) == self.identity
        except StoreError:
            return False

    def __call__(self, item: Any) -> Any:
        if not self._is_in_reach:
            raise OutOfReachError(
                f"A worker on {socket.gethostname()} does not find {self.files.name} as it is here. Put the "
                "store where every worker can read it, or leave out --cluster."
            )
        return self.function(item)
