"""The square-root process dV = kappa (theta - V) dt + xi sqrt(V) dW (chapter 18).

It models a variance, and never goes below zero; Euler's scheme does, and then takes
the root of a negative number. No scheme is needed: a step is a gamma variable whose
shape has a Poisson part, whether or not the process can reach zero.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._types import Floats, Seed, Size
from mclib.processes._paths import Keep, walk

# Beyond this mean, a Poisson count's noise is lost in the rounding of its sampler.
_LARGEST_COUNT = 1e14


def square_root(
    kappa: float,
    theta: float,
    xi: float,
    v0: float,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
) -> Floats:
    """Draw the square-root process exactly at the given times.

    Parameters
    ----------
    kappa, theta, xi, v0 : float
        The speed of reversion, the long-run level, the scale of the noise and the
        value at time 0. None may be negative.
    times : array_like
        Increasing times, as far apart as you like.
    size, rng
        The number of paths, and the generator or seed.
    keep : {"path", "end", "average"} or callable
        As for `euler`.

    Returns
    -------
    ndarray
        What `keep` asks for; by default the paths, ``(*size, len(times))``.

    Examples
    --------
    >>> from mclib import processes
    >>> v = processes.square_root(1, 0.04, 1, 0.01, [0.5, 1], size=1000, rng=0)
    >>> bool(v.min() >= 0)
    True
    """
    kappa = _arguments.real("kappa", kappa, at_least=0)
    theta = _arguments.real("theta", theta, at_least=0)
    xi = _arguments.real("xi", xi, at_least=0)

    def step(v: Floats, s: float, t: float, rng: np.random.Generator) -> Floats:
        remaining = v * math.exp(-kappa * (t - s))
        refill = -theta * math.expm1(-kappa * (t - s))
        scale = xi * xi * (t - s) * special.exprel(-kappa * (t - s)) / 2
        if scale * _LARGEST_COUNT <= remaining.max(initial=refill):
            return remaining + refill
        count = rng.poisson(remaining / scale)
        return scale * rng.standard_gamma(refill / scale + count)

    return walk(step, _arguments.real("v0", v0, at_least=0), times, size, rng, keep)
