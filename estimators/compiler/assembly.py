"""A graph as the body of a function in LLVM's assembly language, which handles a vector of problems.

Each node is computed in the outermost place that has all it needs, so nothing is repeated in a loop that
could be done before it. `frames` supplies the inputs and takes the outputs.
"""

import math
from collections.abc import Collection, Hashable, Iterable, Sequence

from estimators.compiler.graph import REDUCTIONS, Node, ancestors, bits_of

DATA = "data"
"""The scope of a reduction's rows. A loop's scope is its number."""
_SHORT_LOOP, _LANES = 450, 16
"""A reduction of fewer nodes takes enough rows at a time to fill these lanes, so that the processor has work
while it waits for the long chain of each exp and log. The order of the sum stays the same."""
_CALLS = "invoke", "loop"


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


class Assembler:
    def __init__(self, looped: Collection[Node], width: int, many_rows: bool) -> None:
        self.looped, self.width, self.many_rows = looped, width, many_rows
        self.lines: list[str] = []
        self.stack: list[str] = []
        """Allocations, which belong at the function's entry."""
        self.declarations: set[str] = set()
        self.names: dict[Node, str] = {}
        self.block = "vector"
        self.rows: list[str] = []
        """Of the data, that a reduction is at."""

    def load(self, each: Node, row: str) -> str:
        """An input; at that row if it is looped."""
        raise NotImplementedError

    def link(self, index: int) -> str:
        """A pointer to the context of a routine that this calls."""
        raise NotImplementedError

    def vector(self, kind: str = "double") -> str:
        return f"<{self.width} x {kind}>"

    def typed(self, each: Node) -> str:
        return f"{self.vector(each.kind)} {self.names[each]}"

    def value(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def splat(self, kind: str, bits: int) -> str:
        text = f"0x{bits % 2**64:016X}" if kind == "double" else str(bits)
        return f"splat ({kind} {text})"

    def slot(self, buffer: str, index: int) -> str:
        return "ptr " + self.value(f"getelementptr {self.vector()}, ptr {buffer}, i64 {index}") + ", align 8"

    def any(self, flags: str) -> str:
        return self.value(f"icmp ne i{self.width} {self.value(f'bitcast {flags} to i{self.width}')}, 0")

    def begin(self, block: str) -> None:
        self.lines.append(f"{block}:")
        self.block = block

    def write(self, outputs: Sequence[Node]) -> None:
        self._nodes = ancestors(outputs)
        self._scopes = scopes(self._nodes, self.looped)
        # Reductions that need no other's result share one pass over the data.
        self._passes: dict[Node, int] = {}
        for each in self._nodes:
            earlier = max([self._passes.get(operand, 0) for operand in each.operands], default=0)
            self._passes[each] = earlier + (each.operation in REDUCTIONS)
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
        here.sort(key=lambda each: (self._passes[each], each.operation not in REDUCTIONS, each.index))
        for each in here:
            if each.operation == "loop":
                self._loop(each, within)
            elif each.operation not in REDUCTIONS:
                self.names[each] = self._compute(each)
            elif each not in self.names:
                turn = self._passes[each]
                self._reduce(
                    [r for r in here if r.operation in REDUCTIONS and self._passes[r] == turn], within
                )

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
        if operation == "ufunc":
            return self._ufunc(each)
        typed = list(map(self.typed, each.operands))
        if operation.startswith("llvm."):
            name = f"@{operation}.v{self.width}f64"
            self.declarations.add(f"declare {kind} {name}({', '.join([kind] * len(typed))})")
            return self.value(f"call {kind} {name}({', '.join(typed)})")
        if operation == "bitcast":
            return self.value(f"bitcast {typed[0]} to {kind}")
        if operation != "select":
            typed[1:] = [self.names[operand] for operand in each.operands[1:]]
        return self.value(f"{operation} {', '.join(typed)}")

    def _rows(self, each: Node) -> str:
        self.width //= len(self.rows)
        loaded = self._joined("double", [self.load(each, row) for row in self.rows])
        self.width *= len(self.rows)
        return loaded

    def _joined(self, kind: str, pieces: Sequence[str]) -> str:
        width = self.width
        while len(pieces) > 1:
            pairs = zip(pieces[::2], pieces[1::2], strict=True)
            pieces = [self._shuffled(f"<{width} x {kind}>", *pair, range(2 * width)) for pair in pairs]
            width *= 2
        return pieces[0]

    def _pieces(self, whole: str, count: int) -> list[str]:
        kind, firsts = f"<{count * self.width} x double>", range(0, count * self.width, self.width)
        return [self._shuffled(kind, whole, "poison", range(k, k + self.width)) for k in firsts]

    def _shuffled(self, kind: str, first: str, second: str, lanes: range) -> str:
        order = ", ".join(f"i32 {lane}" for lane in lanes)
        return self.value(f"shufflevector {kind} {first}, {kind} {second}, <{len(lanes)} x i32> <{order}>")

    def _buffer(self, kind: str, typed: Sequence[str], size: int) -> str:
        """Room on the stack for `size` values, which starts with those given."""
        name = f"%buffer{len(self.stack)}"
        self.stack.append(f"{name} = alloca [{size} x {kind}], align 64")
        for k, each in enumerate(typed):
            at = self.value(f"getelementptr {kind}, ptr {name}, i64 {k}")
            self.lines.append(f"store {each}, ptr {at}, align 8")
        return name

    def _invoke(self, each: Node) -> str:
        """Of a link, by its number; or of the context at an address, as text. Returns its results' place."""
        index, results = each.detail
        given = self._buffer(self.vector(), list(map(self.typed, each.operands)), len(each.operands))
        found = self._buffer(self.vector(), (), results)
        context = self.link(index) if isinstance(index, int) else f"inttoptr (i64 {index} to ptr)"
        routine = self.value(f"load ptr, ptr {context}")
        self.lines.append(f"call void {routine}(ptr {context}, ptr {given}, ptr {found})")
        return found

    def _ufunc(self, each: Node) -> str:
        """void loop(char **arrays, intp *count, intp *steps, void *data), with the output last."""
        loop, data = (f"inttoptr (i64 {address} to ptr)" for address in each.detail)
        # Each has room to spare, since NumPy's vector loops shun arrays that touch.
        vectors = [self._buffer(self.vector(), [self.typed(operand)], 2) for operand in each.operands]
        vectors.append(self._buffer(self.vector(), (), 2))
        arrays = self._buffer("ptr", [f"ptr {name}" for name in vectors], len(vectors))
        count = self._buffer("i64", [f"i64 {self.width}"], 1)
        steps = self._buffer("i64", ["i64 8"] * len(vectors), len(vectors))
        self.lines.append(f"call void {loop}(ptr {arrays}, ptr {count}, ptr {steps}, ptr {data})")
        return self.value(f"load {self.vector()}, ptr {vectors[-1]}, align 8")

    def _open(self, firsts: Sequence[tuple[str, str]], step: int = 1) -> str:
        """Begins a loop with these types and first values, named %LOOP.0 and on. It counts in %LOOP.turn."""
        before, loop = self.block, f"loop{len(self.lines)}"
        self.lines.append(f"br label %{loop}")
        self.begin(loop)
        for name, (kind, first) in (("turn", ("i64", "0")), *enumerate(firsts)):
            self.lines.append(
                f"%{loop}.{name} = phi {kind} [{first}, %{before}], [%{loop}.{name}.next, %{loop}.end]"
            )
        self.lines.append(f"%{loop}.turn.next = add i64 %{loop}.turn, {step}")
        return loop

    def _end(self, loop: str) -> None:
        self.lines.append(f"br label %{loop}.end")
        self.begin(f"{loop}.end")

    def _reduce(self, reductions: list[Node], within: frozenset[Hashable]) -> None:
        assert DATA not in within
        outside, terms = dict(self.names), [each.operands[0] for each in reductions]
        inside = self._unwritten(terms)
        is_short = len(inside) < _SHORT_LOOP and all(each.operation not in _CALLS for each in inside)
        at_once = max(_LANES // self.width, 1) if is_short and self.many_rows else 1
        used = {
            *terms,
            *(operand for each in inside for operand in each.operands),
        } - inside
        for each in sorted(used, key=lambda each: each.index):
            if each.operation != "constant":
                self.names[each] = self._joined(each.kind, [self.names[each]] * at_once)
        starts = [
            self.splat("double", bits_of(0.0 if each.operation == "sum" else -math.inf))
            for each in reductions
        ]
        loop = self._open([(self.vector(), start) for start in starts], at_once)
        rows = [self.value(f"add i64 %{loop}.turn, {row}") for row in range(at_once)]
        exists = [self.value(f"icmp slt i64 {row}, %length") for row in rows]
        self.rows = [
            self.value(f"select i1 {flag}, i64 {row}, i64 0") for flag, row in zip(exists, rows, strict=True)
        ]
        self.width *= at_once
        self._write(terms, within | {DATA})
        self.width //= at_once
        self._end(loop)
        for k, each in enumerate(reductions):
            total, kind = f"%{loop}.{k}", self.vector()
            for row, term in enumerate(self._pieces(self.names[each.operands[0]], at_once)):
                term = (
                    self.value(f"select i1 {exists[row]}, {kind} {term}, {kind} {starts[k]}") if row else term
                )
                if each.operation == "sum":
                    total = self.value(f"fadd {kind} {term}, {total}")
                else:
                    higher = f"{self.vector('i1')} {self.value(f'fcmp ogt {kind} {term}, {total}')}"
                    total = self.value(f"select {higher}, {kind} {term}, {kind} {total}")
            outside[each] = f"%{loop}.{k}.next"
            self.lines.append(f"{outside[each]} = bitcast {kind} {total} to {kind}")
        more = self.value(f"icmp slt i64 %{loop}.turn.next, %length")
        self.lines.append(f"br i1 {more}, label %{loop}, label %{loop}.done")
        self.begin(f"{loop}.done")
        self.names = outside

    def _loop(self, each: Node, within: frozenset[Hashable]) -> None:
        (scope, limit), (going, *rest) = each.detail, each.operands
        firsts, carried, nexts = (rest[k * len(rest) // 3 : (k + 1) * len(rest) // 3] for k in range(3))
        outside, within = dict(self.names), within | {scope}
        loop = self._open([(self.vector(first.kind), self.names[first]) for first in firsts])
        self.names |= {old: f"%{loop}.{k}" for k, old in enumerate(carried)}
        self._write([going], within)
        early = self.value(f"icmp slt i64 %{loop}.turn, {limit}")
        more = self.value(f"and i1 {early}, {self.any(self.typed(going))}")
        self.lines.append(f"br i1 {more}, label %{loop}.body, label %{loop}.done")
        self.begin(f"{loop}.body")
        self._write(nexts, within)
        self._end(loop)
        for k, new in enumerate(nexts):
            self.lines.append(f"%{loop}.{k}.next = bitcast {self.typed(new)} to {self.vector(new.kind)}")
        self.lines.append(f"br label %{loop}")
        self.begin(f"{loop}.done")
        self.names = outside | {each: f"%{loop}"}
