"""What a reader is told of results that a later release has corrected."""

from collections.abc import Mapping, Sequence

from estimators.language import quoted
from estimators.simulation import Estimator, revisions
from sweep.arrays import Array
from sweep.quantities import counted
from sweep.store.hints import plugin_options
from sweep.store.reader import StoreReader

MOST_LOSSES_NAMED = 3


def corrections_of(
    reader: StoreReader, outdated: Mapping[revisions.Correction, Array], places: Array
) -> list[str]:
    """`outdated` holds cells by (scenario, estimator, target), of the reader's estimators at `places`."""
    notes = []
    for correction, cells in outdated.items():
        touched = [reader.estimators[place] for place in places[cells.any(axis=(0, 2))].tolist()]
        methods = dict.fromkeys(each.method for each in touched)
        named = ", ".join(_part_of(method, touched, reader.estimators) for method in methods)
        notes.append(
            f"Results of {named} in {counted(int(cells.any(axis=(1, 2)).sum()), 'scenario')} "
            f"were computed before a correction in revision {correction.revision} of the numerics, and may "
            f"be wrong. {correction.reason}"
        )
    if notes:
        plugins = plugin_options(reader.definitions, reader.estimators)
        notes.append(
            f"Run `sweep resume {quoted(reader.location)} --refresh{plugins}` to compute just those again."
            + " FILE registers your own estimators or losses." * bool(plugins)
        )
    return notes


def _part_of(method: str, touched: Sequence[Estimator], everything: Sequence[Estimator]) -> str:
    """The method, and which of its results are `touched` unless all are: "mle (wald intervals)"."""
    own = [each for each in everything if each.method == method]
    if all(each in touched for each in own):
        return method
    points = [each for each in own if not each.interval]
    parts = [each.loss for each in points if each in touched]
    if parts and len(parts) == len(points):
        parts = ["point estimates"]
    elif len(parts) > MOST_LOSSES_NAMED:
        parts = [f"{len(parts)} of its {len(points)} losses"]
    parts += [f"{each.interval} intervals" for each in own if each.interval and each in touched]
    return f"{method} ({', '.join(parts)})"
