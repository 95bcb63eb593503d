"""A graph as a function in LLVM's assembly language, which handles a vector of problems at a time.

    void kernel(char **pointers, i64 *steps, i64 *strides, i64 length, i64 count)

Each array, with the output last, has a pointer to its first element, the bytes from one problem to the next
(8, or 0 if one vector serves them all), and the bytes along its first axis. There are `count` problems, at
least a vector's worth; the last vector overlaps the one before. Reductions run over `length` rows.
"""

import math
from collections.abc import Collection, Mapping, Sequence

from estimators.compiler.graph import REDUCTIONS, Node, ancestors, bits_of, real


def varying(nodes: Sequence[Node], looped: Collection[Node]) -> set[Node]:
    """Those that depend on a `looped` one, other than through a reduction."""
    found = set(looped)
    for each in nodes:
        if each.operation not in REDUCTIONS and not found.isdisjoint(each.operands):
            found.add(each)
    return found


class Assembler:
    def __init__(self, places: Mapping[Node, tuple[int, int | None]], arrays: int, width: int) -> None:
        """`places` gives each input's array, and its row there; None for the row that a reduction is at."""
        self.places, self.arrays, self.width = places, arrays, width
        self.lines: list[str] = []
        self.declarations: set[str] = set()
        self.names: dict[Node, str] = {}
        self.block = "vector"

    def _type(self, each: Node) -> str:
        return f"<{self.width} x {each.kind}>"

    def _typed(self, each: Node) -> str:
        return f"{self._type(each)} {self.names[each]}"

    def _value(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def _splat(self, kind: str, bits: int) -> str:
        text = f"0x{bits % 2**64:016X}" if kind == "double" else str(bits)
        return f"<{', '.join([f'{kind} {text}'] * self.width)}>"

    def _address(self, array: int, row: int | str) -> str:
        if row == 0:
            return f"%here{array}"
        offset = self._value(f"mul i64 %stride{array}, {row}")
        return self._value(f"getelementptr i8, ptr %here{array}, i64 {offset}")

    def _compute(self, each: Node, loop_row: str = "") -> str:
        operation, kind = each.operation, self._type(each)
        if each in self.places:
            array, row = self.places[each]
            return self._value(
                f"load {kind}, ptr {self._address(array, loop_row if row is None else row)}, align 8"
            )
        if operation == "constant":
            assert isinstance(each.detail, int)
            return self._splat(each.kind, each.detail)
        typed = list(map(self._typed, each.operands))
        if operation.startswith("llvm."):
            name = f"@{operation}.v{self.width}f64"
            self.declarations.add(f"declare {kind} {name}({', '.join([kind] * len(typed))})")
            return self._value(f"call {kind} {name}({', '.join(typed)})")
        if operation == "bitcast":
            return self._value(f"bitcast {typed[0]} to {kind}")
        if operation != "select":
            typed[1:] = [self.names[operand] for operand in each.operands[1:]]
        return self._value(f"{operation} {', '.join(typed)}")

    def _loop(self, reductions: list[Node], inside: set[Node]) -> None:
        before, self.block = self.block, f"loop{len(self.lines)}"
        loop = self.block
        self.lines += [
            f"br label %{loop}",
            f"{loop}:",
            f"%{loop}.row = phi i64 [0, %{before}], [%{loop}.next, %{loop}]",
        ]
        for k, each in enumerate(reductions):
            first = self._splat("double", bits_of(0.0 if each.operation == "sum" else -math.inf))
            self.names[each] = f"%{loop}.new{k}"
            self.lines.append(
                f"%{loop}.old{k} = phi {self._type(each)} [{first}, %{before}], [{self.names[each]}, %{loop}]"
            )
        for each in ancestors((each.operands[0] for each in reductions), (*REDUCTIONS, "call")):
            if each in inside:
                self.names[each] = self._compute(each, f"%{loop}.row")
        for k, each in enumerate(reductions):
            term, old = self._typed(each.operands[0]), f"%{loop}.old{k}"
            if each.operation == "sum":
                self.lines.append(f"{self.names[each]} = fadd {term}, {old}")
            else:
                higher = f"<{self.width} x i1> {self._value(f'fcmp ogt {term}, {old}')}"
                self.lines.append(f"{self.names[each]} = select {higher}, {term}, {self._type(each)} {old}")
        self.block = f"{loop}.done"
        self.lines += [
            f"%{loop}.next = add i64 %{loop}.row, 1",
            f"%{loop}.more = icmp slt i64 %{loop}.next, %length",
            f"br i1 %{loop}.more, label %{loop}, label %{self.block}",
            f"{self.block}:",
        ]

    def _body(self, outputs: Sequence[Node]) -> None:
        """In rounds: what is ready outside any loop, then one loop for the reductions that are ready."""
        nodes = ancestors(outputs, ("call",))
        inside = varying(nodes, [each for each, (_, row) in self.places.items() if row is None])
        rounds: dict[Node, int] = {}
        for each in nodes:
            earlier = 0 if each in self.places else max(map(rounds.__getitem__, each.operands), default=0)
            rounds[each] = earlier + (each.operation in REDUCTIONS)
        for turn in range(max(rounds.values()) + 1):
            ready = [each for each in nodes if rounds[each] == turn and each not in inside]
            if reductions := [each for each in ready if each.operation in REDUCTIONS]:
                self._loop(reductions, inside)
            for each in ready:
                if each.operation not in REDUCTIONS:
                    self.names[each] = self._compute(each)
        for row, each in enumerate(outputs):
            self.lines.append(f"store {self._typed(each)}, ptr {self._address(self.arrays, row)}, align 8")

    def function(self, outputs: Sequence[Node]) -> str:
        entry, vector = [], []
        for k in range(self.arrays + 1):
            for name, kind in (("pointer", "ptr"), ("step", "i64"), ("stride", "i64")):
                entry.append(f"%{name}{k}.at = getelementptr {kind}, ptr %{name}s, i64 {k}")
                entry.append(f"%{name}{k} = load {kind}, ptr %{name}{k}.at")
            vector.append(f"%offset{k} = mul i64 %first, %step{k}")
            vector.append(f"%here{k} = getelementptr i8, ptr %pointer{k}, i64 %offset{k}")
        self._body(list(map(real, outputs)))
        parts = [
            "define void @kernel(ptr %pointers, ptr %steps, ptr %strides, i64 %length, i64 %count) #0 {",
            "entry:",
            *entry,
            f"%last = sub i64 %count, {self.width}",
            "br label %vector",
            "vector:",
            f"%at = phi i64 [0, %entry], [%next, %{self.block}]",
            "%whole = icmp slt i64 %at, %last",
            "%first = select i1 %whole, i64 %at, i64 %last",
            *vector,
            *self.lines,
            f"%next = add i64 %at, {self.width}",
            "br i1 %whole, label %vector, label %done",
            "done:",
            "ret void",
            "}",
            'attributes #0 = { nounwind "min-legal-vector-width"="512" }',
            *sorted(self.declarations),
        ]
        return "\n".join(parts)
