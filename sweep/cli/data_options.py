"""Arguments and options of the commands that read a data file."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

DataArgument = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A CSV, TSV, xlsx or text file, or a bundled data set's name.",
        show_default=False,
    ),
]
CensoringOption = Annotated[
    str | None,
    typer.Option(metavar="SPEC", help="Apply this scheme to a complete sample, as in `type2(r=20)`."),
]
BoundsOption = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME=LOW,HIGH", help="The range of a parameter of `--cdf`, if it is not 0,inf."),
]
StudyOption = Annotated[
    str | None, typer.Option(metavar="FILE", help="A study file whose own distributions may be named.")
]
SeedOption = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of everything random.")]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the fit over the data, as .png, .svg or .pdf.")
]

_READING = {
    "time_column": ("NAME", "The column of times, by name or number; `all` if every number is a time."),
    "status_column": ("NAME", "The column that says which units failed; `none` if all did."),
    "failed_value": ("CODE", "The status of a failure. Every other one is censored."),
    "count_column": ("NAME", "The column that says how many units share a row."),
    "removed_column": ("NAME", "The column of progressive removals."),
    "group_size": ("K", "Each row is the first failure in a group of K units."),
    "decimal": ("MARK", "The decimal mark, `.` or `,`."),
    "sheet": ("NAME", "The sheet of a workbook."),
    "encoding": ("NAME", "The code page, such as cp1251, if column names need it."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading a file. It gets them together, as `reading`."""
    signature = inspect.signature(command)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    for name, (metavar, text) in _READING.items():
        option = typer.Option(metavar=metavar, help=text, rich_help_panel="Reading the file")
        annotation = Annotated[int | None, option] if name == "group_size" else Annotated[str | None, option]
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        )

    @functools.wraps(command)
    def with_options(**given: Any) -> None:
        from sweep.fitting.files import DataOptions

        chosen = {name: value for name in _READING if (value := given.pop(name)) is not None}
        command(**given, reading=DataOptions(**chosen))

    with_options.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options
