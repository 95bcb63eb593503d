"""Labels in running text."""

from collections.abc import Sequence

import pandas as pd

from sweep.presentation.tables.notation import as_printed
from sweep.results.naming import BLANK, Naming
from sweep.results.selection import Selection

MOST_LISTED = 12


def joined(items: Sequence[str], most: int = MOST_LISTED) -> str:
    """As "a, b and c"; with semicolons if the items have commas outside brackets."""
    items = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most + 1 else items
    if len(items) < 2:
        return "".join(items)
    if any("," in item.partition("(")[0] or "), " in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


class Phrases:
    """For frames of figures that `coded` has been through."""

    def __init__(self, selection: Selection) -> None:
        self.naming = naming = Naming(selection, [], as_printed)
        self.axes = ["target", *naming.unplaced("scenario")]
        self.varying = [axis for axis in self.axes if len(set(naming.codes(axis)) - {BLANK}) > 1]

    def coded(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self.naming.coded(frame, ["estimator", *self.axes])

    def estimator(self, code: int) -> str:
        """Its method, with its loss or its interval in brackets, unless the user has a name for the pair."""
        naming, whole = self.naming, self.naming.text("estimator", code)
        if naming.value("estimator", code) in naming.selection.names:
            return whole
        method, loss, interval = (
            naming.text(a, naming.codes(a)[code]) for a in ("method", "loss", "interval")
        )
        return (
            f"{method} under {loss} loss"
            if loss
            else f"the {interval} interval of {method}"
            if interval
            else method
        )

    def case(self, row: pd.Series) -> str:
        """Where a figure is, as " for shape (n=20; complete)"; "" if there is only one such place."""
        target = f" for {self.naming.text('target', row['target'])}" * ("target" in self.varying)
        setting = self.naming.caption({axis: row[axis] for axis in self.varying if axis != "target"})
        return target + f" ({setting})" * bool(setting)
