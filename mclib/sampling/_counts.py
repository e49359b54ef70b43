"""The classical counting laws, from uniforms (chapter 7).

Each has a story about coins or arrivals, and acting the story out is a sampler. Its
cost grows with the parameter, so each law also has a default that skips to the end.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import choice, floats, generator, shape, whole_numbers
from mclib._types import Array, Floats, Ints, Sample, Seed, Size
from mclib.sampling._common import (
    BLOCK,
    exponentials,
    finished,
    flat,
    require_affordable,
    shaped,
    sum_of_terms,
    until_accepted,
)

_SMALLEST_P = 4e-18  # below this, -log(2**-53) / p does not fit in 64 bits
_TINY_P = 1e-12  # below this, one uniform cannot settle a draw's last digits
_STRETCH = 2**30  # trials that such a draw skips at a time
_LARGE_MEAN = 1e9  # NumPy's Poisson test subtracts terms of size lam * log(lam)


def bernoulli(p: ArrayLike, size: Size = None, rng: Seed = None) -> Sample:
    """Draw 1 with probability p and 0 otherwise, by comparing a uniform with p.

    Parameters
    ----------
    p : array_like
        In [0, 1].
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> bernoulli([0, 1, 1], rng=1).tolist()
    [0, 1, 1]
    """
    p = floats("p", p, at_least=0, at_most=1)
    return finished((generator(rng).random(shape(size, p)) < p).astype(np.int64))


def binomial(
    n: ArrayLike,
    p: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    method: str = "auto",
) -> Sample:
    """Draw the number of successes in n independent trials.

    Parameters
    ----------
    n : array_like of int
        The number of trials.
    p : array_like
        The chance of success in each, in [0, 1].
    size, rng : optional
        The sample's shape, and a seed or generator.
    method : {"auto", "trials"}
        "trials" uses n uniforms a draw. "auto" is NumPy's exact sampler, whose
        cost does not grow with n.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> print(binomial(10, 0.3, 100_000, rng=1, method="trials").mean().round(1))
    3.0
    """
    method = choice("method", method, ("auto", "trials"))
    n, p = whole_numbers("n", n, 0), floats("p", p, at_least=0, at_most=1)
    dimensions, rng = shape(size, n, p), generator(rng)
    if method == "auto":
        return finished(rng.binomial(n, p, dimensions))
    trials, chances = flat(n, dimensions), flat(p, dimensions)
    require_affordable(method, trials)
    successes = sum_of_terms(
        lambda slots, m: rng.random((m, slots.size)) < chances[slots], trials
    )
    return shaped(successes.astype(np.int64), dimensions)


def geometric(
    p: ArrayLike, size: Size = None, rng: Seed = None, *, method: str = "inversion"
) -> Sample:
    """Draw the number of trials up to and including the first success: 1, 2, ...

    Parameters
    ----------
    p : array_like
        The chance of success, from 4e-18 (so that draws fit in 64 bits) to 1.
    size, rng : optional
        The sample's shape, and a seed or generator.
    method : {"inversion", "trials"}
        "inversion" uses one uniform a draw, and a second for the last digits when
        p is below 1e-12; "trials" needs 1 / p on average.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> print(geometric(0.25, 100_000, rng=1).mean().round(1))
    4.0
    """
    method = choice("method", method, ("inversion", "trials"))
    p = floats("p", p, above=0, at_most=1)
    if (p < _SMALLEST_P).any():
        raise ValueError(
            f"p must be at least {_SMALLEST_P:g}, or draws overflow 64-bit "
            f"integers, got {p.min()}"
        )
    dimensions, rng = shape(size, p), generator(rng)
    chances = flat(p, dimensions)
    if method == "inversion":
        return shaped(_failures(chances, rng) + 1, dimensions)
    require_affordable(method, 1 / chances)

    def toss(slots: Ints) -> tuple[Array, Array]:
        return slots, rng.random(slots.size) < chances[slots]

    return shaped(until_accepted(toss, chances.size)[1], dimensions)


def _failures(p: Floats, rng: np.random.Generator) -> Ints:
    """Return the whole part of an exponential time of rate -log(1 - p)."""
    with np.errstate(divide="ignore"):  # p = 1 gives an infinite rate, rightly
        rate = -np.log1p(-p)
    failures: Ints = (exponentials(p.size, rng) / rate).astype(np.int64)
    if (tiny := np.flatnonzero(p < _TINY_P)).size:
        # The law has no memory, so the place within a stretch can be drawn afresh.
        mass = -np.expm1(-rate[tiny] * _STRETCH)
        place = -np.log1p(-mass * rng.random(tiny.size)) / rate[tiny]
        failures[tiny] += place.astype(np.int64) - failures[tiny] % _STRETCH
    return failures


def poisson(
    lam: ArrayLike, size: Size = None, rng: Seed = None, *, method: str = "auto"
) -> Sample:
    """Draw the number of arrivals of a unit-rate Poisson process by the time lam.

    Parameters
    ----------
    lam : array_like
        The mean, from 0 to 1e18.
    size, rng : optional
        The sample's shape, and a seed or generator.
    method : {"auto", "products"}
        "products" multiplies uniforms until they fall below ``exp(-lam)``, in
        logarithms so that nothing underflows; it needs lam + 1 a draw on average.
        "auto" is NumPy's exact sampler, whose cost does not grow with lam; above
        1e9, where that loses accuracy, it first leaps over most of the arrivals.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> print(poisson(3, 100_000, rng=1, method="products").mean().round(1))
    3.0
    """
    method = choice("method", method, ("auto", "products"))
    lam = floats("lam", lam, at_least=0, at_most=1e18)
    dimensions, rng = shape(size, lam), generator(rng)
    time_left = flat(lam, dimensions).copy()
    if method == "products":
        require_affordable(method, time_left + 1)
        return shaped(_count_arrivals(time_left, rng), dimensions)
    counts = np.zeros(time_left.size, dtype=np.int64)
    while (large := np.flatnonzero(time_left > _LARGE_MEAN)).size:
        # Arrival m comes at a gamma time; it is late with probability under 1e-300.
        m = np.floor(time_left[large] - 40 * np.sqrt(time_left[large]))
        counts[large] += m.astype(np.int64)
        time_left[large] -= rng.standard_gamma(m)
    return shaped(counts + rng.poisson(time_left), dimensions)


def _count_arrivals(time_left: Floats, rng: np.random.Generator) -> Ints:
    counts = np.zeros(time_left.size, dtype=np.int64)
    running = np.arange(time_left.size)
    while running.size:
        left = time_left[running]
        steps = int(np.clip(left.mean() / 4, 1, max(BLOCK // left.size, 1)))
        arrivals = exponentials((steps, left.size), rng).cumsum(axis=0)
        counts[running] += (arrivals <= left).sum(axis=0)
        time_left[running] = left - arrivals[-1]
        running = running[arrivals[-1] <= left]
    return counts
