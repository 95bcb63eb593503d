"""`sweep rank`."""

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
    RiskOption,
    StandaloneOption,
    WhereOption,
    WidthOption,
    select,
)
from sweep.presentation.tables.formats import Output


def rank(
    store: StoreArgument,
    where: WhereOption = None,
    measure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="`mse` (the default), or another mean such as `bias`, `risk`, `coverage` or `d_optimality`. "
            "With `--sums`, several; by default `mae,mse,mre`.",
        ),
    ] = None,
    sums: Annotated[
        bool,
        typer.Option("--sums", help="The table of rank sums; with `--all`, the figures behind it too."),
    ] = False,
    among: Annotated[
        str | None,
        typer.Option(
            metavar="AXIS", help="What to rank in place of estimators: `censoring`, `prior`, `fit`..."
        ),
    ] = None,
    level: Annotated[
        float | None,
        typer.Option(help="The confidence with which an estimator is called worse. Default: 0.95."),
    ] = None,
    format: TableFormatOption = None,
    path: OutputOption = None,
    digits: DigitsOption = None,
    risk: RiskOption = None,
    whole: AllOption = False,
    width: WidthOption = None,
    standalone: StandaloneOption = False,
    cluster: ClusterOption = None,
    workers: WorkersOption = None,
    plugin: PluginOption = None,
) -> None:
    """Rank the estimators in each scenario, and say which cannot be told from the best."""
    from sweep.api.results import placed
    from sweep.presentation.tables.documents import rank_document

    output = Output.of(format, path, digits, width, standalone)
    load_plugins(plugin)
    selection = placed(select(store, where), cluster, workers)
    document = rank_document(
        selection, output, measure, sums=sums, among=among, level=level, risk=risk, whole=whole
    )
    document.write(output)
