"""Lines of LLVM's assembly language, on vectors of one width."""

from collections.abc import Sequence


class Instructions:
    def __init__(self, width: int) -> None:
        self.width, self.block = width, "vector"
        self.lines: list[str] = []
        self.stack: list[str] = []
        """Allocations, which belong at the function's entry."""
        self.declarations: set[str] = set()

    def vector(self, kind: str = "double") -> str:
        return f"<{self.width} x {kind}>"

    def value(self, instruction: str) -> str:
        self.lines.append(f"%v{len(self.lines)} = {instruction}")
        return f"%v{len(self.lines) - 1}"

    def splat(self, kind: str, bits: int) -> str:
        text = f"0x{bits % 2**64:016X}" if kind == "double" else str(bits)
        return f"splat ({kind} {text})"

    def slot(self, buffer: str, index: int | str) -> str:
        return "ptr " + self.value(f"getelementptr {self.vector()}, ptr {buffer}, i64 {index}") + ", align 8"

    def any(self, flags: str) -> str:
        return self.value(f"icmp ne i{self.width} {self.value(f'bitcast {flags} to i{self.width}')}, 0")

    def begin(self, block: str) -> None:
        self.lines.append(f"{block}:")
        self.block = block

    def buffer(self, kind: str, typed: Sequence[str], size: int) -> str:
        """Room on the stack for `size` values, which starts with those given."""
        name = f"%buffer{len(self.stack)}"
        self.stack.append(f"{name} = alloca [{size} x {kind}], align 64")
        for k, each in enumerate(typed):
            at = self.value(f"getelementptr {kind}, ptr {name}, i64 {k}")
            self.lines.append(f"store {each}, ptr {at}, align 8")
        return name

    def open(self, firsts: Sequence[tuple[str, str]], step: int = 1) -> str:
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

    def end(self, loop: str) -> None:
        self.lines.append(f"br label %{loop}.end")
        self.begin(f"{loop}.end")

    def carry(self, loop: str, nexts: Sequence[tuple[str, str]]) -> None:
        for k, (kind, name) in enumerate(nexts):
            self.lines.append(f"%{loop}.{k}.next = bitcast {kind} {name} to {kind}")

    def repeat(self, loop: str, limit: str) -> None:
        """Goes round again, or on, once the count has reached `limit`."""
        more = self.value(f"icmp slt i64 %{loop}.turn.next, {limit}")
        self.lines.append(f"br i1 {more}, label %{loop}, label %{loop}.done")
        self.begin(f"{loop}.done")
