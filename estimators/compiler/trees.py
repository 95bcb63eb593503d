"""Nested tuples and lists, such as records, taken apart into their leaves and put together again."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

from estimators.arrays import BoolArray, IntArray

Tree = TypeVar("Tree")


def flatten(tree: Any) -> tuple[Hashable, list[Any]]:
    """Its structure and its leaves."""
    leaves: list[Any] = []
    return _structure(tree, leaves), leaves


def _structure(tree: Any, leaves: list[Any]) -> Hashable:
    if isinstance(tree, (tuple, list)):
        return type(tree), tuple([_structure(each, leaves) for each in tree])
    leaves.append(tree)
    return None


def unflatten(structure: Any, leaves: Iterable[Any]) -> Any:
    return _filled(structure, iter(leaves))


def _filled(structure: Any, leaves: Iterator[Any]) -> Any:
    if structure is None:
        return next(leaves)
    kind, parts = structure
    return getattr(kind, "_make", kind)([_filled(each, leaves) for each in parts])


def builder(structure: Any, leaves: Iterator[Callable[[Any], Any]]) -> Callable[[Any], Any]:
    """What makes a tree of that structure from one value, given a function of it for each leaf."""
    if structure is None:
        return next(leaves)
    kind, parts = structure[0], [builder(each, leaves) for each in structure[1]]
    make = getattr(kind, "_make", kind)
    return lambda value: make([each(value) for each in parts])


def leaves_of(tree: Any) -> list[Any]:
    return flatten(tree)[1]


def mapped(function: Callable[..., Any], tree: Any, *others: Any) -> Any:
    """`function` of corresponding leaves, in the structure of `tree`. None stays None."""
    structure, leaves = flatten(tree)
    rows = zip(leaves, *map(leaves_of, others), strict=True)
    return unflatten(structure, [None if row[0] is None else function(*row) for row in rows])


def take(tree: Tree, problems: IntArray) -> Tree:
    """Of arrays with the problems along their last axis."""
    return mapped(lambda each: each.take(problems, axis=-1), tree)


def put(tree: Tree, problems: IntArray | BoolArray, other: Tree) -> None:
    """Overwrite those problems of `tree` with `other`."""
    mapped(lambda mine, theirs: mine.__setitem__((..., problems), theirs), tree, other)
