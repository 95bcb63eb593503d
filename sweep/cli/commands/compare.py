from dataclasses import replace
from typing import Annotated, Any

import typer

from estimators import InputError
from sweep.cli import data_options, fit_options, options


@data_options.reads_data
@fit_options.takes_formulas
def compare(
    data: data_options.DataArgument,
    distribution: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A candidate. May be repeated. Default: every built-in one that suits the data.",
        ),
    ] = None,
    study: fit_options.StudyOption = None,
    censoring: data_options.CensoringOption = None,
    by: Annotated[
        str, typer.Option(metavar="NAME", help="Rank by aic, aicc, bic, hqic, log_likelihood, ks, ad or cvm.")
    ] = "aic",
    bootstrap: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=10**6, help="Samples behind each p-value; 0 for none. Default: 999."
        ),
    ] = None,
    whole: Annotated[
        bool, typer.Option("--all", help="Show every candidate in full, and not only the best eight.")
    ] = False,
    seed: data_options.SeedOption = 0,
    format: options.TableFormatOption = None,
    path: options.OutputOption = None,
    digits: options.DigitsOption = None,
    plot: fit_options.PlotOption = None,
    kind: fit_options.KindOption = None,
    caption: fit_options.CaptionOption = False,
    *,
    reading: Any,
    typed: Any,
) -> None:
    """Rank distributions by how well they fit data."""
    from rich.console import Console
    from rich.progress import track

    from sweep.fitting import arguments, comparison, formulas
    from sweep.presentation import fits
    from sweep.presentation.tables import Output

    output = Output.of(format, path, digits)
    fit_options.check_plot(plot, kind, caption, compared=True)
    with arguments.at("by"):
        by = comparison.criterion(by)
    lent, own = arguments.lent_by(study), typed.distributions()
    if both := own.keys() & lent.distributions.keys():
        raise InputError(
            f"The study also has a distribution called {min(both)}. Give the formula another name."
        )
    declared = lent.distributions | own
    with arguments.at("distribution"):
        named = formulas.named([*distribution, *own.values()], declared) if distribution else []
    source = arguments.read_data(data, reading, named or formulas.everything(declared))
    families = named or formulas.suited(source.sample, declared)
    arguments.check_censoring(source.sample, max(families, key=lambda each: len(each.parts)), censoring, seed)
    console = Console(stderr=True)
    found = comparison.compare(
        source,
        families,
        censoring=censoring,
        by=by,
        bootstrap=bootstrap,
        seed=seed,
        brief=not (named or whole or output.format.for_programs),
        steps=lambda work, what: track(
            work, what, console=console, transient=True, disable=not console.is_terminal
        ),
    )
    scores = [replace(s, remark=typed.advice(s.remark)) if s.family.name in own else s for s in found.scores]
    found = replace(found, scores=scores)
    document = fits.comparison_document(found, fits.Wording(output.spell, lent.labels))
    fit_options.write_tables(document, output, found.advice)
    if plot is not None:
        from sweep.presentation.plots.fitted import comparison_figure

        figure = comparison_figure(found, kind, fits.Wording(names=lent.labels), caption=caption)
        fit_options.save_plot(figure, plot)
