"""Unknowns that a sample says nothing of, though other samples would: as of a step that no unit reached.

Every objective sees the parameters through hazards at the failures, and survivals at the units' bounds. An
unknown is not identified by the sample if it can move while all of those stay the same.
"""

import numpy as np

from estimators.arrays import BoolArray, FloatArray
from estimators.data.batch import Batch
from estimators.models.model import Model

_DEPENDENT = 1e-13
"""An eigenvalue below this, of the products of unit columns of a Jacobian, is rounding error."""
_INVOLVED = 1e-4
"""An unknown takes part in a flat direction if its share of that is above this."""


def can_be_flat(model: Model) -> bool:
    """A formula in one piece is analytic, so its values at a few times settle all that any could."""
    return bool(model.distribution.parts or model.distribution.curves.breaks)


def flat_unknowns(model: Model, batch: Batch, point: FloatArray) -> BoolArray:
    """Judged at an ordinary `point`, not far along a ridge. Shaped (unknown, replicate), as that is."""
    pieces, whole = model.pieces(batch), model.distribution
    seen = [(each, "hazard", own.failed.log_time, own.failed.weights()) for each, own in pieces]
    for lifetime, own in [(whole, batch)] if whole.has_causes else pieces:
        units = own.units()
        seen += [(lifetime, "survival", y, units.counts) for y in (units.log_left, units.log_right)]
    # A failure between bounds tells of its cause's own survival.
    for lifetime, own in pieces if whole.has_causes else ():
        units = own.units()
        seen.append(
            (lifetime, "survival", units.log_right, units.counts * (units.log_left < units.log_right))
        )
    products = np.zeros((batch.size, len(point), len(point)))
    for lifetime, curve, y, counts in (each for each in seen if len(each[2])):
        jet = lifetime.curves.pointwise((curve,), model.free, 1)(y, *model.working(point))
        slopes = np.array(np.broadcast_arrays(*jet, y)[1:-1])
        slopes = np.where((counts > 0) & np.isfinite(y) & np.isfinite(slopes), slopes, 0)
        products += np.einsum("iok,jok->kij", slopes, slopes)
    lengths = np.sqrt(np.einsum("kii->ki", products))
    values, vectors = np.linalg.eigh(np.nan_to_num(products / (lengths[:, None] * lengths[..., None])))
    return np.asarray(((np.abs(vectors) > _INVOLVED) & (values < _DEPENDENT)[:, None]).any(axis=2)).T
