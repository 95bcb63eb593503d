"""Options that several commands share, and that each receives as one argument."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def with_group(
    command: Command, argument: str, options: Mapping[str, Any], gather: Callable[..., Any]
) -> Command:
    """`command` with `options` (annotations by name) in place of `argument`, which `gather` makes."""
    signature = inspect.signature(command)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != argument]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in options.items()
    ]

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        gathered = gather(**{name: given.pop(name) for name in options})
        command(**given, **{argument: gathered})

    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options
