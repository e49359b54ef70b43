"""The classical continuous laws, from uniforms (chapters 2, 5, 7 and 15).

The exponential law is minus the logarithm of a uniform, and the rest grow from it:
Laplace is an exponential with a sign, Erlang a sum of exponentials, and the squared
length of a pair of normals is exponential too.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from mclib._arguments import (
    choice,
    floats,
    generator,
    open_uniform,
    shape,
    whole_numbers,
)
from mclib._types import (
    Array,
    Floats,
    Ints,
    Sample,
    Seed,
    Size,
)
from mclib.sampling._common import (
    exponentials,
    finished,
    flat,
    random_sign,
    require_affordable,
    sum_of_terms,
    until_accepted,
)


def exponential(rate: ArrayLike = 1.0, size: Size = None, rng: Seed = None) -> Sample:
    """Draw exponential variables by inversion, as ``-log(U) / rate``.

    Parameters
    ----------
    rate : array_like
        Positive. The mean is ``1 / rate``; NumPy's own sampler takes the mean.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(exponential(4, 100_000, rng=1).mean().round(2))
    0.25
    """
    rate = floats("rate", rate, above=0)
    return finished(-np.log(open_uniform(shape(size, rate), generator(rng))) / rate)


def laplace(
    mean: ArrayLike = 0.0, scale: ArrayLike = 1.0, size: Size = None, rng: Seed = None
) -> Sample:
    """Draw from the density ``exp(-abs(x - mean) / scale) / (2 scale)`` by inversion.

    Parameters
    ----------
    mean, scale : array_like
        The centre, and the mean distance from it.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(np.abs(laplace(0, 2, 100_000, rng=1)).mean().round(1))
    2.0
    """
    mean, scale = floats("mean", mean), floats("scale", scale, at_least=0)
    u = open_uniform(shape(size, mean, scale), generator(rng))
    distance = -np.log(2 * np.minimum(u, 1 - u))
    return finished(mean + scale * np.sign(u - 0.5) * distance)


def normal(
    mean: ArrayLike = 0.0,
    sd: ArrayLike = 1.0,
    size: Size = None,
    rng: Seed = None,
    *,
    method: str = "box-muller",
) -> Sample:
    """Draw normal variables from uniforms.

    Parameters
    ----------
    mean, sd : array_like
        The mean and the standard deviation.
    size, rng : optional
        The sample's shape, and a seed or generator.
    method : {"box-muller", "laplace", "exponentials", "inversion"}
        A random radius and angle; rejection from the Laplace law; rejection by
        comparing two exponentials; or the numerical quantile function.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> x = normal(10, 2, 100_000, rng=1, method="laplace")
    >>> print(x.mean().round(1), x.std().round(1))
    10.0 2.0
    """
    method = choice("method", method, _STANDARD_NORMAL)
    mean, sd = floats("mean", mean), floats("sd", sd, at_least=0)
    dimensions = shape(size, mean, sd)
    z = _STANDARD_NORMAL[method](math.prod(dimensions), generator(rng))
    return finished(mean + sd * z.reshape(dimensions))


def _box_muller(total: int, rng: np.random.Generator) -> Floats:
    pairs = (total + 1) // 2
    radius = np.sqrt(2 * exponentials(pairs, rng))
    angle = 2 * np.pi * rng.random(pairs)
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    return points.ravel()[:total]


def _from_laplace(total: int, rng: np.random.Generator) -> Floats:
    def attempt(slots: Ints) -> tuple[Array, Array]:
        x = np.asarray(laplace(0, 1, slots.size, rng))
        return x, rng.random(slots.size) < np.exp(-((np.abs(x) - 1) ** 2) / 2)

    return until_accepted(attempt, total)[0]


def _from_exponentials(total: int, rng: np.random.Generator) -> Floats:
    def attempt(slots: Ints) -> tuple[Array, Array]:
        x, y = exponentials((2, slots.size), rng)
        return x, y > (1 - x) ** 2 / 2

    return random_sign(until_accepted(attempt, total)[0], rng)


def _by_inversion(total: int, rng: np.random.Generator) -> Floats:
    return np.asarray(ndtri(open_uniform(total, rng)))


_STANDARD_NORMAL = {
    "box-muller": _box_muller,
    "laplace": _from_laplace,
    "exponentials": _from_exponentials,
    "inversion": _by_inversion,
}


def erlang(
    k: ArrayLike,
    rate: ArrayLike = 1.0,
    size: Size = None,
    rng: Seed = None,
    *,
    method: str = "auto",
) -> Sample:
    """Draw the sum of k independent exponentials: a gamma law of whole shape.

    Parameters
    ----------
    k : array_like of int
        The number of terms, at least 1.
    rate : array_like
        The rate of each term. The mean is ``k / rate``.
    size, rng : optional
        The sample's shape, and a seed or generator.
    method : {"auto", "sum"}
        "sum" uses k uniforms a draw. "auto" does so up to k = 16, and beyond that
        calls NumPy's gamma sampler, whose cost does not grow with k.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(erlang(3, 2, 100_000, rng=1).mean().round(1))
    1.5
    """
    method = choice("method", method, ("auto", "sum"))
    k, rate = whole_numbers("k", k, 1), floats("rate", rate, above=0)
    dimensions, rng = shape(size, k, rate), generator(rng)
    if method == "auto" and (k > 16).any():
        return finished(rng.standard_gamma(k, dimensions) / rate)
    terms = flat(k, dimensions)
    require_affordable(method, terms)
    # Add logarithms: a product of several hundred uniforms would underflow.
    sums = sum_of_terms(lambda slots, m: exponentials((m, slots.size), rng), terms)
    return finished(sums.reshape(dimensions) / rate)
