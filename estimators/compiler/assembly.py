"""A graph as the body of a function in LLVM's assembly language, which handles a vector of problems.

Each node is computed in the outermost place that has all it needs, so nothing is repeated in a loop that
could be done before it. `frames` supplies the inputs and takes the outputs.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence

from estimators.compiler.graph import REDUCTIONS, Node, ancestors, bits_of, in_order
from estimators.compiler.instructions import Instructions
from estimators.compiler.stages import DATA, Stage, by_function, depths, scopes, stages

_ROWS = 16
"""That go through the stages of a pass together. Their values stay in the nearest cache."""

_Places = dict[Node, tuple[str, int, int]]
"""Each value's buffer, the values that a row has there, and its place among them."""


class Assembler(Instructions):
    def __init__(self, looped: Collection[Node], width: int) -> None:
        super().__init__(width)
        self.looped = looped
        self.names: dict[Node, str] = {}
        self._row = ""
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
        nodes = ancestors(outputs)
        self._scopes = scopes(nodes, self.looped)
        # Reductions that need no other's result share one pass over the data, and such calls share a round.
        self._passes, self._rounds = (
            depths(nodes, {each for each in nodes if each.operation in counted})
            for counted in (REDUCTIONS, ["apply"])
        )
        self._write(outputs, frozenset())

    def _unwritten(self, wanted: Iterable[Node]) -> set[Node]:
        return set(ancestors(wanted, self._scopes.keys() - self.names.keys()))

    def _write(self, wanted: Iterable[Node], within: frozenset[Hashable]) -> None:
        turns: dict[tuple[int, ...], list[Node]] = {}
        for each in in_order(each for each in self._unwritten(wanted) if self._scopes[each] <= within):
            turns.setdefault(self._turn(each), []).append(each)
        for _, together in sorted(turns.items()):
            if together[0].operation in REDUCTIONS:
                self._reduce(together, within)
            elif together[0].operation == "apply":
                for calls in by_function(together):
                    self._apply(calls)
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
            return self.load(each, self._row if each in self.looped else "")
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
            return self._running[each]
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
        self._call(calls[0], values, str(len(calls)))
        for k, each in enumerate(calls):
            self.names[each] = self.value(f"load {self.vector()}, {self.slot(values, k)}")

    def _call(self, call: Node, values: str, count: str) -> None:
        self.lines.append(f"call void inttoptr (i64 {call.detail} to ptr)(ptr {values}, i64 {count})")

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
        inside, within = (
            self._unwritten(term for each in reductions for term in each.operands),
            within | {DATA},
        )
        plan = stages(reductions, inside, {each for each in inside if self._scopes[each] <= within})
        running = [each for stage in plan for each in stage.running]
        starts = [bits_of(-math.inf if each.operation in ("max", "peak") else 0.0) for each in running]
        loop = self.open([(self.vector(), self.splat("double", bits)) for bits in starts], _ROWS)
        self._running = {each: f"%{loop}.{k}" for k, each in enumerate(running)}
        left = self.value(f"sub i64 %length, %{loop}.turn")
        count = self.value(
            f"select i1 {self.value(f'icmp slt i64 {left}, {_ROWS}')}, i64 {left}, i64 {_ROWS}"
        )
        places: _Places = {}
        for stage in plan:
            for group in (*([each] for each in stage.stored), *by_function(stage.calls)):
                values = self.buffer(self.vector(), (), _ROWS * len(group))
                places |= {each: (values, len(group), k) for k, each in enumerate(group)}
            self._stage(stage, f"%{loop}.turn", count, places, within)
            for calls in by_function(stage.calls):
                self._call(calls[0], places[calls[0]][0], self.value(f"mul i64 {count}, {len(calls)}"))
        self.end(loop)
        self.carry(loop, [(self.vector(), self._running[each]) for each in running])
        self.repeat(loop, "%length")
        self.names |= {each: self._running[each] for each in reductions}

    def _stage(
        self, stage: Stage, first: str, count: str, places: _Places, within: frozenset[Hashable]
    ) -> None:
        def slot(each: Node) -> str:
            values, size, k = places[each]
            row = self.value(
                f"getelementptr [{size} x {self.vector()}], ptr {values}, i64 %{loop}.turn, i64 {k}"
            )
            return f"ptr {row}"

        outside, loop = (
            dict(self.names),
            self.open([(self.vector(), self._running[each]) for each in stage.running]),
        )
        self._running |= {each: f"%{loop}.{k}" for k, each in enumerate(stage.running)}
        self._row = self.value(f"add i64 {first}, %{loop}.turn")
        self.names |= {
            each: self.value(f"load {self.vector(each.kind)}, {slot(each)}") for each in stage.loaded
        }
        self._write(stage.wanted, within)
        for each in (*stage.stored, *stage.calls):
            self.lines.append(
                f"store {self.typed(each if each in stage.stored else each.operands[0])}, {slot(each)}"
            )
        for each in stage.running:
            operands = (self.names[operand] for operand in each.operands)
            self._running[each] = self._taken_in(each.operation, self._running[each], *operands)
        self.end(loop)
        self.carry(loop, [(self.vector(), self._running[each]) for each in stage.running])
        self.repeat(loop, count)
        self.names = outside

    def _taken_in(self, reduction: str, total: str, term: str, factor: str = "") -> str:
        kind = self.vector()
        if reduction in ("max", "peak"):
            higher = self.value(f"fcmp ogt {kind} {term}, {total}")
            return self.value(f"select {self.vector('i1')} {higher}, {kind} {term}, {kind} {total}")
        if not factor:
            return self.value(f"fadd {kind} {term}, {total}")
        operands = (term, factor, total) if reduction == "dot" else (total, factor, term)
        return self._intrinsic("llvm.fma", [f"{kind} {each}" for each in operands])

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
        self.carry(loop, [(self.vector(new.kind), self.names[new]) for new in nexts])
        self.lines.append(f"br label %{loop}")
        self.begin(f"{loop}.done")
        self.names = outside | {each: f"%{loop}"}
