"""Options of the commands that read results, and the selection that they describe."""

from typing import TYPE_CHECKING, Annotated

import typer

from estimators import InputError

if TYPE_CHECKING:
    from sweep.results.selection import Selection

WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE",
        help="Keep a part, such as `n=30,50`, `alpha=2`, `loss=linex` or `c=-1`. May be repeated.",
    ),
]
RiskOption = Annotated[
    str | None, typer.Option(metavar="LOSS", help="The loss whose mean is `risk`, such as `linex(c=1)`.")
]
ReferenceOption = Annotated[
    str | None,
    typer.Option(
        metavar="ESTIMATOR", help="What `efficiency` compares with, such as `mle` or `quadrature entropy`."
    ),
]
AllOption = Annotated[
    bool, typer.Option("--all", help="Print every figure of a large study, not an overview.")
]
WidthOption = Annotated[
    int | None,
    typer.Option(
        metavar="CHARACTERS",
        min=20,
        help="Cut wider tables into parts. Default: the terminal's; 80 for LaTeX.",
    ),
]
StandaloneOption = Annotated[
    bool, typer.Option("--standalone", help="Make the LaTeX a whole document, ready for pdflatex.")
]


def select(store: str, where: list[str] | None) -> "Selection":
    """The part of a store that meets every `--where`. Values given for one key are alternatives."""
    from sweep.results.selection import Selection
    from sweep.store.reader import StoreReader

    selection = Selection.of(StoreReader(store))
    conditions: dict[str, list[str]] = {}
    for condition in where or ():
        key, equals, value = condition.partition("=")
        if not equals or key.rstrip().endswith(("<", ">", "!")):
            raise InputError(f"--where {condition}: write KEY=VALUE, such as --where n=30, or n=30,50.")
        conditions.setdefault(selection.axes[selection.axis(key)].short, []).append(value)
    return selection.where(conditions)
