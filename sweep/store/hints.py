"""The part of a suggested command that depends on the study: a store does not know its plugins' files."""

from collections.abc import Sequence
from pathlib import Path

from estimators.language import quoted
from estimators.simulation import Estimator
from sweep.study.definitions import Definitions, own_names


def plugin_options(
    definitions: Definitions,
    estimators: Sequence[Estimator] | None = None,
    given: Sequence[Path] | None = None,
) -> str:
    """What a command that computes `estimators`, or else all of a store, must end with.

    That is the plugins that the user has just `given`, or else a place for one if any is needed.
    """
    if given:
        return "".join(f" --plugin {quoted(file)}" for file in given)
    for kind in ("method", "loss"):
        own = own_names(definitions, kind)
        if estimators is not None:
            own &= {getattr(each, kind).partition("(")[0] for each in estimators}
        if own:
            return " --plugin FILE"
    return ""
