"""Labels read as a store meant them, whatever is built in or registered under the same names now."""

from typing import Any

from estimators import InputError
from estimators.language import canonical_name, catalog, read_call
from sweep.results.statistics.points import LossFunction
from sweep.store.meanings import plugin_needed
from sweep.store.reader import StoreReader
from sweep.study.definitions import BUILT_IN, own_names


def stored_component(reader: StoreReader, kind: str, text: str) -> Any:
    """The component that `text` names in this store. InputError if its plugin is not loaded."""
    name = canonical_name(read_call(text).name)
    if name not in own_names(reader.definitions, kind):
        found = catalog.parse(kind, text, built_in=f"{kind} {name}" in reader.definitions)
        if found.source or found.name not in own_names(reader.definitions, kind):
            return found
        name = found.name  # an alias of a built-in whose label the store has given to the user's own
    elif name in catalog.own_names(kind):
        return catalog.parse(kind, text)
    raise plugin_needed(reader.snapshot.files, kind, name)


def uses_prior(reader: StoreReader, method: str) -> bool:
    """A user's own estimator is taken to, since it may borrow a Bayes estimate."""
    try:
        return bool(stored_component(reader, "method", method).uses_prior)
    except InputError:
        return True


def stored_loss(reader: StoreReader, text: str) -> LossFunction:
    """The loss that the user names for a risk. One name may not mean two losses in one table."""
    name = canonical_name(read_call(text).name)
    if name in catalog.own_names("loss") and reader.definitions.get(f"loss {name}") == BUILT_IN:
        raise InputError(
            f"In {reader.location}, '{name}' is the built-in loss. To take the risk under yours, rename it."
        )
    return stored_component(reader, "loss", text).value
