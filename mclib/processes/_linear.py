"""Linear equations, which need no scheme (chapter 18).

Over any step, the solution of a linear equation with additive noise is a multiple of
its starting value plus an independent Gaussian. The multiple, mean and variance are
integrals of the coefficients: formulas if these are constant, quadrature if they
depend on time. Either way one long step is as exact as many short ones.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments, _calls
from mclib._types import Floats, Seed, Size
from mclib.processes._paths import Keep, walk
from mclib.processes._quadrature import integrate_step

Schedule: TypeAlias = float | Callable[[float], float]
StepLaw: TypeAlias = Callable[[float, float], Iterable[float]]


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
        Numbers, or functions of one time. They may jump anywhere. Only a spike briefer
        than a thousandth of the last time can be missed, unless its ends are on the
        grid.
    x0 : float
        The value at time 0.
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
    >>> processes.arithmetic(lambda t: 2 * t, 0, 1, [1, 3]).round(9).tolist()
    [2.0, 10.0]
    """
    law = _step_law(times, drift=drift, sigma=sigma)
    return walk(partial(_linear_step, law), x0, times, size, rng, keep)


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

    Returns
    -------
    ndarray
        What `keep` asks for; by default the paths, ``(*size, len(times))``.

    Examples
    --------
    >>> from mclib import processes
    >>> prices = processes.geometric(0.05, 3.0, 100, [0.5, 1], size=1000, rng=0)
    >>> bool(prices.min() > 0)
    True
    """
    law = _step_law(times, drift=drift, sigma=sigma)

    def step(x: Floats, s: float, t: float, rng: np.random.Generator) -> Floats:
        _, mean, v = law(s, t)
        return x * np.exp(mean - v / 2 + math.sqrt(v) * rng.standard_normal(len(x)))

    return walk(step, x0, times, size, rng, keep)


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

    Returns
    -------
    ndarray
        What `keep` asks for; by default the paths, ``(*size, len(times))``.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.ornstein_uhlenbeck(1, 0, 0, 1, [1, 2]).round(4).tolist()
    [0.3679, 0.1353]
    """
    law = _step_law(times, kappa=kappa, theta=theta, sigma=sigma)
    return walk(partial(_linear_step, law), x0, times, size, rng, keep)


def _linear_step(
    law: StepLaw, x: Floats, s: float, t: float, rng: np.random.Generator
) -> Floats:
    pull, mean, v = law(s, t)
    return math.exp(-pull) * x + mean + math.sqrt(v) * rng.standard_normal(len(x))


def _step_law(times: ArrayLike, **schedules: Schedule) -> StepLaw:
    """Return what gives a step its integral of kappa, mean and variance."""
    horizon = _arguments.times("times", times)[-1]

    def at(name: str, us: list[float]) -> Floats:
        f, least = schedules.get(name, 0), 0 if name == "kappa" else None
        if not callable(f):
            return np.full(len(us), _arguments.real(name, f, at_least=least))
        values = _arguments.floats(f"{name}(t)", [f(u) for u in us], at_least=least)
        return _calls.one_each(name, values, len(us))

    def coefficients(us: list[float]) -> Floats:
        kappa = at("kappa", us)
        drift = kappa * at("theta", us) if "theta" in schedules else at("drift", us)
        return np.array([kappa, drift, at("sigma", us)])

    if any(map(callable, schedules.values())):
        return partial(integrate_step, coefficients, horizon=horizon)
    kappa, drift, sigma = coefficients([0.0])[:, 0]
    return lambda s, t: (
        kappa * (t - s),
        drift * (t - s) * special.exprel(-kappa * (t - s)),
        sigma**2 * (t - s) * special.exprel(-2 * kappa * (t - s)),
    )
