"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

StudyArgument = Annotated[
    str, typer.Argument(metavar="STUDY", help="A study file, or a bundled study's name.", show_default=False)
]
StoreArgument = Annotated[
    str, typer.Argument(metavar="STORE", help="A store's folder or URL.", show_default=False)
]
ReplicationsOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Use this many in place of the study's own number.")
]
ClusterOption = Annotated[
    str | None,
    typer.Option(
        metavar="SPEC",
        help="`local` (the default), a `tcp://` or `tls://` address, a scheduler file, or a TOML profile.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="How many workers to start. Default: one per core.")
]
WaitOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="Give up after this long without any worker, such as 90s, 10min or 2h."
    ),
]
DashboardOption = Annotated[
    bool, typer.Option("--dashboard", help="Serve Dask's dashboard on loopback, and print its link.")
]
TableFormatOption = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="`table` (the default), `markdown`, `latex` or `html`; or, in full precision, `csv` or `json`.",
    ),
]
OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write a file, in the format of its name: .docx, .xlsx, .html, .tex, .md, .csv or .json.",
    ),
]
DigitsOption = Annotated[
    int | None, typer.Option(metavar="N", help="Give every figure this many decimal places.")
]
RefreshOption = Annotated[
    bool,
    typer.Option("--refresh", help="Compute again the stored results that a later release has corrected."),
]
QuietOption = Annotated[bool, typer.Option("--quiet", "-q", help="Print no table at the end.")]
PluginOption = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="A Python file that registers your own estimators or losses."),
]


def load_plugins(files: list[Path] | None) -> None:
    """Run the files named by `--plugin`: the only way in which a command imports a user's code."""
    if files:
        from estimators.plugins import load_plugin

        for file in files:
            load_plugin(file)
