"""A graph as the body of a function in LLVM's assembly language, which handles a vector of problems.

Each node is computed in the outermost place that has all it needs, so nothing is repeated in a loop that
could be done before it. `frames` supplies the inputs and takes the outputs.
"""

import math
import operator
from collections.abc import Collection, Hashable, Iterable, Sequence

from estimators.compiler.graph import REDUCTIONS, Node, ancestors, bits_of
from estimators.compiler.instructions import Instructions

DATA = "data"
"""The scope of a reduction's rows. A loop's scope is its number."""
_SHORT_LOOP, _LANES = 450, 16
"""A reduction of fewer nodes takes enough rows at a time to fill these lanes, so that the processor has work
while it waits for the long chain of each exp and log. The order of the sum stays the same."""
_CALLS = "apply", "invoke", "loop"
_order = operator.attrgetter("index")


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


def depths(nodes: Sequence[Node], operations: Collection[str]) -> dict[Node, int]:
    """The most of those operations on any way to each node, itself included."""
    found: dict[Node, int] = {}
    for each in nodes:
        earlier = max([found[operand] for operand in each.operands], default=0)
        found[each] = earlier + (each.operation in operations)
    return found


class Assembler(Instructions):
    def __init__(self, looped: Collection[Node], width: int, many_rows: bool) -> None:
        super().__init__(width)
        self.looped, self.many_rows = looped, many_rows
        self.names: dict[Node, str] = {}
        self.rows: list[str] = []
        """Of the data, that a reduction is at."""

    def load(self, each: Node, row: str) -> str:
        """An input; at that row if it is looped."""
        raise NotImplementedError

    def link(self, index: int) -> str:
        """A pointer to the context of a routine that this calls."""
        raise NotImplementedError

    def typed(self, each: Node) -> str:
        return f"{self.vector(each.kind)} {self.names[each]}"

    def write(self, outputs: Sequence[Node]) -> None:
        self._nodes = ancestors(outputs)
        self._scopes = scopes(self._nodes, self.looped)
        # Reductions that need no other's result share one pass over the data, and such calls share a round.
        self._passes, self._rounds = depths(self._nodes, REDUCTIONS), depths(self._nodes, ("apply",))
        self._write(outputs, frozenset())

    def _unwritten(self, wanted: Iterable[Node]) -> set[Node]:
        needed, waiting = set(), list(wanted)
        while waiting:
            if (each := waiting.pop()) not in needed and each not in self.names:
                needed.add(each)
                waiting.extend(each.operands)
        return needed

    def _write(self, wanted: Iterable[Node], within: frozenset[Hashable]) -> None:
        here = [each for each in self._unwritten(wanted) if self._scopes[each] <= within]
        turns: dict[tuple[int, ...], list[Node]] = {}
        for each in sorted(here, key=_order):
            turns.setdefault(self._turn(each), []).append(each)
        for _, together in sorted(turns.items()):
            if together[0].operation in REDUCTIONS:
                self._reduce(together, within)
            elif together[0].operation == "apply":
                for function in dict.fromkeys(each.detail for each in together):
                    self._apply([each for each in together if each.detail == function])
            else:
                for each in together:
                    if each.operation == "loop":
                        self._loop(each, within)
                    else:
                        self.names[each] = self._compute(each)

    def _turn(self, each: Node) -> tuple[int, ...]:
        """No node comes before those that it needs."""
        if each.operation in REDUCTIONS:
            return (self._passes[each],)
        return self._passes[each], self._rounds[each], each.operation != "apply"

    def _compute(self, each: Node) -> str:
        operation, kind = each.operation, self.vector(each.kind)
        if operation == "input":
            return self.load(each, "") if each not in self.looped else self._rows(each)
        if operation == "constant":
            return self.splat(each.kind, each.detail)
        if operation == "fixed":
            return self.names[each.operands[0]]
        if operation == "result":
            source = each.operands[0]
            if source.operation == "loop":
                return f"{self.names[source]}.{each.detail}"
            return self.value(f"load {kind}, {self.slot(self.names[source], each.detail)}")
        if operation == "invoke":
            return self._invoke(each)
        if operation == "peak":
            return self._peak(each)
        if operation == "ufunc":
            return self._ufunc(each)
        typed = list(map(self.typed, each.operands))
        if operation.startswith("llvm."):
            return self._intrinsic(operation, typed)
        if operation == "bitcast":
            return self.value(f"bitcast {typed[0]} to {kind}")
        if operation != "select":
            typed[1:] = [self.names[operand] for operand in each.operands[1:]]
        return self.value(f"{operation} {', '.join(typed)}")

    def _intrinsic(self, operation: str, typed: Sequence[str]) -> str:
        name, kind = f"@{operation}.v{self.width}f64", self.vector()
        self.declarations.add(f"declare {kind} {name}({', '.join([kind] * len(typed))})")
        return self.value(f"call {kind} {name}({', '.join(typed)})")

    def _apply(self, calls: Sequence[Node]) -> None:
        """Each alone would wait for its own long chain; together they overlap."""
        values = self.buffer(self.vector(), [self.typed(each.operands[0]) for each in calls], len(calls))
        self.lines.append(
            f"call void inttoptr (i64 {calls[0].detail} to ptr)(ptr {values}, i64 {len(calls)})"
        )
        for k, each in enumerate(calls):
            self.names[each] = self.value(f"load {self.vector()}, {self.slot(values, k)}")

    def _rows(self, each: Node) -> str:
        self.width //= len(self.rows)
        loaded = self.joined("double", [self.load(each, row) for row in self.rows])
        self.width *= len(self.rows)
        return loaded

    def _invoke(self, each: Node) -> str:
        """Of a link, by its number; or of the context at an address, as text. Returns its results' place."""
        index, results = each.detail
        given = self.buffer(self.vector(), list(map(self.typed, each.operands)), len(each.operands))
        found = self.buffer(self.vector(), (), results)
        context = self.link(index) if isinstance(index, int) else f"inttoptr (i64 {index} to ptr)"
        routine = self.value(f"load ptr, ptr {context}")
        self.lines.append(f"call void {routine}(ptr {context}, ptr {given}, ptr {found})")
        return found

    def _ufunc(self, each: Node) -> str:
        """void loop(char **arrays, intp *count, intp *steps, void *data), with the output last."""
        loop, data = (f"inttoptr (i64 {address} to ptr)" for address in each.detail)
        # Each has room to spare, since NumPy's vector loops shun arrays that touch.
        vectors = [self.buffer(self.vector(), [self.typed(operand)], 2) for operand in each.operands]
        vectors.append(self.buffer(self.vector(), (), 2))
        arrays = self.buffer("ptr", [f"ptr {name}" for name in vectors], len(vectors))
        count = self.buffer("i64", [f"i64 {self.width}"], 1)
        steps = self.buffer("i64", ["i64 8"] * len(vectors), len(vectors))
        self.lines.append(f"call void {loop}(ptr {arrays}, ptr {count}, ptr {steps}, ptr {data})")
        return self.value(f"load {self.vector()}, ptr {vectors[-1]}, align 8")

    def _reduce(self, reductions: list[Node], within: frozenset[Hashable]) -> None:
        assert DATA not in within
        outside, terms = dict(self.names), [term for each in reductions for term in each.operands]
        inside = self._unwritten(terms)
        is_short = len(inside) < _SHORT_LOOP and all(each.operation not in _CALLS for each in inside)
        at_once = max(_LANES // self.width, 1) if is_short and self.many_rows else 1
        used = {*terms, *(operand for each in inside for operand in each.operands)} - inside
        for each in sorted(used, key=_order):
            if each.operation != "constant":
                self.names[each] = self.joined(each.kind, [self.names[each]] * at_once)
        running = [*reductions, *sorted((each for each in inside if each.operation == "peak"), key=_order)]
        starts = [bits_of(-math.inf if each.operation in ("max", "peak") else 0.0) for each in running]
        loop = self.open([(self.vector(), self.splat("double", bits)) for bits in starts], at_once)
        self._running = {each: f"%{loop}.{k}" for k, each in enumerate(running)}
        rows = [self.value(f"add i64 %{loop}.turn, {row}") for row in range(at_once)]
        exists = [self.value(f"icmp slt i64 {row}, %length") for row in rows]
        # Beyond the last row, the first stands in, and adds nothing.
        self.rows = [
            self.value(f"select i1 {flag}, i64 {row}, i64 0") for flag, row in zip(exists, rows, strict=True)
        ]
        self.width *= at_once
        self._write(terms, within | {DATA})
        self.width //= at_once
        self.end(loop)
        kind = self.vector()
        for each in reductions:
            total = self._running[each]
            pieces = [self.pieces(self.names[operand], at_once) for operand in each.operands]
            for row, operands in enumerate(zip(*pieces, strict=True)):
                new = self._taken_in(each.operation, total, *operands)
                total = self.value(f"select i1 {exists[row]}, {kind} {new}, {kind} {total}") if row else new
            outside[each] = self._carry(each, total)
        self.repeat(loop, "%length")
        self.names = outside

    def _taken_in(self, reduction: str, total: str, term: str, factor: str = "") -> str:
        kind = self.vector()
        if reduction == "max":
            return self._higher(term, total)
        if not factor:
            return self.value(f"fadd {kind} {term}, {total}")
        operands = (term, factor, total) if reduction == "dot" else (total, factor, term)
        return self._intrinsic("llvm.fma", [f"{kind} {each}" for each in operands])

    def _higher(self, term: str, other: str) -> str:
        kind = self.vector()
        higher = self.value(f"fcmp ogt {kind} {term}, {other}")
        return self.value(f"select {self.vector('i1')} {higher}, {kind} {term}, {kind} {other}")

    def _carry(self, each: Node, value: str) -> str:
        """Into the next turn of the reduction."""
        self.lines.append(f"{self._running[each]}.next = bitcast {self.vector()} {value} to {self.vector()}")
        return f"{self._running[each]}.next"

    def _peak(self, each: Node) -> str:
        """The greatest value of its operand in earlier rows."""
        self.width //= len(self.rows)
        peaks = [self._running[each]]
        for term in self.pieces(self.names[each.operands[0]], len(self.rows)):
            peaks.append(self._higher(term, peaks[-1]))
        self._carry(each, peaks.pop())
        joined = self.joined("double", peaks)
        self.width *= len(self.rows)
        return joined

    def _loop(self, each: Node, within: frozenset[Hashable]) -> None:
        (scope, limit), (going, *rest) = each.detail, each.operands
        firsts, carried, nexts = (rest[k * len(rest) // 3 : (k + 1) * len(rest) // 3] for k in range(3))
        outside, within = dict(self.names), within | {scope}
        loop = self.open([(self.vector(first.kind), self.names[first]) for first in firsts])
        self.names |= {old: f"%{loop}.{k}" for k, old in enumerate(carried)}
        self._write([going], within)
        early = self.value(f"icmp slt i64 %{loop}.turn, {limit}")
        more = self.value(f"and i1 {early}, {self.any(self.typed(going))}")
        self.lines.append(f"br i1 {more}, label %{loop}.body, label %{loop}.done")
        self.begin(f"{loop}.body")
        self._write(nexts, within)
        self.end(loop)
        for k, new in enumerate(nexts):
            self.lines.append(f"%{loop}.{k}.next = bitcast {self.typed(new)} to {self.vector(new.kind)}")
        self.lines.append(f"br label %{loop}")
        self.begin(f"{loop}.done")
        self.names = outside | {each: f"%{loop}"}
