"""The studies kept in a store, made ready to run again."""

from typing import Any

from estimators import InputError
from estimators.language import catalog
from sweep.store.files import Files
from sweep.store.header import Header
from sweep.store.meanings import plugin_needed
from sweep.study.definitions import own_names
from sweep.study.design import Design
from sweep.study.places import Source
from sweep.study.study import from_table


def stored_design(files: Files, header: Header, study: dict[str, Any]) -> Design:
    """The design of one of a store's own studies. Any plugins must have been loaded by the user."""
    try:
        stored = from_table(study, Source(f"the study in {files.name}"))
        stored._text = header.text if study == header.study else None
        design = Design(stored)
    except InputError:
        for kind in ("method", "loss"):
            if missing := own_names(header.meanings, kind) - catalog.own_names(kind):
                raise plugin_needed(files, kind, min(missing)) from None
        raise
    for kind in ("method", "loss"):
        used = {getattr(estimator, kind).partition("(")[0] for estimator in design.estimators}
        if taken := (own_names(design.definitions, kind) & used) - own_names(header.meanings, kind):
            raise InputError(
                f"The study in {files.name} means a built-in {kind}, which your own '{min(taken)}' hides. "
                "Leave out that plugin, or rename yours."
            )
    return design
