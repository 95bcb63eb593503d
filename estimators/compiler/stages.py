"""The order of a graph's work: which loops a node is in, and which calls can be made together.

A chain of exps and logs keeps a processor waiting. So a pass over the data takes a few rows at a time, in
stages: arithmetic up to the next calls for each row, and then those calls for all the rows, which overlap.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import NamedTuple

from estimators.compiler.graph import REDUCTIONS, Node, ancestors, in_order

DATA = "data"
"""The scope of a reduction's rows. A loop's scope is its number."""


def scopes(nodes: Sequence[Node], looped: Collection[Node]) -> dict[Node, frozenset[Hashable]]:
    """The loops that each node must be inside. The `looped` ones differ from row to row of the data."""
    found: dict[Node, frozenset[Hashable]] = {}
    none = frozenset[Hashable]()
    for each in nodes:
        inherited = none.union(*[found.get(operand, none) for operand in each.operands])
        if each in looped:
            inherited |= {DATA}
        elif each.operation in REDUCTIONS:
            inherited -= {DATA}
        elif each.operation == "loop":
            inherited -= {each.detail[0]}
        elif each.operation in ("carried", "fixed"):
            inherited |= {each.detail[0] if each.operation == "carried" else each.detail}
        found[each] = inherited
    return found


def depths(nodes: Sequence[Node], counted: Collection[Node]) -> dict[Node, int]:
    """The most of the `counted` nodes on any way to each node, itself included."""
    found: dict[Node, int] = {}
    for each in nodes:
        found[each] = max([found.get(operand, 0) for operand in each.operands], default=0) + (each in counted)
    return found


def by_function(calls: Iterable[Node]) -> list[list[Node]]:
    groups: dict[Hashable, list[Node]] = {}
    for each in calls:
        groups.setdefault(each.detail, []).append(each)
    return list(groups.values())


class Stage(NamedTuple):
    loaded: list[Node]
    """From earlier stages, and their calls."""
    stored: list[Node]
    """For later ones."""
    running: list[Node]
    """The reductions and peaks that it carries from row to row."""
    calls: list[Node]
    """That follow it."""

    @property
    def wanted(self) -> list[Node]:
        return [
            *self.stored,
            *(operand for each in (*self.running, *self.calls) for operand in each.operands),
        ]


def stages(reductions: Sequence[Node], inside: set[Node], by_row: set[Node]) -> list[Stage]:
    """Of the nodes `inside` a pass, those `by_row` are in no further loop."""
    calls = {each for each in by_row if each.operation == "apply"}
    depth = depths([*in_order(inside), *reductions], calls)
    running = [*reductions, *in_order(each for each in inside if each.operation == "peak")]
    found, later = [], set[Node]()
    for k in reversed(range(max(depth.values()) + 1)):
        earlier = {each for each in by_row if depth[each] < k + (each in calls)}
        stage = Stage(
            [],
            in_order(each for each in later - calls if depth[each] == k),
            [each for each in running if depth[each] == k],
            in_order(each for each in calls if depth[each] == k + 1),
        )
        body = ancestors(stage.wanted, inside - earlier)
        used = {*stage.wanted, *(operand for each in body for operand in each.operands)} & earlier
        later |= used
        found.append(stage._replace(loaded=in_order(used)))
    return found[::-1]
