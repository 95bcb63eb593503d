from pathlib import Path
from typing import Annotated, Any

import typer

from estimators import InputError
from estimators.language import quoted
from sweep.cli import data_options, fit_options
from sweep.studies import bundled_studies


@data_options.reads_data
@fit_options.takes_formulas
def init(
    name: Annotated[
        str | None,
        typer.Argument(
            metavar="[NAME]",
            help="The file to write, by default study.toml. A bundled study's name gives a copy of it.",
            show_default=False,
        ),
    ] = None,
    data: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="DATA", help="Set the study at the size and fitted parameters of these data."
        ),
    ] = None,
    distribution: Annotated[
        str | None, typer.Option(metavar="NAME", help="The distribution to fit, with `--from`.")
    ] = None,
    study: fit_options.StudyOption = None,
    cluster: Annotated[
        str | None,
        typer.Option(
            metavar="TYPE", help="Write a cluster profile: slurm, pbs, sge, lsf, ssh, scheduler or local."
        ),
    ] = None,
    *,
    reading: Any,
    typed: Any,
) -> None:
    """Write a commented study file, or a cluster profile, to edit."""
    if (data is not None) != bool(distribution or study or typed.given or typed.bounds or typed.supports):
        raise InputError(
            "--from and --distribution go together, as in: --from times.csv --distribution weibull. "
            "A formula, such as --cdf, or --study may give the distribution."
        )
    if cluster is not None and data is not None:
        raise InputError("--cluster writes a profile and --from writes a study. Give one of them.")
    name = name or (cluster or "study").lower()
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml").expanduser()
    if path.exists():
        raise InputError(f"{path} is already there, and is left as it is. Give another name.")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it first.")
    if cluster is not None:
        from sweep.execution.profile_templates import profile_text

        text = profile_text(cluster)
    elif data is not None:
        from sweep.fitting import arguments, formulas
        from sweep.fitting.study_text import study_from_data
        from sweep.presentation.tables.layout import printable

        family = formulas.one_distribution(distribution, typed, arguments.lent_by(study).distributions)
        source = arguments.read_data(data, reading, [family])
        with typed.advising():
            text = study_from_data(source, family)
        print(*map(printable, source.lines), sep="\n", end="\n\n")
    else:
        bundled = bundled_studies()
        text = bundled.get(path.stem.lower().replace("_", "-"), bundled["quickstart"]).read_text(
            encoding="utf-8"
        )
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    words = quoted(path) if cluster is None else f"STUDY --cluster {quoted(path)}"
    print(f"Wrote {path}. Edit it, then:\n  sweep plan {words}\n  sweep run {words}")
