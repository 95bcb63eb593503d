"""Loops that each problem leaves when it is done.

In NumPy the finished problems drop out of the arrays. In compiled code they keep their values while the other
lanes of their vector go on. So a step must take from its arguments all that differs between problems.
"""

import itertools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from estimators.arrays import BoolArray
from estimators.compiler.graph import Node, node, real, select
from estimators.compiler.tracing import Traced, nodes_of
from estimators.compiler.trees import leaves_of, mapped, put, take

State = TypeVar("State")
_LOOPS = itertools.count()


def iterate(
    step: Callable[..., State], state: State, going: Callable[..., BoolArray], limit: int, *fixed: Any
) -> State:
    """Apply `step(state, *fixed)` while `going(state, *fixed)` holds, `limit` times at most.

    These are arrays or nested tuples of them, with the problems along the last axis.
    """
    if any(isinstance(each, Traced) for each in leaves_of((state, fixed))):
        return _traced(step, state, going, limit, fixed)
    result, rows = state, None
    for _ in range(limit):
        if not (keep := going(state, *fixed)).all():
            kept = np.flatnonzero(keep)
            if rows is not None:
                ended = np.flatnonzero(~keep)
                put(result, rows[ended], take(state, ended))
            else:
                result = mapped(np.copy, state) if kept.size else state
            if not kept.size:
                return result
            rows, (state, fixed) = kept if rows is None else rows[kept], take((state, fixed), kept)
        state = step(state, *fixed)
    if rows is None:
        return state
    put(result, rows, state)
    return result


def when(condition: BoolArray, step: Callable[..., State], state: State, *fixed: Any) -> State:
    """`step(state, *fixed)` where `condition` holds, and `state` elsewhere. It is not computed in vain.

    A condition with further axes broadcasts against the state.
    """
    if np.ndim(condition) == 1:
        return iterate(
            lambda old, _, *rest: step(old, *rest), state, lambda _, go, *rest: go, 1, condition, *fixed
        )
    if not isinstance(condition, Traced):
        return where(condition, step(state, *fixed), state) if condition.any() else state
    state = where(condition, state, state)  # now of their common shape
    some = condition.reshape(-1, 1).any(axis=0)
    return when(some, lambda old, *rest: where(condition, step(old, *rest), old), state, *fixed)


def where(condition: BoolArray, yes: State, no: State) -> State:
    """`numpy.where` for records."""
    return mapped(lambda one, other: np.where(condition, one, other), yes, no)


def _traced(
    step: Callable[..., State],
    state: State,
    going: Callable[..., BoolArray],
    limit: int,
    fixed: tuple[Any, ...],
) -> State:
    scope, firsts, carried = next(_LOOPS), list[Node](), list[Node]()

    def carry(first: Node) -> Node:
        firsts.append(first)
        carried.append(node("carried", first.kind, detail=(scope, len(carried))))
        return carried[-1]

    def each_node(function: Callable[[Node], Node], tree: Any) -> Any:
        return mapped(
            lambda leaf: Traced(np.asarray(np.frompyfunc(function, 1, 1)(np.atleast_1d(nodes_of(leaf))))),
            tree,
        )

    inside = each_node(carry, state)
    # Work on the fixed values alone is done once, before the loop; unless it may not be needed at all.
    if limit == 1:
        fixed = each_node(lambda each: node("fixed", each.kind, each, detail=scope), fixed)
    condition = nodes_of(going(inside, *fixed)).item()
    stepped = mapped(lambda old, new: np.broadcast_to(nodes_of(new), old.shape), inside, step(inside, *fixed))
    news = [each for leaf in leaves_of(stepped) if leaf is not None for each in leaf.ravel()]
    nexts = [
        select(condition, real(new) if old.kind == "double" else new, old)
        for old, new in zip(carried, news, strict=True)
    ]
    loop = node("loop", "double", condition, *firsts, *carried, *nexts, detail=(scope, limit))
    return each_node(lambda each: node("result", each.kind, loop, detail=carried.index(each)), inside)
