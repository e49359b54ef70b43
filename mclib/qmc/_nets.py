"""Sobol' points, and a fast way to scramble them (chapters 14 and 20).

Write a coordinate as a word of binary digits. Sobol' point i is the exclusive-or of
the points 1, 2, 4, ... whose indices sum to i, so those few points, taken from SciPy,
give any stretch of the sequence without the points before it.

Words are kept mirrored, first digit in the lowest bit. In integer arithmetic a bit of
``a * x + b`` depends only on the bits of x at or below it: each digit is flipped or
not according to the digits before it, which is what Owen's nested scramble does. For
random odd a and random b, two words that agree in exactly k leading digits become a
uniform pair among those that do. That is also the law of a pair under Owen's
scramble, so every integrand has the same mean and variance under both. Further
mixing brings the *shape* of the error close to Owen's too, which a confidence
interval needs: after a linear scramble the error is usually tiny and sometimes huge.
"""

import functools
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mclib._types import Floats, Seed
from mclib.qmc._sequences import checked_shape, scrambler

Words: TypeAlias = NDArray[np.uint32]

MAX_POINTS = 2**30  # the length of SciPy's sequence
_MIXERS = (0x9E3779B6, 0x6A09E666)  # even, so x ^= x * c is a nested scramble too


def sobol(n: int, d: int, *, scramble: bool = False, rng: Seed = None) -> Floats:
    """Return the first `n` Sobol' points in `d` dimensions, from index 0.

    Parameters
    ----------
    n, d : int
        The number of points and their dimension. The points are balanced when `n` is
        a power of 2.
    scramble : bool
        Apply a random nested scramble, which keeps the balance. Every point is then
        uniform, and strictly inside the cube.
    rng : seed or Generator, optional
        Used only to scramble.

    Returns
    -------
    ndarray, shape (n, d)
        Unscrambled, these are the points of `scipy.stats.qmc.Sobol`, and the first is
        the origin: scramble before taking a logarithm or a normal quantile.

    Examples
    --------
    >>> from mclib import qmc
    >>> qmc.sobol(4, 2).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.75, 0.25], [0.25, 0.75]]
    """
    n, d = checked_shape(n, d)
    shuffler = scrambler(scramble, rng)
    if n > MAX_POINTS:
        raise ValueError(f"n must be at most 2**30, got {n}")
    words = stretch(generators(d, max(n - 1, 0).bit_length()), 0, n)
    if shuffler is None:
        return _mirrored(words).T.astype(np.float64) * 2.0**-32
    return scrambled(words, draw_keys(d, 1, shuffler))


@functools.lru_cache(maxsize=64)
def generators(d: int, m: int) -> Words:
    """Return points 1, 2, 4, ..., 2**(m - 1) as mirrored words, shape (m, d)."""
    from scipy.stats import qmc

    engine = qmc.Sobol(d, scramble=False)
    points = np.empty((m, d))
    for k in range(m):
        engine.fast_forward(2**k - engine.num_generated)
        points[k] = engine.random(1)
    return _mirrored((points * 2.0**32).astype(np.uint32))


def stretch(basis: Words, start: int, size: int) -> Words:
    """Return `size` points from `start`, a multiple of it, as words (d, size)."""
    words = np.empty((basis.shape[1], size), dtype=np.uint32)
    bits = [k for k in range(len(basis)) if start >> k & 1]
    words[:, :1] = np.bitwise_xor.reduce(basis[bits])[:, None]
    for k in range(max(size - 1, 0).bit_length()):
        new = words[:, 2**k : 2 ** (k + 1)]
        np.bitwise_xor(words[:, : new.shape[1]], basis[k, :, None], out=new)
    return words


def draw_keys(d: int, copies: int, rng: np.random.Generator) -> Words:
    """Return the random words that define independent scrambles, (5, d, copies)."""
    return rng.integers(2**32, size=(5, d, copies), dtype=np.uint32)


def scrambled(words: Words, keys: Words) -> Floats:
    """Return the points under each scramble in turn, shape (copies * size, d)."""
    a1, b1, a2, b2, tail = keys[..., None]
    x = words[:, None, :] * (a1 | 1)
    x += b1
    x ^= x * _MIXERS[0]
    x *= a2 | 1
    x += b2
    x ^= x * _MIXERS[1]
    # Twenty more random digits and a final 1: no visible grid, and never 0 or 1.
    points = _mirrored(x).astype(np.float64)
    points += ((tail >> 12) + 0.5) * 2.0**-20
    points *= 2.0**-32
    return points.reshape(len(words), -1).T


def _mirrored(x: Words) -> Words:
    """Reverse each word, spoiling `x`: swap bits, then pairs, fours and bytes."""
    for shift, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F)):
        high = x >> shift
        high &= mask
        x &= mask
        x <<= shift
        x |= high
    return x.view(x.dtype.newbyteorder()).astype(np.uint32)
