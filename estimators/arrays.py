"""Array types. A batch's replicates, or a solver's problems, always lie along the last axis."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

ROUNDOFF = 2.0**-53
"""The relative error of one rounding."""

FloatArray: TypeAlias = NDArray[np.float64]
BoolArray: TypeAlias = NDArray[np.bool_]
IntArray: TypeAlias = NDArray[np.intp]
"""Counts, or positions along an axis."""
StatusArray: TypeAlias = NDArray[np.int8]
"""Codes of `Status`."""
