"""The star discrepancy: how unevenly points fill the cube (chapter 14).

It is the largest gap between the volume of a box with a corner at the origin and the
share of the points in it. Between the points' own coordinates the share is constant
and the volume grows, so only finitely many boxes need be tried.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments

_MAX_PLANAR_POINTS = 2**16


def star_discrepancy(points: ArrayLike) -> float:
    """Return the exact star discrepancy of points in one or two dimensions.

    Parameters
    ----------
    points : array_like, shape (n,), (n, 1) or (n, 2)
        Coordinates in [0, 1]; ties are allowed. In two dimensions the work grows like
        n**2, and n may be at most 65,536.

    Returns
    -------
    float
        The supremum over boxes [0, y] of the gap between share and volume.

    Examples
    --------
    >>> from mclib import qmc
    >>> qmc.star_discrepancy([0.125, 0.375, 0.625, 0.875])
    0.125
    >>> qmc.star_discrepancy([[0.5, 0.5]])
    0.75
    """
    array = _arguments.floats("points", points, at_least=0, at_most=1)
    if array.ndim == 0 or array.size == 0 or array.shape[1:] not in ((), (1,), (2,)):
        raise ValueError(
            f"points must have shape (n,), (n, 1) or (n, 2), n > 0, got {array.shape}"
        )
    n = len(array)
    shares = np.arange(n + 1) / n
    if array.size == n:
        x = np.sort(array, axis=None)
        return float(max((shares[1:] - x).max(), (x - shares[:-1]).max()))
    if n > _MAX_PLANAR_POINTS:
        raise ValueError(f"points must number at most 65,536 in the plane, got {n:,}")

    # Sweep from left to right, keeping the sorted heights of the points passed.
    worst, heights = 0.0, np.ones(1)
    for width, height in array[np.argsort(array[:, 0])]:
        too_few = width * heights - shares[: len(heights)]  # boxes that stop just short
        heights = np.insert(heights, np.searchsorted(heights, height), height)
        too_many = shares[1 : len(heights)] - width * heights[:-1]
        worst = max(worst, too_few.max(), too_many.max())
    return float(max(worst, (heights - shares).max()))
