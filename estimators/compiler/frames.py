"""The kinds of function that a graph becomes: where its inputs come from, and where its outputs go."""

from collections.abc import Mapping, Sequence

from estimators.compiler.assembly import Assembler
from estimators.compiler.graph import Node, bits_of, real

Places = Mapping[Node, tuple[int, int | None]]
"""Each input's array, and its row there; None for the row that a reduction is at."""

_WHOLE = 2.0**52
"""Adding this to a whole number leaves that number in the last bits."""
_FOLLOWED, _AHEAD = 24, 128
"""A processor fetches ahead along so many rows by itself. A kernel with more asks for so many bytes ahead."""


class _Frame(Assembler):
    def __init__(self, places: Places, arrays: int, width: int) -> None:
        super().__init__({each for each, (_, row) in places.items() if row is None}, width)
        self.places, self.arrays = places, arrays

    def _address(self, array: int, row: int | str) -> str:
        if row == 0:
            return f"%here{array}"
        offset = self.value(f"mul i64 %stride{array}, {row}")
        return self.value(f"getelementptr i8, ptr %here{array}, i64 {offset}")

    def _text(self, arguments: str, *body: str) -> str:
        attributes = 'attributes #0 = { nounwind "min-legal-vector-width"="512" }'
        head = f"define void @kernel({arguments}) #0 {{"
        return "\n".join(
            [head, "entry:", *self.stack, *body, "ret void", "}", attributes, *sorted(self.declarations)]
        )


class KernelFrame(_Frame):
    """void kernel(char **pointers, i64 *steps, i64 *strides, i64 length, i64 count)

    Each array, with the output last, has a pointer to its first element, the bytes from one problem to the
    next (8, or 0 if one vector serves them all), and the bytes along its first axis. There are `count`
    problems, at least a vector's worth; the last vector overlaps the one before. Reductions run over `length`
    rows. If it calls routines, the last array but one lists their contexts.
    """

    def load(self, each: Node, row: str) -> str:
        array, own = self.places[each]
        at = self._address(array, row or own or 0)
        if not row:
            self._prefetch(at, writing=False)
        return self.value(f"load {self.vector()}, ptr {at}, align 8")

    def _prefetch(self, at: str, writing: bool) -> None:
        if self._streams > _FOLLOWED:
            self.declarations.add("declare void @llvm.prefetch.p0(ptr, i32, i32, i32)")
            ahead = self.value(f"getelementptr i8, ptr {at}, i64 {_AHEAD}")
            self.lines.append(f"call void @llvm.prefetch.p0(ptr {ahead}, i32 {int(writing)}, i32 3, i32 1)")

    def link(self, index: int) -> str:
        return self.value(
            "load ptr, ptr " + self.value(f"getelementptr ptr, ptr %pointer{self.arrays - 1}, i64 {index}")
        )

    def function(self, outputs: Sequence[Node]) -> str:
        entry, vector, outputs = [], [], list(map(real, outputs))
        self._streams = len(self.places) + len(outputs)
        for k in range(self.arrays + 1):
            for name, kind in (("pointer", "ptr"), ("step", "i64"), ("stride", "i64")):
                entry.append(f"%{name}{k}.at = getelementptr {kind}, ptr %{name}s, i64 {k}")
                entry.append(f"%{name}{k} = load {kind}, ptr %{name}{k}.at")
            vector.append(f"%offset{k} = mul i64 %first, %step{k}")
            vector.append(f"%here{k} = getelementptr i8, ptr %pointer{k}, i64 %offset{k}")
        self.write(outputs)
        for row, each in enumerate(outputs):
            self._prefetch(at := self._address(self.arrays, row), writing=True)
            self.lines.append(f"store {self.typed(each)}, ptr {at}, align 8")
        return self._text(
            "ptr %pointers, ptr %steps, ptr %strides, i64 %length, i64 %count",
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
        )


class InPlaceFrame(_Frame):
    """void function(vector *values, i64 count), which replaces each value by its result."""

    def __init__(self, width: int) -> None:
        super().__init__({}, 0, width)

    def load(self, each: Node, row: str) -> str:
        return self.value(f"load {self.vector()}, ptr %value, align 8")

    def function(self, outputs: Sequence[Node]) -> str:
        self.block = "entry"
        loop = self.open([])
        self.lines.append(f"%value = getelementptr {self.vector()}, ptr %values, i64 %{loop}.turn")
        self.write(outputs)
        self.lines.append(f"store {self.typed(outputs[0])}, ptr %value, align 8")
        self.end(loop)
        self.repeat(loop, "%count")
        return self._text("ptr %values, i64 %count", *self.lines)


