"""Linear equations, which need no scheme (chapter 18).

Over any step, the solution of a linear equation with additive noise is a multiple of
its starting value plus an independent Gaussian. The multiple, mean and variance are
integrals of the coefficients: formulas if these are constant, quadrature if they
depend on time. Either way one long step is as exact as many short ones.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._arguments import Floats, Seed, Size
from mclib.processes.paths import Keep, Record, intervals

__all__ = ["arithmetic", "geometric", "ornstein_uhlenbeck"]

Schedule: TypeAlias = float | Callable[[float], float]


def arithmetic(
    drift: Schedule,
    sigma: Schedule,
    x0: float,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
) -> Floats:
    """Draw dX = drift(t) dt + sigma(t) dW exactly at the given times.

    Parameters
    ----------
    drift, sigma : float or callable
        Numbers, or functions of one time. Quadrature can miss a brief spike or a
        jump, so put the times of those on the grid.
    x0 : float
        The value at time 0.
    times : array_like
        Increasing times, as far apart as you like.
    size, rng
        The number of paths, and the generator or seed.
    keep : {"path", "end", "average"} or callable
        As for `euler`.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.arithmetic(lambda t: 2 * t, 0, 1, [1, 3]).round(9).tolist()
    [2.0, 10.0]
    """
    drift, sigma = _checked("drift", drift), _checked("sigma", sigma)

    def step(x: Floats, z: Floats, s: float, t: float) -> Floats:
        return x + _integral(drift, s, t) + math.sqrt(_variance(sigma, s, t)) * z

    return _walk(step, x0, times, size, rng, keep)


def geometric(
    drift: Schedule,
    sigma: Schedule,
    x0: float,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
) -> Floats:
    """Draw dX = drift(t) X dt + sigma(t) X dW exactly at the given times.

    Parameters
    ----------
    drift, sigma, x0, times, size, rng, keep
        As for `arithmetic`.

    Examples
    --------
    >>> from mclib import processes
    >>> prices = processes.geometric(0.05, 3.0, 100, [0.5, 1], size=1000, rng=0)
    >>> bool(prices.min() > 0)
    True
    """
    drift, sigma = _checked("drift", drift), _checked("sigma", sigma)

    def step(x: Floats, z: Floats, s: float, t: float) -> Floats:
        v = _variance(sigma, s, t)
        return x * np.exp(_integral(drift, s, t) - v / 2 + math.sqrt(v) * z)

    return _walk(step, x0, times, size, rng, keep)


def ornstein_uhlenbeck(
    kappa: Schedule,
    theta: Schedule,
    sigma: Schedule,
    x0: float,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
) -> Floats:
    """Draw dX = kappa(t) (theta(t) - X) dt + sigma(t) dW exactly at the given times.

    Parameters
    ----------
    kappa, theta : float or callable
        The speed of mean reversion, not negative, and the level it pulls towards.
    sigma, x0, times, size, rng, keep
        As for `arithmetic`.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.ornstein_uhlenbeck(1, 0, 0, 1, [1, 2]).round(4).tolist()
    [0.3679, 0.1353]
    """
    kappa = _checked("kappa", kappa, at_least=0)
    theta, sigma = _checked("theta", theta), _checked("sigma", sigma)

    def step(x: Floats, z: Floats, s: float, t: float) -> Floats:
        def decay(u: float) -> float:
            return math.exp(-_integral(kappa, u, t))

        if callable(kappa) or callable(theta) or callable(sigma):
            # Fast reversion forgets all but the end of the step: point there.
            memory = (t - s) / max(_integral(kappa, s, t), (t - s) * _at(kappa, t), 1)
            recent = [t - c * memory for c in (4, 40) if c * memory < t - s]
            mean = _integral(
                lambda u: decay(u) * _at(kappa, u) * _at(theta, u), s, t, recent
            )
            v = _integral(lambda u: (decay(u) * _at(sigma, u)) ** 2, s, t, recent)
        else:
            mean = -theta * math.expm1(-kappa * (t - s))
            v = sigma**2 * (t - s) * special.exprel(-2 * kappa * (t - s))
        return decay(s) * x + mean + math.sqrt(v) * z

    return _walk(step, x0, times, size, rng, keep)


def _walk(
    step: Callable[[Floats, Floats, float, float], Floats],
    x0: float,
    times: ArrayLike,
    size: Size,
    rng: Seed,
    keep: Keep,
) -> Floats:
    times, rng = _arguments.times("times", times), _arguments.generator(rng)
    start = _arguments.floats("x0", x0, ndim=0)
    record = Record(keep, times, _arguments.shape(size), start)
    for s, t in intervals(times):
        with np.errstate(all="ignore"):  # the record reports what is not finite
            x = step(record.x, rng.standard_normal(len(record.x)), s, t)
        record.add(t, x)
    return record.result()


def _checked(name: str, value: Schedule, **limits: float) -> Schedule:
    if callable(value):
        return lambda t: _arguments.real(f"{name}({t:g})", value(t), **limits)
    return _arguments.real(name, value, **limits)


def _at(f: Schedule, t: float) -> float:
    return f(t) if callable(f) else f


def _variance(sigma: Schedule, s: float, t: float) -> float:
    return _integral((lambda u: sigma(u) ** 2) if callable(sigma) else sigma**2, s, t)


def _integral(f: Schedule, s: float, t: float, points: Sequence[float] = ()) -> float:
    if not callable(f):
        return f * (t - s)
    from scipy.integrate import quad

    value, error, _, *trouble = quad(
        f, s, t, epsabs=0, epsrel=1e-9, limit=200, points=points or None, full_output=1
    )
    # An integral that cancels to zero has no relative accuracy to offer.
    scale = (t - s) * abs(f(s + 0.382 * (t - s))) if trouble else 0
    if trouble and (error > 1e-6 * max(abs(value), scale) or "diverg" in trouble[0]):
        raise ValueError(
            f"the coefficients cannot be integrated accurately from t = {s:g} to "
            f"{t:g}; they must be integrable, with any jumps placed on the grid"
        )
    return float(value)
