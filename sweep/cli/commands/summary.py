"""`sweep summary`."""

from typing import Annotated

import typer

from sweep.cli.options import FormatOption, PluginOption, StoreArgument, load_plugins
from sweep.cli.reading import (
    AllOption,
    ReferenceOption,
    RiskOption,
    StandaloneOption,
    WhereOption,
    WidthOption,
    select,
)
from sweep.presentation.tables.formats import Format


def summary(
    store: StoreArgument,
    where: WhereOption = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(metavar="NAMES", help="Such as `bias,rmse`. Two share a cell; more take a row each."),
    ] = None,
    rows: Annotated[
        list[str] | None, typer.Option(metavar="AXES", help="What goes down the table, such as `n,r,target`.")
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(metavar="AXES", help="What goes across it, such as `method,loss`.")
    ] = None,
    format: FormatOption = Format.TABLE,
    mcse: Annotated[
        bool, typer.Option("--mcse", help="Show each figure's Monte Carlo standard error.")
    ] = False,
    risk: RiskOption = None,
    reference: ReferenceOption = None,
    whole: AllOption = False,
    width: WidthOption = None,
    standalone: StandaloneOption = False,
    plugin: PluginOption = None,
) -> None:
    """Print bias, MSE, coverage and other measures, as a paper's tables or as tidy data."""
    from sweep.presentation.tables.documents import summary_document

    load_plugins(plugin)
    document = summary_document(
        select(store, where),
        format,
        measures=measure,
        rows=rows,
        columns=columns,
        risk=risk,
        reference=reference,
        mcse=mcse,
        whole=whole,
    )
    document.print(width, standalone)
