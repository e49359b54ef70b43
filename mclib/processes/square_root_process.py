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
from mclib._arguments import Floats, Seed, Size
from mclib.processes.paths import Keep, Record, intervals

__all__ = ["square_root", "square_root_step"]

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

    Examples
    --------
    >>> from mclib import processes
    >>> v = processes.square_root(1, 0.04, 1, 0.01, [0.5, 1], size=1000, rng=0)
    >>> bool(v.min() >= 0)
    True
    """
    parameters = _checked(kappa, theta, xi)
    times, rng = _arguments.times("times", times), _arguments.generator(rng)
    start = _arguments.floats("v0", v0, at_least=0, ndim=0)
    record = Record(keep, times, _arguments.shape(size), start)
    for s, t in intervals(times):
        record.add(t, _transition(*parameters, record.x, t - s, rng)[0])
    return record.result()


def square_root_step(
    kappa: float, theta: float, xi: float, v: ArrayLike, dt: float, rng: Seed = None
) -> tuple[Floats, Floats]:
    """Draw the square-root process one step on, and its integral over the step.

    The new value is exact. The integral is a gamma variable with the exact mean and
    variance given both ends and the step's Poisson count, so the two have the right
    means, variances and covariance for any `dt`.

    Parameters
    ----------
    kappa, theta, xi : float
        As for `square_root`.
    v : array_like
        The present values.
    dt : float
        The length of the step.
    rng : Generator or seed, optional

    Returns
    -------
    value, integral : ndarray
        Each of the shape of `v`.

    Examples
    --------
    >>> from mclib import processes
    >>> value, integral = processes.square_root_step(1, 0.04, 0, 0.04, 2.0)
    >>> print(f"{value:.2f} {integral:.2f}")
    0.04 0.08
    """
    kappa, theta, xi = _checked(kappa, theta, xi)
    v, dt = _arguments.floats("v", v, at_least=0), _arguments.real("dt", dt, above=0)
    rng = _arguments.generator(rng)
    end, count = _transition(kappa, theta, xi, v, dt, rng)
    if count is None:
        return end, dt * (theta + (v - theta) * special.exprel(-kappa * dt))
    ends, inner = (v + end) * dt, (2 * kappa * theta + 2 * count * xi**2) * dt**2
    mean_ends, mean_inner, var_ends, var_inner = _integral_weights(kappa * dt / 2)
    mean = mean_ends * ends + mean_inner * inner
    variance = (xi * dt) ** 2 * (var_ends * ends + var_inner * inner)
    scale = np.divide(variance, mean, out=np.ones_like(mean), where=variance > 0)
    return end, scale * rng.standard_gamma(mean / scale)


def _checked(kappa: float, theta: float, xi: float) -> tuple[float, float, float]:
    return (
        _arguments.real("kappa", kappa, at_least=0),
        _arguments.real("theta", theta, at_least=0),
        _arguments.real("xi", xi, at_least=0),
    )


def _transition(
    kappa: float,
    theta: float,
    xi: float,
    v: Floats,
    dt: float,
    rng: np.random.Generator,
) -> tuple[Floats, Floats | None]:
    """Return the next values and their Poisson counts, or None if there is no noise."""
    remaining = v * math.exp(-kappa * dt)
    scale = xi**2 * dt * special.exprel(-kappa * dt) / 2
    if scale * _LARGEST_COUNT <= v.max(initial=theta):
        return remaining - theta * math.expm1(-kappa * dt), None
    count = np.asarray(rng.poisson(remaining / scale), dtype=float)
    return scale * rng.standard_gamma(2 * kappa * theta / xi**2 + count), count


def _integral_weights(a: float) -> tuple[float, float, float, float]:
    """Return the weights in the integral's conditional moments, for a = kappa dt/2."""
    if a < 0.02:  # the closed forms cancel: use their series
        return (
            1 / 3 - 2 * a**2 / 45 + 2 * a**4 / 315,
            1 / 12 - a**2 / 180 + a**4 / 1890,
            1 / 45 - 2 * a**2 / 315,
            1 / 360 - a**2 / 1890,
        )
    p, q = a / math.tanh(a), (2 * a * math.exp(-a) / math.expm1(-2 * a)) ** 2
    return (
        (p - q) / (2 * a**2),
        (p - 1) / (4 * a**2),
        (p + q - 2 * p * q) / (8 * a**4),
        (p + q - 2) / (16 * a**4),
    )
