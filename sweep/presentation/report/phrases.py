"""Labels in running text."""

import re
from collections.abc import Sequence

import pandas as pd

from sweep.presentation.plots.plans import with_matched_plans
from sweep.presentation.tables.arrangement import Arrangement
from sweep.presentation.tables.notation import as_printed
from sweep.results.frames import POSITIONS
from sweep.results.naming import Naming
from sweep.results.selection import Selection
from sweep.results.summary import Rivals

MOST_LISTED = 12
RIVAL = "rival name"


def joined(items: Sequence[str], most: int = MOST_LISTED) -> str:
    """As "a, b and c"; with semicolons if the items have commas outside brackets."""
    items = [*items[:most], f"{len(items) - most:,} more"] if len(items) > most + 1 else items
    if len(items) < 2:
        return "".join(items)
    if any(", " in re.sub(r"\([^()]*\)", "", item) or " and " in item for item in items):
        return f"{'; '.join(items[:-1])}; and {items[-1]}"
    return f"{', '.join(items[:-1])} and {items[-1]}"


class Phrases:
    """Rivals and cases, as the tables have them: priors and fitted models compete on the same samples."""

    def __init__(self, selection: Selection) -> None:
        self.naming = naming = Naming(with_matched_plans(selection)[0], [], as_printed)
        layout = Arrangement.of(selection, None, None, as_printed)
        self.heats, self.repeats = layout.heats, layout.repeats
        self.pooled = [axis for axis in naming.unplaced("scenario") if axis in layout.columns]
        self.axes = ["target", *naming.unplaced("scenario")]
        self.varying = [axis for axis in self.axes if axis not in self.pooled and self._varies(axis)]

    def _varies(self, axis: str) -> bool:
        """What merely follows from the distribution, as its prior may, need not be said beside it."""
        codes = pd.Series(self.naming.codes(axis)[:-1])
        within = (
            self.naming.codes("distribution")[:-1] if axis not in ("target", "distribution") else codes * 0
        )
        return bool(codes.groupby(within).nunique().max() > 1)

    def rivals(self, usual: Rivals) -> Rivals:
        absent = None if self.repeats is None else self.repeats[:, usual.estimators]
        return usual._replace(heats=self.heats, absent=absent)

    def coded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Figures with a value, each once, with codes on every axis and the name of their RIVAL."""
        frame = self.naming.coded(frame.dropna(subset="value"), ["estimator", *self.axes])
        if self.repeats is not None:
            frame = frame[~self.repeats[frame[POSITIONS["scenario"]], frame["estimator"]]]
        rivals = frame[["estimator", *self.pooled]].drop_duplicates()
        names = [self._rival(dict(codes)) for _, codes in rivals.iterrows()]
        return frame.merge(rivals.assign(**{RIVAL: names}), "left")

    def _rival(self, codes: dict[str, int]) -> str:
        naming, place = self.naming, codes.pop("estimator")
        if not naming.selection.uses_prior[place]:
            codes.pop("prior", None)
        method, loss, interval = (
            naming.text(a, naming.codes(a)[place]) for a in ("method", "loss", "interval")
        )
        if naming.value("estimator", place) in naming.selection.names:
            name = naming.text("estimator", place)
        else:
            name = (
                f"{method}'s {interval} interval" if interval else method + f" under {loss} loss" * bool(loss)
            )
        analysis = naming.caption(codes, " and ")
        return name + f" with {analysis}" * bool(analysis)

    def case(self, row: pd.Series) -> str:
        """Where a figure is, as " for shape (n=20; complete)"; "" if there is only one such place."""
        target = f" for {self.naming.text('target', row['target'])}" * ("target" in self.varying)
        setting = self.naming.caption({axis: row[axis] for axis in self.varying if axis != "target"})
        return target + f" ({setting})" * bool(setting)
