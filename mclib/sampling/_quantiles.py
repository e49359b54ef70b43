"""Sampling by inversion (chapters 2, 5, 10 and 15).

For any distribution function F, the least x with F(x) >= U has the law F when U is
uniform. One uniform makes one draw, and a larger uniform makes a larger draw, which
is why antithetic, stratified and quasi-random points all go through inversion.
"""

import math
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import BELOW_ONE, floats, generator, open_uniform, real, shape
from mclib._calls import call
from mclib._laws import (
    as_cdf,
    as_density,
    as_quantile,
    has,
    is_discrete,
    method,
    single_law,
    support,
)
from mclib._types import (
    Bools,
    Floats,
    Function,
    Ints,
    Law,
    Sample,
    Seed,
    Size,
)
from mclib.sampling._common import flat, rows_of, shaped

_SMALLEST = float(np.finfo(float).tiny)
_FAR = 1e-8  # a tail probability that loses half its digits when subtracted from 1


def inversion(law: Function | Law, size: Size = None, rng: Seed = None) -> Sample:
    """Draw from a law by applying its quantile function to uniforms.

    Parameters
    ----------
    law : callable or scipy.stats law
        The quantile function. It gets an array of points strictly inside (0, 1).
        With only a distribution function, pass
        ``functools.partial(generalised_inverse, cdf)``.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> x = inversion(np.cbrt, 100_000, rng=1)  # the density 3x^2 on (0, 1)
    >>> print(x.mean().round(2))
    0.75
    """
    single_law("law", law)
    dimensions = shape(size)
    u = open_uniform(math.prod(dimensions), generator(rng))
    draws = call("law", as_quantile(law), u)
    return shaped(rows_of("law", draws, u.size), dimensions)


