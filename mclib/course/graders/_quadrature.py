"""Exact values for graders: expectations over a standard normal, on a fine grid."""

import numpy as np

from mclib._types import Floats


def normal_grid(points: int) -> tuple[Floats, Floats]:
    """Return evenly spaced values of a standard normal, and weights that sum to 1."""
    z = np.linspace(-8, 8, points)
    density = np.exp(-(z**2) / 2)
    return z, density / density.sum()
