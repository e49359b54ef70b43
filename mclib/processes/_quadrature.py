"""One exact step of dX = (a(t) - kappa(t) X) dt + sigma(t) dW (chapter 18).

With K(u) the integral of kappa from u to the end of the step, the starting value
shrinks by exp(-K), and gains a Gaussian whose mean and variance are the integrals of
exp(-K) a and exp(-2 K) sigma^2.

Coefficients often jump, as when rates change on a date, and a Gauss rule is blind to
a jump between its last node and the end of its interval. So the rule here has nodes at
both ends of a cell, and halves the cell until a polynomial fits the values on it.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from mclib._types import Floats

# Each cell is read from right to left. Its nodes are at most a tenth of it apart, so
# cells of 1/128 of the horizon see whatever lasts a thousandth of the horizon.
_CELLS = 128
_NODES = np.cos(np.linspace(0, np.pi, 17))
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, 16))
_RUNNING = -chebyshev.chebval(_NODES, chebyshev.chebint(_FIT, lbnd=1)).T / 2
# The end nodes sit just inside, to see neither a pole nor a jump that is on the grid.
_FRACTIONS = np.clip((1 + _NODES) / 2, 1e-12, 1 - 1e-12)
_MOST_CELLS = 50_000


def integrate_step(
    coefficients: Callable[[list[float]], Floats], s: float, t: float, horizon: float
) -> Floats:
    """Return K(s), the mean and the variance, from rows of kappa, a and sigma."""
    edges = np.linspace(s, t, math.ceil(_CELLS * (t - s) / horizon) + 1).tolist()
    total, size, doubt = np.zeros((3, 3))
    end = edges.pop()
    for _ in range(_MOST_CELLS):
        start, width = edges[-1], end - edges[-1]
        inside = math.nextafter(start, end), math.nextafter(end, start)
        kappa, a, sigma = coefficients(
            np.clip(start + width * _FRACTIONS, *inside).tolist()
        )
        decay = np.exp(-total[0] - np.maximum(width * _RUNNING @ kappa, 0))
        values = width * np.array([kappa, decay * a, (decay * sigma) ** 2])
        misfit = np.abs(values @ _FIT[-2:].T).sum(axis=1)
        here = np.abs(values) @ _RUNNING[-1]
        # Near a pole, the rounding of the times alone spoils the fit this much.
        allowed = 1e-11 * (size + here) + 1e-15 * end / width * np.ptp(values, axis=1)
        if (misfit > allowed).any() and width > 1e-80:
            edges.append(start + width / 2)
            continue
        total, size, doubt = total + values @ _RUNNING[-1], size + here, doubt + misfit
        end = edges.pop()
        if not edges:
            break
    if edges or (doubt > 1e-6 * size).any():
        raise ValueError(
            f"the coefficients cannot be integrated accurately from t = {s:g} to "
            f"{t:g}; they must be integrable, and if they jump or swing hundreds of "
            "times in one step, the grid needs more times"
        )
    return total
