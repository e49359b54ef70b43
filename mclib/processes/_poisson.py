"""Events that arrive at random, and sums of the jumps they bring (chapter 30)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._types import Draw, Floats, Function, Ints, Law, Seed, Size

CHUNK = 2**20  # jumps drawn at a time
MOST_JUMPS = 10**10  # several minutes' work


def poisson_arrivals(
    rate: float | Function,
    horizon: float,
    size: Size = None,
    rng: Seed = None,
    *,
    bound: float | None = None,
) -> Floats:
    """Return the arrival times of a Poisson process from time 0 to `horizon`.

    Exponential gaps are added up. If the rate varies, candidates arrive at the rate
    `bound` and are thinned: one at time t is kept with probability rate(t) / bound.

    Parameters
    ----------
    rate : float or callable
        Arrivals per unit of time, or a function that gives it for an array of times.
    horizon : float
        The last time.
    size : int or tuple of int, optional
        The number of independent paths.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    bound : float, optional
        A number that a varying rate never exceeds. A candidate that shows it to be
        too low raises an error; a peak that no candidate meets cannot.

    Returns
    -------
    ndarray, shape (*size, most arrivals on a path)
        Increasing times. Paths with fewer arrivals are padded with infinity, so
        ``(arrivals <= t).sum(axis=-1)`` counts the arrivals by time t.

    Examples
    --------
    >>> from mclib import processes
    >>> arrivals = processes.poisson_arrivals(lambda t: 2 * t, 3, 10**4, 0, bound=6)
    >>> round((arrivals <= 2).sum(axis=-1).mean())
    4
    """
    horizon = _arguments.real("horizon", horizon, at_least=0)
    shape, rng = _arguments.shape(size), _arguments.generator(rng)
    if callable(rate) != (bound is not None):
        raise TypeError("give bound, the highest rate, just when rate is a function")
    name, highest = ("bound", bound) if callable(rate) else ("rate", rate)
    highest = _arguments.real(name, highest, at_least=0)

    times = _by_gaps(highest, horizon, math.prod(shape), rng)
    if callable(rate) and times.size:
        arrived = np.isfinite(times)
        rates = _rates(rate, times[arrived], highest)
        kept = rng.random(len(rates)) * highest < rates
        times[arrived] = np.where(kept, times[arrived], np.inf)
        times.sort(axis=1)
    most = int(np.isfinite(times).any(axis=0).sum())
    return times[:, :most].reshape(*shape, most)


def _by_gaps(
    rate: float, horizon: float, size: int, rng: np.random.Generator
) -> Floats:
    """Add gaps until every path has passed the horizon."""
    mean = min(rate * horizon, 1e30)
    if mean == 0 or size == 0:
        return np.empty((size, 0))
    batch = math.ceil(4 * math.sqrt(mean))
    _arguments.require_memory([size, 3 * (math.ceil(mean) + batch)])  # with copies
    times = np.cumsum(rng.exponential(1 / rate, (size, math.ceil(mean))), axis=1)
    while times[:, -1].min() <= horizon:
        gaps = rng.exponential(1 / rate, (size, batch))
        times = np.hstack([times, times[:, -1:] + np.cumsum(gaps, axis=1)])
    return np.where(times <= horizon, times, np.inf)


def _rates(rate: Function, times: Floats, bound: float) -> Floats:
    rates = _calls.call("rate", rate, times) if len(times) else times
    _calls.require_finite("rate returned", rates, times)
    if (wrong := (rates < 0) | (rates > bound * (1 + 1e-12))).any():
        found, t = rates[wrong][0], times[wrong][0]
        fault = "must not be negative" if found < 0 else f"exceeds bound={bound:g}"
        raise ValueError(f"rate {fault}: it is {found:g} at t = {t:g}")
    return rates


def compound_poisson(
    rate: float,
    jump: Draw | Law,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
) -> Floats:
    """Return the sum of the independent jumps that have arrived by each time.

    Each step gets a Poisson number of jumps, so the values are exact on any grid.

    Parameters
    ----------
    rate : float
        Jumps per unit of time.
    jump : callable or scipy.stats law
        ``jump(size, rng)`` returns the sizes of so many jumps. Ones give the
        Poisson process itself.
    times : array_like, shape (k,)
        Increasing times, from 0 onwards.
    size : int or tuple of int, optional
        The number of independent paths.
    rng : optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    ndarray, shape (*size, k)

    Examples
    --------
    >>> from scipy import stats
    >>> from mclib import processes
    >>> claims = processes.compound_poisson(10, stats.gamma(2), [0.5, 1], 10**4, 0)
    >>> claims.mean(axis=0).round().tolist()
    [10.0, 20.0]
    """
    rate, draw = _arguments.real("rate", rate, at_least=0), _laws.as_draw(jump, "jump")
    times, rng = _arguments.times("times", times), _arguments.generator(rng)
    shape = (*_arguments.shape(size), len(times))
    _arguments.require_memory([3, *shape])
    if (expected := rate * times[-1] * max(math.prod(shape[:-1]), 1)) > MOST_JUMPS:
        raise ValueError(f"this needs about {expected:.2g} jumps; the limit is 1e10")

    # Number the jumps through all steps of all paths; `ends` says where a step's stop.
    ends: Ints = np.cumsum(rng.poisson(rate * np.diff(times, prepend=0), shape))
    sums, total = np.zeros(len(ends)), int(ends.max(initial=0))
    for start in range(0, total, CHUNK):
        count = min(CHUNK, total - start)
        result = _calls.call_raw("jump", draw, count, rng, usage="(size, rng)")
        jumps = _calls.drawn("jump", result, count)
        _calls.require_finite("jump returned", jumps)
        in_chunk = np.diff(ends.clip(start, start + count), prepend=start)
        sums += np.bincount(np.repeat(np.arange(len(ends)), in_chunk), jumps, len(ends))
    return sums.reshape(shape).cumsum(axis=-1)
