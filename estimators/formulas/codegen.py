"""Write recorded expressions as a NumPy function.

The source holds only names made here, numbers and kernel names: none of a user's text.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sympy import Expr, Mul, Symbol, exp

from estimators.arrays import FloatArray
from estimators.formulas import incomplete, kernels
from estimators.formulas.primitives import Incomplete
from estimators.formulas.tape import Tape

_NAMESPACE = {
    **{name: getattr(kernels, name) for name in kernels.__all__},
    "log_betainc": incomplete.log_betainc,
    "log_gammainc": incomplete.log_gammainc,
    "inf": float("inf"),
    "__builtins__": {},
}


class Writer:
    """Collects the lines of one function. `large` is the input with the most elements."""

    def __init__(self, tape: Tape, large: Symbol) -> None:
        self.tape, self.large = tape, large
        self._lines: dict[str, str] = {}
        self._names: dict[Expr, str] = {}
        self._jets: dict[str, list[tuple[int, ...]]] = {}

    def line(self, code: str) -> str:
        """The name of a variable that holds `code`."""
        return self._lines.setdefault(code, f"v{len(self._lines)}")

    def name(self, recorded: Expr) -> str:
        if recorded not in self._names:
            self._names[recorded] = self._write(self.tape.steps.get(recorded, recorded))
        return self._names[recorded]

    def ordered(self, parts: Sequence[Expr]) -> list[Expr]:
        """Small arrays first, so that they combine before they meet a large one."""

        def size(part: Expr) -> tuple[bool, int]:
            inputs = self.tape.inputs(part)
            return self.large in inputs, len(inputs)

        return sorted(parts, key=size)

    def _write(self, step: Expr) -> str:
        if step.is_Symbol:
            return str(step)
        if step.is_Atom:
            return f"({int(step) if step.is_Integer else float(step)!r})"
        if step.is_Add:
            first, *others = self.ordered(step.args)
            result = self.name(first)
            for term in others:
                subtract = term.as_coeff_Mul()[0] == -1
                result = self.line(
                    f"{result} {'-' if subtract else '+'} {self.name(-term if subtract else term)}"
                )
            return result
        if step.is_Mul:
            *others, last = self.ordered(step.args)
            return self.line(f"{self.name(Mul(*others))} * {self.name(last)}")
        if step.is_Pow:
            return self.line(f"{self.name(step.base)} ** {self.name(step.exp)}")
        if isinstance(step, Incomplete):
            return self._write_incomplete(step)
        kernel, arguments = getattr(step, "kernel", None) or type(step).__name__, step.args
        if self.tape.saturates(step):
            kernel = "saturated_exp"
        if getattr(step, "takes_hazard", False):
            arguments += (self.tape.record(exp(step.args[0])),)
        return self.line(f"{kernel}({', '.join(map(self.name, arguments))})")

    def _write_incomplete(self, step: Incomplete) -> str:
        """All derivatives at the same arguments come from one call, which shares its evaluations."""
        arguments = ", ".join(map(self.name, step.args[step.shapes :]))
        call = f"{step.kernel}(WANTED, {arguments})"
        wanted = self._jets.setdefault(call, [])
        wanted.append(tuple(map(int, step.args[: step.shapes])))
        return self.line(f"{self.line(call)}[{len(wanted) - 1}]")

    def function(
        self, arguments: Sequence[object], results: Sequence[str], replaced: Mapping[str, Any] | None = None
    ) -> Callable[..., list[FloatArray]]:
        """Some kernels may be `replaced`, by name."""
        last_use = {used: name for code, name in self._lines.items() for used in re.findall(r"\bv\d+", code)}
        spent: dict[str, list[str]] = {}
        for used, name in last_use.items():
            if used not in results:
                spent.setdefault(name, []).append(used)
        body = []
        for code, name in self._lines.items():
            body.append(f"{name} = {code.replace('WANTED', str(self._jets.get(code)))}")
            # Freed at once, so that the next temporary reuses memory that is still in cache.
            body.extend(f"del {used}" for used in spent.get(name, ()))
        body.append(f"return [{', '.join(results)}]")
        source = f"def generated({', '.join(map(str, arguments))}):\n    " + "\n    ".join(body)
        namespace: dict[str, Any] = {**_NAMESPACE, **(replaced or {})}
        exec(compile(source, "<formula>", "exec"), namespace)
        function = namespace["generated"]
        function.source = source
        return function
