"""The studies kept in a store, made ready to run again."""

from typing import Any

from estimators import InputError
from estimators.language import catalog
from sweep.store.files import Files
from sweep.store.header import Header
from sweep.study.design import BUILT_IN, Design
from sweep.study.places import Source
from sweep.study.study import from_table


def stored_design(files: Files, header: Header, study: dict[str, Any]) -> Design:
    """The design of one of a store's own studies. Any plugins must have been loaded by the user."""
    try:
        return Design(from_table(study, Source(f"the study in {files.name}")))
    except InputError:
        for definition, meaning in header.definitions.items():
            kind, _, name = definition.partition(" ")
            if kind != "distribution" and meaning != BUILT_IN and name not in catalog.classes(kind):
                raise InputError(
                    f"{files.name} uses your own {kind} '{name}', and a store never imports code. "
                    "Name its file with --plugin FILE."
                ) from None
        raise
