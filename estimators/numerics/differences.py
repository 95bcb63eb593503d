"""Central differences on five points."""

import numpy as np

CENTRAL = np.array([[0, 0, 12, 0, 0], [1, -8, 0, 8, -1], [-1, 16, -30, 16, -1], [-6, 12, 0, -12, 6]]) / 12
"""Weights at offsets -2..2, by order of derivative. Orders 1 and 2 are exact to the step's fourth power."""
