from typing import Annotated, Any

import typer

from sweep.cli import data_options, options
from sweep.lists import listed
from sweep.presentation.tables import Format


def _repeated(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=f"{text} May be repeated.")


@data_options.reads_data
def fit(
    data: data_options.DataArgument,
    distribution: Annotated[
        str | None, typer.Option(metavar="NAME", help="What to fit. See `sweep list distributions`.")
    ] = None,
    cdf: Annotated[
        str | None, typer.Option(metavar="FORMULA", help="Your own distribution, as in `1 - (1 + x^c)^(-k)`.")
    ] = None,
    bounds: data_options.BoundsOption = None,
    study: data_options.StudyOption = None,
    censoring: data_options.CensoringOption = None,
    known: Annotated[list[str] | None, _repeated("NAME=VALUE", "Hold a parameter at a value.")] = None,
    prior: Annotated[
        list[str] | None, _repeated("[NAME=]SPEC", "One parameter's prior, or that of all the others.")
    ] = None,
    method: Annotated[list[str] | None, _repeated("SPEC", "Default: mle.")] = None,
    loss: Annotated[list[str] | None, _repeated("SPEC", "Default: squared_error.")] = None,
    interval: Annotated[list[str] | None, _repeated("SPEC", "Default: wald and equal_tailed.")] = None,
    target: Annotated[
        list[str] | None, _repeated("SPEC", "Estimate this too, as in `survival(t=1)`.")
    ] = None,
    level: Annotated[float, typer.Option(metavar="P", help="The level of intervals.")] = 0.95,
    seed: data_options.SeedOption = 0,
    format: options.FormatOption = Format.TABLE,
    plot: data_options.PlotOption = None,
    plugin: options.PluginOption = None,
    *,
    reading: Any,
) -> None:
    """Fit a distribution to data, by any methods."""
    import estimators
    from sweep.fitting import arguments, formulas
    from sweep.presentation import fits

    if plot is not None:
        from sweep.presentation.plots import fitted, style

        style.check_path(plot)
    options.load_plugins(plugin)
    family = formulas.one_distribution(distribution, cdf, bounds or [], study)
    asked: dict[str, Any] = {
        "known": arguments.known_values(known or [], family),
        "prior": arguments.priors(prior or [], family),
        "methods": arguments.components("method", method),
        "losses": arguments.components("loss", loss),
        "intervals": arguments.components("interval", interval),
    }
    source = arguments.read_data(data, reading)
    sample = arguments.censored(source.sample, censoring, seed)
    result = estimators.fit(sample, family, **asked, targets=listed(target), level=level, seed=seed)
    formulas.require_distribution(result)
    fits.print_fit(result, source, asked, level, format)
    if plot is not None:
        style.save(fitted.fit_figure(result, source.name, asked["known"]), plot)
