from enum import StrEnum
from typing import Annotated, Any

import typer

from sweep.cli import data_options, options
from sweep.presentation.tables import Format


class Criterion(StrEnum):
    AIC = "aic"
    AICC = "aicc"
    BIC = "bic"
    HQIC = "hqic"
    LOG_LIKELIHOOD = "log_likelihood"
    KS = "ks"


@data_options.reads_data
def compare(
    data: data_options.DataArgument,
    distribution: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A candidate. May be repeated. Default: every built-in one."),
    ] = None,
    cdf: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME=]FORMULA", help="A candidate of your own. May be repeated."),
    ] = None,
    bounds: data_options.BoundsOption = None,
    study: data_options.StudyOption = None,
    censoring: data_options.CensoringOption = None,
    by: Annotated[
        Criterion,
        typer.Option(
            metavar="NAME", case_sensitive=False, help="Rank by aic, aicc, bic, hqic, log_likelihood or ks."
        ),
    ] = Criterion.AIC,
    bootstrap: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=10**6, help="Samples behind each p-value; 0 for none. Default: 999."
        ),
    ] = None,
    seed: data_options.SeedOption = 0,
    format: options.FormatOption = Format.TABLE,
    plot: data_options.PlotOption = None,
    *,
    reading: Any,
) -> None:
    """Rank distributions by how well they fit data."""
    from rich.console import Console
    from rich.progress import track

    from sweep.fitting import arguments, comparison, formulas
    from sweep.presentation import fits

    if plot is not None:
        from sweep.presentation.plots import fitted, style

        style.check_path(plot)
    families = formulas.candidates(distribution or [], cdf or [], bounds or [], study)
    source = arguments.read_data(data, reading)
    sample = arguments.censored(source.sample, censoring, seed)
    replicates = comparison.bootstrap_size(sample, bootstrap)
    console = Console(stderr=True)
    steps = track(families, "Fitting", console=console, transient=True, disable=not console.is_terminal)
    scores = comparison.ranked([comparison.score(sample, family, replicates, seed) for family in steps], by)
    fits.print_comparison(scores, source, sample, by, replicates, format)
    if plot is not None:
        style.save(
            fitted.comparison_figure([each.fit for each in scores if each.fit], sample, source.name), plot
        )
