"""`sweep export`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import StoreArgument
from sweep.cli.reading import WhereOption, select
from sweep.presentation.tables.writing import print_notes


def export(
    store: StoreArgument,
    path: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="FILE", help="A .csv, .parquet or .nc file.", show_default=False
        ),
    ],
    where: WhereOption = None,
) -> None:
    """Write every replicate's estimates, intervals and statuses to one file, for R or any other program."""
    from sweep.presentation.tables.export import export as write

    file, notes = write(select(store, where), path)
    print_notes([*notes, f"Wrote {file}."])
