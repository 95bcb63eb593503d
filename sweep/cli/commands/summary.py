"""`sweep summary`."""

from typing import Annotated

import typer

from sweep.cli.options import (
    ClusterOption,
    DigitsOption,
    OutputOption,
    PluginOption,
    StoreArgument,
    TableFormatOption,
    WorkersOption,
    load_plugins,
)
from sweep.cli.reading import (
    AllOption,
    ReferenceOption,
    RiskOption,
    StandaloneOption,
    WhereOption,
    WidthOption,
    select,
)
from sweep.presentation.tables.formats import Output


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
    format: TableFormatOption = None,
    path: OutputOption = None,
    digits: DigitsOption = None,
    mcse: Annotated[
        bool, typer.Option("--mcse", help="Show each figure's Monte Carlo standard error.")
    ] = False,
    risk: RiskOption = None,
    reference: ReferenceOption = None,
    whole: AllOption = False,
    width: WidthOption = None,
    standalone: StandaloneOption = False,
    cluster: ClusterOption = None,
    workers: WorkersOption = None,
    plugin: PluginOption = None,
) -> None:
    """Print bias, MSE, coverage and other measures, as a paper's tables or as tidy data."""
    from sweep.api.results import placed
    from sweep.presentation.tables.documents import summary_document

    output = Output.of(format, path, digits, width, standalone)
    load_plugins(plugin)
    document = summary_document(
        placed(select(store, where), cluster, workers),
        output,
        measures=measure,
        rows=rows,
        columns=columns,
        risk=risk,
        reference=reference,
        mcse=mcse,
        whole=whole,
    )
    document.write(output)
