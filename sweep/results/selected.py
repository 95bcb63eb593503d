"""Which of the models fitted to one sample has the lowest AIC."""

from dataclasses import dataclass

import numpy as np

from sweep.arrays import Array
from sweep.results.samples import fitted_model, mle_places
from sweep.store.models import model_key
from sweep.store.reader import Piece, StoreReader

SAME_AIC = 1e-6
"""Two spellings of one model reach one likelihood to about this, and then share the replicate."""


@dataclass(frozen=True)
class Candidates:
    others: dict[int, list[int]]
    """By a scenario's place, the places that fit each other distribution to the same samples."""
    unknowns: dict[int, int]
    diagnostics: list[int]
    """Where the MLE's log-likelihood is."""

    @classmethod
    def of(cls, reader: StoreReader, places: Array) -> "Candidates":
        mles = mle_places(reader)
        has_mle = np.asarray(reader.asked[:, mles].any(axis=(1, 2)))
        fits: dict[object, dict[str, list[int]]] = {}
        keys = [each._replace(fit="", known="", prior="") for each in reader.scenarios]
        for place in np.flatnonzero(has_mle).tolist():
            fits.setdefault(keys[place], {}).setdefault(reader.scenarios[place].fitted, []).append(place)
        others, unknowns, counts = {}, {}, {}
        for place in places[has_mle[places]].tolist():
            own = reader.scenarios[place]
            # Of a rival's variants, the one that knows the same; a prior changes no likelihood.
            others[place] = [
                min(
                    variants,
                    key=lambda p: (
                        reader.scenarios[p].known != own.known,
                        reader.scenarios[p].known != "none",
                    ),
                )
                for name, variants in fits[keys[place]].items()
                if name != own.fitted
            ]
            for each in (place, *others[place]):
                if (key := model_key(reader.scenarios[each])) not in counts:
                    counts[key] = len(fitted_model(reader, each).unknown)
                unknowns[each] = counts[key]
        wanted = {(reader.estimators[place].method, "log_likelihood") for place in mles}
        return cls(others, unknowns, [i for i, each in enumerate(reader.diagnostics) if each in wanted])

    def wins(self, piece: Piece) -> Array:
        """By (scenario, replicate): 1 where it is selected. A fit that failed loses, unless all did."""
        assert piece.diagnostics is not None
        row_of = {place: row for row, place in enumerate(piece.scenarios.tolist())}
        unknowns = np.array([self.unknowns.get(place, 0) for place in row_of])
        aic = 2 * unknowns[:, None] - 2 * np.fmax.reduce(piece.diagnostics[:, self.diagnostics], axis=1)
        aic[~np.isfinite(aic)] = np.nan
        wins = np.full(aic.shape, np.nan)
        for place in row_of.keys() & self.others.keys():
            if self.others[place]:
                rows = [row_of[each] for each in (place, *self.others[place])]
                lowest = aic[rows] <= np.fmin.reduce(aic[rows]) + SAME_AIC
                done = (piece.failures[rows] >= 0).all(axis=0)
                wins[rows[0]] = np.where(done, lowest[0] / lowest.sum(axis=0), np.nan)
        return wins
