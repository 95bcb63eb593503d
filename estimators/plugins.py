"""Users' own estimators and losses, which join the catalog like any other, and win over built-ins."""

import inspect
import runpy
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import MISSING
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from estimators.errors import InputError
from estimators.inference.methods.user import SUPPLIED, UserEstimator
from estimators.inference.user_code import UserCode, UserLoss, describe
from estimators.language import catalog
from estimators.language.components import BOOLEAN, REAL, Component, argument, component
from estimators.language.fingerprints import fingerprint
from estimators.language.grammar import canonical_name, read_call

F = TypeVar("F", bound=Callable[..., Any])
Uses: TypeAlias = str | Iterable[str] | Mapping[str, str | tuple[str, str]]


def register_estimator(
    name: str, *, batch: bool = False, uses: Uses = (), interval: bool = False
) -> Callable[[F], F]:
    """A decorator that makes `function(sample)` the method `name`.

    The function returns a dict from parameter names (or target labels) to estimates, or to (estimate, se).
    It is also passed any of `distribution`, `known`, `prior` and `rng` that it names, and its other
    arguments become the method's. With `batch`, the sample's arrays and the results have a row per replicate.

    `uses` names methods whose estimates it is passed, as arguments of their names. As a dict it maps an
    argument to a method, or to (method, loss). With `interval`, it is passed `level`, and each estimate is
    followed by the interval's ends.
    """
    return _registrar(UserEstimator, name, batch, _borrows(name, uses), bool(interval))


def register_loss(name: str, *, batch: bool = False) -> Callable[[F], F]:
    """A decorator that makes `function(estimate, value)` the loss `name`, whose posterior mean is minimised.

    `estimate` is a number and `value` an array; with `batch`, both are arrays that broadcast.
    Further arguments become the loss's.
    """
    return _registrar(UserLoss, name, batch)


def load_plugin(path: str | Path) -> None:
    """Run a Python file, so that it can register estimators and losses."""
    if not Path(path).is_file():
        raise InputError(f"There is no plugin file {path}.")
    try:
        runpy.run_path(str(path), run_name="lifesweep_plugin")
    except Exception as error:
        frames = [frame for frame in inspect.trace(0) if frame.filename == str(path)]
        line = frames[-1].lineno if frames else getattr(error, "lineno", None)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {describe(error)}") from None


def _borrows(own_name: str, uses: Uses) -> tuple[tuple[str, Any, Any], ...]:
    if not isinstance(uses, Mapping):
        texts = [uses] if isinstance(uses, str) else uses
        uses = {canonical_name(read_call(text).name): text for text in texts}
    found = []
    for argument_name, given in uses.items():
        text, loss = given if isinstance(given, tuple) else (given, None)
        # An estimator may build on the built-in whose name it takes.
        hidden = canonical_name(read_call(text).name) == canonical_name(str(own_name))
        method = catalog.parse("method", text, built_in=hidden)
        found.append(
            (argument_name, method, catalog.parse("loss", loss or "squared_error", built_in=not loss))
        )
    return tuple(found)


def _registrar(base: type[Component], name: str, *options: Any) -> Callable[[F], F]:
    if not isinstance(name, str) or not canonical_name(name).isidentifier():
        raise InputError(
            f'Give the {base.kind} a name of letters, digits and _, as in @register_...("mine").'
        )
    name = canonical_name(name)

    def register(function: F) -> F:
        code, source = UserCode(function, *options), fingerprint(function)
        for argument_name, method, loss in code.borrows:
            if argument_name not in list(inspect.signature(function).parameters)[1:]:
                raise InputError(f"{name} uses {method}, so it needs an argument named {argument_name}.")
            source += f" {method.source or method.label} {loss.source or loss.label}"
        _define(base, name, code, source)
        return function

    return register


def _define(base: type[Component], name: str, code: UserCode, source: str) -> type[Component]:
    function = code.function
    supplied = {*SUPPLIED, *(each[0] for each in code.borrows), *["level"] * code.has_interval}
    parameters = list(inspect.signature(function).parameters.values())[2 if base is UserLoss else 1 :]
    namespace: dict[str, Any] = {"__annotations__": {}, "__doc__": inspect.getdoc(function) or "Your own."}
    for each in parameters:
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) or (
            base is UserEstimator and each.name in supplied
        ):
            continue
        if each.default is not each.empty and not isinstance(each.default, int | float):
            continue
        if (
            hasattr(base, each.name)
            or each.name in ("name", "code")
            or each.name != canonical_name(each.name)
        ):
            raise InputError(
                f"{name}: rename the argument '{each.name}'; it must be lower case, and that name is taken."
            )
        domain = BOOLEAN if isinstance(each.default, bool) else REAL._replace(convert=_plain_number)
        namespace["__annotations__"][each.name] = Any
        namespace[each.name] = argument(
            domain, default=MISSING if each.default is each.empty else each.default
        )

    def reduce(self: Component) -> tuple[Any, ...]:
        return _rebuild, (base, name, _by_value(function), code[1:], source, self.arguments)

    namespace |= {"source": source, "code": code, "__reduce__": reduce}
    return component(name)(type(name, (base,), namespace))


def _plain_number(value: float) -> float:
    """Whole numbers as ints, so that a count can index."""
    return int(value) if value == int(value) and abs(value) < 2**53 else value


_PICKLING = threading.RLock()
"""cloudpickle has one list of modules to pickle by value, which all threads share."""


def _by_value(function: Callable[..., Any]) -> bytes:
    """Pickled with its code, unless it is installed: a worker cannot import the user's own folder."""
    import cloudpickle

    module = sys.modules.get(getattr(function, "__module__", None) or "")
    file = getattr(module, "__file__", None)
    installed = (sysconfig.get_path(key) for key in ("stdlib", "purelib", "platlib"))
    if module is None or file is None or any(map(Path(file).is_relative_to, installed)):
        return cloudpickle.dumps(function)
    with _PICKLING:
        if module.__name__ in cloudpickle.list_registry_pickle_by_value():
            return cloudpickle.dumps(function)
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(function)
        finally:
            cloudpickle.unregister_pickle_by_value(module)


def _rebuild(
    base: type[Component], name: str, pickled: bytes, options: Any, source: str, arguments: Any
) -> Component:
    import pickle

    cls = catalog.classes(base.kind).get(name)
    if cls is None or cls.source != source or getattr(cls, "_pickled", pickled) != pickled:
        cls = _define(base, name, UserCode(pickle.loads(pickled), *options), source)
        cls._pickled = pickled  # type: ignore[attr-defined]
    return cls(**arguments)
