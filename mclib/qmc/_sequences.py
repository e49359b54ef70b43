"""Sequences made by mirroring digits: van der Corput, Halton, Faure (chapter 14).

Counting changes the last digit of a number fastest. Mirror the digits about the
point and the *first* digit changes fastest, so successive points visit every part
of the interval before any part is visited twice.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from mclib import _arguments
from mclib._arguments import BELOW_ONE
from mclib._types import Floats, Ints, Seed

MAX_DIMENSION = 21_201  # where the table of Sobol' direction numbers ends


def van_der_corput(n: int, base: int = 2) -> Floats:
    """Return the first `n` terms of the van der Corput sequence, from index 0.

    Parameters
    ----------
    n : int
        The number of terms.
    base : int
        The base in which the index is written and mirrored; 2 or more.

    Returns
    -------
    ndarray, shape (n,)
        Numbers in [0, 1). The first is 0.

    Examples
    --------
    >>> from mclib import qmc
    >>> qmc.van_der_corput(6).tolist()
    [0.0, 0.5, 0.25, 0.75, 0.125, 0.625]
    """
    n, _ = checked_shape(n, 1)
    base = _arguments.count("base", base, 2)
    if base > 2**53:
        raise ValueError(f"base must be at most 2**53, got {base}")
    return _mirror(n, base)


def halton(n: int, d: int, *, scramble: bool = False, rng: Seed = None) -> Floats:
    """Return the first `n` Halton points in `d` dimensions, from index 0.

    Coordinate j is the van der Corput sequence whose base is the j-th prime.

    Parameters
    ----------
    n, d : int
        The number of points and their dimension.
    scramble : bool
        Permute the digits at random, with a new permutation for each coordinate and
        each digit position. Every point is then uniform, and strictly inside the cube.
    rng : seed or Generator, optional
        Used only to scramble.

    Returns
    -------
    ndarray, shape (n, d)
        Unscrambled, the first point is the origin.

    Notes
    -----
    While the index i is below the base b, a coordinate is just i / b. So the first
    64 unscrambled points have correlation 1 between coordinates 29 and 30 (bases 109
    and 113). Scramble beyond a handful of dimensions.

    Examples
    --------
    >>> from mclib import qmc
    >>> qmc.halton(4, 2).round(3).tolist()
    [[0.0, 0.0], [0.5, 0.333], [0.25, 0.667], [0.75, 0.111]]
    """
    n, d = checked_shape(n, d)
    shuffler = scrambler(scramble, rng)
    points = np.empty((n, d))
    for j, base in zip(range(d), _primes(), strict=False):
        points[:, j] = _mirror(n, base, shuffler)
    return points


def faure(n: int, d: int) -> Floats:
    """Return the first `n` Faure points in `d` dimensions, from index 0.

    All coordinates share one base b, the least prime that is at least `d`. Each mixes
    the digits of the one before by Pascal's triangle modulo b. Of the first b**m
    points, every b-adic box of volume b**-m then holds exactly one.

    Parameters
    ----------
    n, d : int
        The number of points, best a power of b, and their dimension.

    Returns
    -------
    ndarray, shape (n, d)
        Points of [0, 1)**d. The first is the origin.

    Examples
    --------
    >>> from mclib import qmc
    >>> qmc.faure(4, 2).tolist()
    [[0.0, 0.0], [0.5, 0.5], [0.25, 0.75], [0.75, 0.25]]
    """
    n, d = checked_shape(n, d)
    base = next(prime for prime in _primes() if prime >= d)
    digits = np.array(list(_digits(n, base)))
    places = range(len(digits))
    pascal = np.array([[math.comb(k, i) % base for k in places] for i in places])
    weights = base ** np.array(places)[::-1]
    points = np.empty((n, d))
    for j in range(d):
        points[:, j] = weights @ digits / base ** len(places)
        digits = pascal @ digits % base
    return points


def checked_shape(n: int, d: int) -> tuple[int, int]:
    """Return the shape of a point set that fits in memory."""
    shape = _arguments.count("n", n, 0), _arguments.count("d", d)
    _arguments.require_memory(shape)
    if shape[1] > MAX_DIMENSION:
        raise ValueError(f"d must be at most {MAX_DIMENSION}, got {d}")
    return shape


def scrambler(scramble: bool, rng: Seed) -> np.random.Generator | None:
    """Return the generator to scramble with, or None for the plain sequence."""
    if not isinstance(scramble, bool | np.bool_):
        raise TypeError(f"scramble must be True or False, got {scramble!r}")
    return _arguments.generator(rng) if scramble else None


def _digits(n: int, base: int) -> Iterator[Ints]:
    """Yield the units digits of 0, ..., n - 1, then the next digits, and so on."""
    rest = np.arange(n)
    while True:
        rest, digit = np.divmod(rest, base)
        yield digit
        if not rest.any():
            return


def _mirror(n: int, base: int, rng: np.random.Generator | None = None) -> Floats:
    """Return 0, ..., n - 1 with their digits mirrored, and permuted if given `rng`."""
    numerators, denominator = np.zeros(n), 1.0
    for digit in _digits(n, base):
        shuffled = digit if rng is None else rng.permutation(base)[digit]
        numerators, denominator = numerators * base + shuffled, denominator * base
    if rng is None:
        return numerators / denominator
    # All later digits are 0. Permuted, they spell one uniform number, shared by all.
    points = (numerators + _arguments.open_uniform(1, rng)) / denominator
    return np.minimum(points, BELOW_ONE)


def _primes() -> Iterator[int]:
    for candidate in itertools.count(2):
        if all(candidate % k for k in range(2, math.isqrt(candidate) + 1)):
            yield candidate
