"""Arguments and options of the commands that read a data file."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from estimators.data import ROLES, Options
from sweep.cli.option_groups import with_group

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
SeedOption = Annotated[int, typer.Option(metavar="N", min=0, help="The seed of everything random.")]

_CODES = "May list several, with commas."
_READING: dict[str, tuple[Any, str, str]] = {
    **{f"{name}_column": (str, "NAME", role.help) for name, role in ROLES.items()},
    "ignore_column": (list[str], "NAME", f"A column that has no bearing on the fit. {_CODES}"),
    "failed_value": (list[str], "CODE", f"The status of a failure; the others are censored. {_CODES}"),
    "censored_value": (list[str], "CODE", f"The status of a censored unit; the others failed. {_CODES}"),
    "left_censored_value": (list[str], "CODE", "The status of a unit that had failed before its time."),
    "censored_at": (str, "DATE", "When the units without a time or an end date were last seen running."),
    "date_order": (str, "ORDER", "`dmy` or `mdy`, for dates such as 01/02/2024."),
    "group_size": (int, "K", "Each row is the first failure in a group of K units."),
    "decimal": (str, "MARK", "The decimal mark, `.` or `,`."),
    "signed": (bool, "", "Times may be 0 or negative. A distribution on the whole line implies it."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "encoding": (str, "NAME", "The code page, such as cp1251, if column names need it."),
}


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options for reading a file. It gets them together, as `reading`."""
    options = {}
    for name, (kind, metavar, text) in _READING.items():
        flag = [f"--{name}"] if kind is bool else []  # or it would get a --no- form too
        option = typer.Option(*flag, metavar=metavar or None, help=text, rich_help_panel="Reading the file")
        options[name] = Annotated[kind | None, option]
    return with_group(command, "reading", options, Options.of)
