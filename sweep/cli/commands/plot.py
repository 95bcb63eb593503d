"""`sweep plot`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.fit_options import CaptionOption, save_plot
from sweep.cli.options import PluginOption, StoreArgument, load_plugins
from sweep.cli.reading import ReferenceOption, RiskOption, WhereOption, select
from sweep.presentation.tables.writing import print_notes


def plot(
    store: StoreArgument,
    kind: Annotated[
        str,
        typer.Argument(
            metavar="KIND", help="`line`, `lollipop`, `heatmap`, `nested-loop`, `zip` or `distribution`."
        ),
    ] = "line",
    where: WhereOption = None,
    measure: Annotated[str | None, typer.Option(metavar="NAME", help="What to draw. Default: `mse`.")] = None,
    x: Annotated[
        str | None, typer.Option("--x", metavar="AXIS", help="What a line plot runs along. Default: `n`.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file. Default: KIND.png."),
    ] = None,
    whole: Annotated[
        bool, typer.Option("--all", help="Draw every panel, though the figure be taller than a page.")
    ] = False,
    caption: CaptionOption = False,
    risk: RiskOption = None,
    reference: ReferenceOption = None,
    plugin: PluginOption = None,
) -> None:
    """Draw a measure, the intervals or the estimates, and print the file's name and a caption."""
    from sweep.presentation.plots.kinds import draw, kind_name
    from sweep.presentation.plots.style import check_path

    output = output or Path(f"{kind_name(kind)}.png")
    check_path(output)
    load_plugins(plugin)
    figure, notes = draw(
        select(store, where), kind, measure, x=x, risk=risk, reference=reference, whole=whole, caption=caption
    )
    save_plot(figure, output)
    print_notes([note for note in notes if note not in figure.caption])
    print(output)