class RoutineFrame(_Frame):
    """void routine(i64 *context, vector *given, vector *found)

    The context holds the routine's address and the reductions' length; then, for each table, its address, the
    bytes along its first axis and its last column; then the contexts of the routines that this one calls. An
    input of array -1 is among those given, and the first of them says which column each lane reads.
    """

    def _word(self, kind: str, index: int) -> str:
        return f"load {kind}, ptr " + self.value(f"getelementptr i64, ptr %context, i64 {index}")

    def _spread(self, word: str) -> str:
        first = self.value(f"insertelement {self.vector('i64')} poison, i64 {word}, i32 0")
        kinds = self.vector("i64"), self.vector("i32")
        return self.value(f"shufflevector {kinds[0]} {first}, {kinds[0]} poison, {kinds[1]} zeroinitializer")

    def _locate(self, array: int, columns: str) -> None:
        """A column beyond the last is the last, so none is overrun. A single one is stored for every lane."""
        whole, flags = self.vector("i64"), self.vector("i1")
        self.lines.append(f"%here{array} = {self._word('ptr', 2 + 3 * array)}")
        self.lines.append(f"%stride{array} = {self._word('i64', 3 + 3 * array)}")
        final = self.value(self._word("i64", 4 + 3 * array))
        last = self._spread(final)
        within = self.value(f"icmp ult {whole} {columns}, {last}")
        self.lines.append(f"%columns{array} = select {flags} {within}, {whole} {columns}, {whole} {last}")
        self.lines.append(f"%first{array} = extractelement {whole} %columns{array}, i32 0")
        lanes = ", ".join(f"i64 {lane}" for lane in range(self.width))
        run = self.value(f"add {whole} {self._spread(f'%first{array}')}, <{lanes}>")
        apart = self.any(f"{flags} {self.value(f'icmp ne {whole} {run}, %columns{array}')}")
        several = self.value(f"icmp ne i64 {final}, 0")
        self.lines.append(f"%apart{array} = and i1 {apart}, {several}")

    def load(self, each: Node, row: str) -> str:
        array, own = self.places[each]
        kind = self.vector()
        if array < 0:
            return self.value(f"load {kind}, {self.slot('%given', own or 0)}")
        # Neighbouring columns are read at once, which is several times quicker than gathering them.
        base, fork = self._address(array, row or own or 0), f"fork{len(self.lines)}"
        self.lines += [f"br i1 %apart{array}, label %{fork}.apart, label %{fork}.run", f"{fork}.apart:"]
        name, pointers = f"@llvm.masked.gather.v{self.width}f64.v{self.width}p0", self.vector("ptr")
        self.declarations.add(f"declare {kind} {name}({pointers}, i32, {self.vector('i1')}, {kind})")
        at = self.value(f"getelementptr double, ptr {base}, {self.vector('i64')} %columns{array}")
        everywhere = f"{self.vector('i1')} {self.splat('i1', 1)}"
        gathered = self.value(f"call {kind} {name}({pointers} {at}, i32 8, {everywhere}, {kind} poison)")
        self.lines += [f"br label %{fork}", f"{fork}.run:"]
        run = self.value(
            f"load {kind}, ptr {self.value(f'getelementptr double, ptr {base}, i64 %first{array}')}, align 8"
        )
        self.lines.append(f"br label %{fork}")
        self.begin(fork)
        return self.value(f"phi {kind} [{gathered}, %{fork}.apart], [{run}, %{fork}.run]")

    def link(self, index: int) -> str:
        return self.value(self._word("ptr", 2 + 3 * self.arrays + index))

    def function(self, outputs: Sequence[Node]) -> str:
        outputs, whole, self.block = list(map(real, outputs)), self.vector("i64"), "entry"
        self.lines.append(f"%length = {self._word('i64', 1)}")
        given = self.value(f"load {self.vector()}, ptr %given, align 8")
        lifted = self.value(f"fadd {self.vector()} {given}, {self.splat('double', bits_of(_WHOLE))}")
        bits = self.value(f"bitcast {self.vector()} {lifted} to {whole}")
        columns = self.value(f"sub {whole} {bits}, {self.splat('i64', bits_of(_WHOLE))}")
        for array in sorted({array for array, _ in self.places.values()} - {-1}):
            self._locate(array, columns)
        self.write(outputs)
        for row, each in enumerate(outputs):
            self.lines.append(f"store {self.typed(each)}, {self.slot('%found', row)}")
        return self._text("ptr %context, ptr %given, ptr %found", *self.lines)
