import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli import data_options, fit_options, options


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


@data_options.reads_data
@fit_options.takes_formulas
def fit(
    data: data_options.DataArgument,
    distribution: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to fit. See `sweep list distributions`.")
    ] = None,
    study: fit_options.StudyOption = None,
    censoring: data_options.CensoringOption = None,
    known: Annotated[list[str] | None, _repeated("NAME=VALUE", "Hold a parameter at a value.")] = None,
    prior: Annotated[
        list[str] | None,
        _repeated("[NAME=]SPEC", "One parameter's prior, or that of all the others; or `density=FORMULA`."),
    ] = None,
    method: Annotated[list[str] | None, _repeated("SPEC", "Default: mle.")] = None,
    loss: Annotated[list[str] | None, _repeated("SPEC", "Default: squared_error.")] = None,
    interval: Annotated[list[str] | None, _repeated("SPEC", "Default: wald and equal_tailed.")] = None,
    target: Annotated[
        list[str] | None, _repeated("SPEC", "Estimate this too, as in `survival(t=1)`, or `NAME=FORMULA`.")
    ] = None,
    level: Annotated[list[str] | None, _repeated("P", "The level of intervals. Default: 0.95.")] = None,
    seed: data_options.SeedOption = 0,
    format: options.TableFormatOption = None,
    path: options.OutputOption = None,
    digits: options.DigitsOption = None,
    plot: fit_options.PlotOption = None,
    kind: fit_options.KindOption = None,
    caption: fit_options.CaptionOption = False,
    draws: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save a sampler's draws, as .csv, .parquet or .nc.")
    ] = None,
    plugin: options.PluginOption = None,
    *,
    reading: Any,
    typed: Any,
) -> None:
    """Fit a distribution to data, by any methods."""
    import estimators
    from estimators.fitting import NoEffectWarning
    from sweep.fitting import arguments, formulas
    from sweep.presentation import fits
    from sweep.presentation.tables import Output

    output = Output.of(format, path, digits)
    fit_options.check_plot(plot, kind, caption)
    if draws is not None:
        fits.draws_path(draws)
    options.load_plugins(plugin)
    lent = arguments.lent_by(study)
    family = formulas.one_distribution(distribution, typed, lent.distributions)
    asked: dict[str, Any] = {
        "known": arguments.known_values(known or [], family),
        "prior": arguments.priors(prior or [], family, lent),
        "methods": arguments.components("method", method),
        "losses": arguments.components("loss", loss),
        "intervals": arguments.components("interval", interval),
        "level": arguments.levels(level),
        **arguments.targets(target, lent),
    }
    source = arguments.read_data(data, reading, [family])
    arguments.check_censoring(source.sample, family, censoring, seed)
    # The notes beneath the table say what had no effect.
    with typed.advising(), warnings.catch_warnings(action="ignore", category=NoEffectWarning):
        result = estimators.fit(source, family, **asked, censoring=censoring, seed=seed)
        formulas.require_distribution(result)
    result = replace(result, messages={key: typed.advice(text) for key, text in result.messages.items()})
    names = fits.names_in(result, lent.labels)
    # What a fit cannot give is refused before anything is printed.
    if draws is not None:
        fits.save_draws(result, draws)
    if plot is not None:
        from sweep.presentation.plots.fitted import fit_figure

        figure = fit_figure(result, kind, fits.Wording(names=names), caption=caption)
    fit_options.write_tables(
        fits.fit_document(result, fits.Wording(output.spell, names)), output, result.problems
    )
    if plot is not None:
        fit_options.save_plot(figure, plot)