def generalised_inverse(
    cdf: Function | Law, u: ArrayLike, *, low: float = -math.inf, high: float = math.inf
) -> Sample:
    """Return the least x with ``cdf(x) >= u``, to the last bit, by bisection.

    Jumps and flat stretches are allowed: an atom is returned exactly.

    Parameters
    ----------
    cdf : callable or scipy.stats law
        A distribution function that works on arrays. It is called about 65 times.
    u : array_like
        Levels in (0, 1].
    low, high : float, optional
        The ends of the support; `cdf` is never called outside them.

    Returns
    -------
    float or ndarray
        Of the same shape as `u`.

    Examples
    --------
    >>> die = lambda x: np.floor(x) / 6
    >>> generalised_inverse(die, [0.1, 0.5, 0.51], low=1, high=6)
    array([1., 3., 4.])
    """
    single_law("cdf", cdf)
    cdf = as_cdf(cdf, "cdf")
    levels = floats("u", u, above=0, at_most=1)
    low = real("low", low, finite=False)
    high = real("high", high, finite=False, above=low)
    wanted = levels.ravel()
    if not wanted.size:
        return levels.copy()

    def height(x: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            values = call("cdf", cdf, np.atleast_1d(x))
        if not (valid := np.abs(values - 0.5) <= 0.5 + 1e-9).all():
            raise ValueError(
                f"cdf must lie in [0, 1], got {values[~valid][0]} at "
                f"{np.atleast_1d(x)[~valid][0]}; give the support as low and high"
            )
        return values

    left = right = min(max(0.0, low), high)
    while left > low and height(left)[0] >= wanted.min():
        left = max(left - max(abs(left), 1), low)
    while right < high and height(right)[0] < wanted.max():
        right = min(right + max(abs(right), 1), high)
    if math.isinf(left) or math.isinf(right) or height(right)[0] < wanted.max() - 1e-9:
        raise ValueError(f"cdf must rise from 0 to 1 between {low} and {high}")

    # Halve the number of floats in the bracket, not its length: 64 steps suffice.
    ends = _in_order(np.array([left, right]).view(np.int64))
    below, above = np.full(wanted.size, ends[0]), np.full(wanted.size, ends[1])
    while (below < above).any():
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        reached = height(_in_order(middle).view(np.float64)) >= wanted
        above = np.where(reached, middle, above)
        below = np.where(reached, below, np.minimum(middle + 1, above))
    return shaped(_in_order(above).view(np.float64) + 0.0, levels.shape)


def _in_order(bits: Ints) -> Ints:
    """Map floats' bit patterns to integers in the same order, or back again."""
    return np.where(bits < 0, bits ^ np.int64(2**63 - 1), bits)


def conditional_inversion(
    law: Law, low: ArrayLike, high: ArrayLike, size: Size = None, rng: Seed = None
) -> Sample:
    """Draw X given ``low < X <= high``, by inverting a uniform on part of (0, 1).

    An interval in the upper half is inverted through the survival function, since
    the distribution function rounds to 1 there.

    Parameters
    ----------
    law : scipy.stats law
        The law of X, continuous or discrete.
    low, high : array_like
        The interval's ends; either may be infinite.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from scipy import stats
    >>> x = conditional_inversion(stats.expon(), 100, np.inf, 100_000, rng=1)
    >>> print(x.mean().round(1))
    101.0
    """
    if not has(law, "cdf", "survival", "quantile", "upper quantile"):
        raise TypeError(f"law must be a scipy.stats law, got {law!r}")
    single_law("law", law)
    low, high = floats("low", low, finite=False), floats("high", high, finite=False)
    dimensions = shape(size, low, high)
    cdf, survival = as_cdf(law), method(law, "survival")
    upper = cdf(low) > 0.5
    near = np.where(upper, survival(high), cdf(low))
    far = np.where(upper, survival(low), cdf(high))
    if not (resolved := far - near > np.maximum(1e-10 * far, 1e-290)).all():
        a, b = (np.broadcast_to(x, far.shape)[~resolved][0] for x in (low, high))
        raise ValueError(
            f"the interval from low={a} to high={b} is empty, or has too little "
            "probability for inversion in floating point"
        )
    u = open_uniform(dimensions, generator(rng))
    tail = near + (far - near) * np.where(upper, 1 - u, u)
    slack = flat(1e-6 * (far - near), dimensions)
    draws = _invert_tails("law", law, tail.ravel(), flat(upper, dimensions), slack)
    return shaped(draws.clip(flat(low, dimensions), flat(high, dimensions)), dimensions)


def quantile_transform(
    x: ArrayLike, source: Function | Law, target: Function | Law
) -> Sample:
    """Turn draws from one law into draws from another, keeping their order.

    Parameters
    ----------
    x : array_like
        Draws from `source`.
    source : callable or scipy.stats law
        Their distribution function, which must be continuous.
    target : callable or scipy.stats law
        The quantile function wanted. Two laws stay accurate in both tails;
        with a function, ranks within 1e-16 of 1 cannot be told apart.

    Returns
    -------
    float or ndarray
        Of the same shape as `x`.

    Examples
    --------
    >>> from scipy import stats
    >>> quantile_transform([0, 10], stats.norm(), stats.expon()).round(3)
    array([ 0.693, 53.231])
    """
    single_law("source", source)
    single_law("target", target)
    if is_discrete(source):
        raise ValueError("source must be a continuous law, got a discrete one")
    points = floats("x", x)
    levels = call("source", as_cdf(source, "source"), points.ravel())
    tail = floats("source(x)", levels, at_least=0, at_most=1)
    upper = np.zeros(tail.size, dtype=bool)
    if has(source, "survival") and has(target, "upper quantile"):
        upper = tail > 0.5
        tail = np.where(upper, method(source, "survival")(points.ravel()), tail)
    if has(source, "support"):
        lost = (tail % 1 == 0) & ~np.isin(points.ravel(), support(source))
        if lost.any():
            raise ValueError(
                f"x must be a plausible draw from source, got {points.ravel()[lost][0]}"
                ", which is outside its support or too far into a tail"
            )
    return shaped(
        _invert_tails("target", target, tail, upper, 1e-3 * tail), points.shape
    )


def _invert_tails(
    name: str, law: Function | Law, tail: Floats, upper: Bools, slack: Floats
) -> Floats:
    """Return the points with mass `tail` below them or, where `upper`, above."""
    tail = tail.clip(_SMALLEST, BELOW_ONE)
    points = np.empty(tail.size)
    points[~upper] = call(name, as_quantile(law, name), tail[~upper])
    if upper.any():
        with np.errstate(all="ignore"):
            points[upper] = method(law, "upper quantile")(tail[upper])
            if (far := upper & (tail < _FAR)).any():
                points[far] = _corrected(name, law, points[far], tail[far], slack[far])
    return rows_of(name, points, tail.size)


def _corrected(
    name: str, law: Function | Law, x: Floats, tail: Floats, slack: Floats
) -> Floats:
    """Correct ``x = law.isf(tail)``, which SciPy often takes as ``ppf(1 - tail)``."""
    discrete, survival = is_discrete(law), method(law, "survival")

    def wrong() -> Bools:
        if discrete:
            return ~((survival(x) <= tail + slack) & (survival(x - 1) > tail - slack))
        rounding = 4 * np.nan_to_num(as_density(law)(x) * np.spacing(np.abs(x)))
        return ~(np.abs(survival(x) - tail) <= slack + rounding)

    if (redo := wrong()).any():
        # Like a cdf, this ratio rises to 1, but it keeps the digits of a small tail.
        least = tail[redo].min()
        low, high = map(float, support(law))
        with suppress(ValueError):  # a survival function that never falls so low
            x[redo] = generalised_inverse(
                lambda t: least / np.maximum(survival(t), least),
                least / tail[redo],
                low=low,
                high=high,
            )
        if (redo := wrong()).any():
            raise ValueError(
                f"{name} has a survival function too coarse to invert at a tail "
                f"probability of {tail[redo].max():.2g}"
            )
    return x
