from typing import Annotated

import typer

from estimators import InputError
from estimators.language import misspelt, suggestion
from sweep.cli import options
from sweep.studies import bundled_studies, description

_HEADINGS = {
    "study": "Studies",
    "dataset": "Data sets",
    "distribution": "Distributions",
    "censoring": "Censoring",
    "removals": "Random removals",
    "prior": "Priors",
    "method": "Methods",
    "loss": "Losses",
    "interval": "Intervals",
    "target": "Targets",
}
_SYNONYMS = {"data": "dataset", "scheme": "censoring", "schemes": "censoring", "censorings": "censoring"}


def list_(
    kind: Annotated[
        str | None,
        typer.Argument(
            metavar="[KIND]", help=f"One of {', '.join(_HEADINGS)}. Default: all.", show_default=False
        ),
    ] = None,
    plugin: options.PluginOption = None,
) -> None:
    """List the bundled studies and data sets, and everything that a study can name."""
    import shutil
    import textwrap

    options.load_plugins(plugin)
    width = max(shutil.get_terminal_size().columns, 60)
    for number, each in enumerate(_HEADINGS if kind is None else [_kind(kind)]):
        entries = _entries(each)
        column = min(max(len(name) for name, _ in entries), 32) + 4
        print(f"{chr(10) if number else ''}{_HEADINGS[each]}")
        for name, summary in entries:
            start = f"  {name}  ".ljust(column)
            if len(start) > column:
                print(start.rstrip())
                start = " " * column
            print(
                textwrap.fill(summary, width, initial_indent=start, subsequent_indent=" " * column)
                or start.rstrip()
            )


def _kind(word: str) -> str:
    spellings = {kind: kind for kind in _HEADINGS} | _SYNONYMS
    spellings |= {heading.casefold().replace(" ", ""): kind for kind, heading in _HEADINGS.items()}
    plain = "".join(filter(str.isalpha, word.casefold()))
    if plain not in spellings:
        meant = misspelt(word, spellings)
        raise InputError(
            f"There is no kind '{word}' to list. {suggestion(spellings[meant] if meant else word, _HEADINGS)}"
        )
    return spellings[plain]


def _entries(kind: str) -> list[tuple[str, str]]:
    if kind == "study":
        return [(name, description(file)) for name, file in bundled_studies().items()]
    if kind == "dataset":
        from estimators.data import datasets

        return [(name, datasets.credit(name)) for name in datasets.NAMES]
    from estimators.language import catalog
    from estimators.models import BUILTIN

    if kind == "distribution":
        return [(f"{name}({', '.join(row.parameters)})", row.summary) for name, row in BUILTIN.items()]
    return catalog.listing(kind)
