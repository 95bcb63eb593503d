"""`sweep rank`."""

from typing import Annotated

import typer

from sweep.cli.options import (
    DigitsOption,
    OutputOption,
    PluginOption,
    StoreArgument,
    TableFormatOption,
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
        str | None,
        typer.Option(
            metavar="NAME", help="`mse` (the default), `rmse`, `mae`, `risk`, `bias`, `coverage` or `width`."
        ),
    ] = None,
    level: Annotated[
        float, typer.Option(help="The confidence with which an estimator is called worse.")
    ] = 0.95,
    format: TableFormatOption = None,
    path: OutputOption = None,
    digits: DigitsOption = None,
    risk: RiskOption = None,
    whole: AllOption = False,
    width: WidthOption = None,
    standalone: StandaloneOption = False,
    plugin: PluginOption = None,
) -> None:
    """Rank the estimators in each scenario, and say which cannot be told from the best."""
    from sweep.presentation.tables.documents import rank_document
    from sweep.results.ranking import rank_all

    output = Output.of(format, path, digits, width, standalone)
    load_plugins(plugin)
    ranking = rank_all(select(store, where), measure, risk=risk, level=level)
    rank_document(ranking, output, whole=whole).write(output)
