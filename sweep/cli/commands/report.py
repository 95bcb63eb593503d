"""`sweep report`."""

from pathlib import Path, PurePosixPath
from typing import Annotated

import typer

from sweep.cli.options import StoreArgument
from sweep.cli.reading import WhereOption, select
from sweep.presentation.tables.writing import print_notes


def report(
    store: StoreArgument,
    where: WhereOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Default: the store's name with .html, in this folder."
        ),
    ] = None,
) -> None:
    """Write one HTML file with the findings, tables, a chart and the design, and print its name."""
    from sweep.presentation.report.page import write_report

    selection = select(store, where)
    name = PurePosixPath(store).name if "://" in store else Path(store).resolve().name
    output = output or Path(f"{name.removesuffix('.zarr')}.html")
    print_notes(write_report(selection, output))
    print(output)
