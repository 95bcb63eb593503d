"""What the commands that compute have in common."""

import sys
from importlib import import_module
from pathlib import Path

from estimators.language import quoted
from sweep.cli.reading import select
from sweep.execution.engine import Resources
from sweep.execution.progress import Progress
from sweep.execution.runner import run_study
from sweep.store.files import Files
from sweep.study.design import Design

_TABLES = "sweep.presentation.tables.documents"
"""Loading it takes half a second, which is hidden behind the workers' start."""


def run_and_show(
    design: Design, files: Files, where: Resources, plugins: list[Path] | None, quiet: bool, refresh: bool
) -> None:
    options = [("--cluster", where.cluster), ("--workers", where.workers)]
    again = " ".join(quoted(word) for option in options if option[1] is not None for word in option)
    progress = Progress(meanwhile=None if quiet else lambda: import_module(_TABLES))
    run_study(design, files, where, progress, resume_with=again, refresh=refresh, plugins=plugins)
    if not quiet:
        _show_results(design, files)


def _show_results(design: Design, files: Files) -> None:
    from sweep.presentation.tables.documents import summary_document

    summary_document(select(files.address, None)).write()
    store = quoted(files.name)
    # A line needs several sample sizes of one distribution.
    sizes = {(each.distribution, each.n) for each in design.settings}
    has_line = len(sizes) > len(dict(sizes))
    kind, picture = ("line", "MSE against n") if has_line else ("lollipop", "each MSE with its error")
    steps = {
        f"sweep summary {store}": "other measures, layouts and formats",
        f"sweep rank {store}": "which differences are real",
        f"sweep plot {store} {kind}": picture,
        f"sweep report {store}": "tables and plots in one HTML file",
        "sweep init my-study": "a study file of your own",
    }
    width = max(map(len, steps))
    sys.stdout.flush()
    print(
        "\nTry next:",
        *(f"  {command:{width}}  # {why}" for command, why in steps.items()),
        sep="\n",
        file=sys.stderr,
    )
