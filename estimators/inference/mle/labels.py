"""Where labels can switch, mirror images of the maximum tie. One is chosen, once the search is over."""

import numpy as np

from estimators.arrays import FloatArray, IntArray
from estimators.inference.mle.criteria import Maximum
from estimators.models.model import Model
from estimators.models.symmetry import leading_unknown, symmetries


def relabelled(model: Model, maximum: Maximum, truth: FloatArray | None) -> Maximum:
    """The image nearest the working values `truth`; without them, that whose leading unknown is largest."""
    if not (group := symmetries(model)):
        return maximum

    def images(working: FloatArray) -> FloatArray:
        return np.array([working, *(each.image(working) for each in group)])

    points = images(maximum.point)
    if truth is None:
        chosen = points[:, leading_unknown(model)].argmax(axis=0)
    else:
        chosen = _nearest(points, truth.reshape(len(truth), -1))
    point, ties = _picked(points, chosen), images(maximum.ties)
    return maximum._replace(
        point=point,
        axes=_picked(images(maximum.axes), chosen),
        ties=_picked(ties, _nearest(ties, point[:, None])),
        travel=_picked(images(maximum.travel), chosen),
        distant=_picked(images(maximum.distant.astype(float)), chosen) != 0,
    )


def _nearest(images: FloatArray, goal: FloatArray) -> IntArray:
    return ((images - goal) ** 2).sum(axis=1).argmin(axis=0)


def _picked(images: FloatArray, chosen: IntArray) -> FloatArray:
    return np.take_along_axis(images, np.broadcast_to(chosen, images[:1].shape), axis=0)[0]
