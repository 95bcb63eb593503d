"""Options of the commands that fit distributions: formulas, a study to borrow from, and plots."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from estimators import InputError
from sweep.cli.option_groups import Command, with_group
from sweep.presentation.tables import Document, Output
from sweep.presentation.tables.writing import print_notes

if TYPE_CHECKING:
    from sweep.presentation.plots.style import CaptionedFigure

StudyOption = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="A study file that lends its distributions, formulas, priors and labels."
    ),
]
PlotOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the fit over the data, as .png, .svg or .pdf.")
]
KindOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAMES",
        help="The panels of `--plot`: `density`, `survival`, `cdf`, `hazard`, `pp`, `qq`, `ttt`, `paper`; "
        "for one fit, `profile` and `trace`; or `all`.",
    ),
]
CaptionOption = Annotated[
    bool, typer.Option("--caption", help="Write the caption in the picture, as for a slide.")
]

_CURVES = {
    "cdf": "Your own distribution, as in `1 - (1 + x^c)^(-k)`.",
    "survival": "The same, by its survival function.",
    "cumulative_hazard": "The same, by its cumulative hazard.",
    "hazard": "The same, by its hazard, which must have an integral in closed form.",
    "pdf": "The same, by its density, which must too.",
}
_OPTIONS = {
    **{name: ("[NAME=]FORMULA", text) for name, text in _CURVES.items()},
    "bounds": ("NAME=LOW,HIGH", "The range of a formula's parameter, if it is not 0,inf."),
    "support": ("[NAME=]LOW,HIGH", "The range of x, if it is not 0,inf. An end may be a parameter."),
}


def takes_formulas(command: Command) -> Command:
    """Give a command `--cdf` and its kin. It gets them together, as `typed`."""
    options = {
        name: Annotated[
            list[str] | None,
            typer.Option(metavar=metavar, help=text, rich_help_panel="Your own distribution"),
        ]
        for name, (metavar, text) in _OPTIONS.items()
    }
    return with_group(command, "typed", options, _typed)


def _typed(bounds: list[str] | None, support: list[str] | None, **formulas: list[str] | None) -> Any:
    from sweep.fitting.formulas import Typed

    return Typed({curve: texts or () for curve, texts in formulas.items()}, bounds or (), support or ())


def write_tables(document: Document, output: Output, problems: list[str]) -> None:
    """A file is for a manuscript, so how the data were read goes to the terminal, with any `problems`."""
    if output.path and not output.format.for_programs:
        print_notes([*document.preface, *problems])
        document = replace(document, preface=())
    document.write(output)


def check_plot(path: Path | None, kinds: list[str] | None, caption: bool, *, compared: bool = False) -> None:
    """Before any time goes into fitting."""
    if path is None:
        if kinds or caption:
            raise InputError(f"--{'kind' if kinds else 'caption'} belongs to a plot. Add --plot FILE.")
        return
    from sweep.presentation.plots import fitted, style

    style.check_path(path)
    fitted.kind_names(kinds, compared=compared)


def save_plot(figure: "CaptionedFigure", path: Path) -> None:
    """The caption goes to standard error, to be pasted into a manuscript."""
    from sweep.presentation.plots.style import save

    save(figure, path)
    print_notes([f"Caption: {figure.caption}"])
