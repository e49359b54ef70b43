"""Discrete laws from tables, and shuffling (chapters 1, 5 and 10).

Cut (0, 1) into pieces as long as the probabilities and see where a uniform lands.
This is inversion for a law whose distribution function is a staircase.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import (
    count,
    floats,
    generator,
    open_uniform,
    probabilities,
    require_memory,
    shape,
)
from mclib._calls import call
from mclib._laws import as_cdf, as_density, has, is_continuous, single_law
from mclib._types import (
    Array,
    Function,
    Law,
    Sample,
    Seed,
    Size,
)
from mclib.sampling._common import finished, labels, shaped

_MOST_TERMS = 2**24
_LONG_DECK = 1000  # beyond this, a Python loop over the cards is too slow


def table_index(probs: ArrayLike, u: ArrayLike) -> Sample:
    """Return the first index at which the cumulative probability reaches `u`.

    An entry of probability zero is never chosen, even at ``u = 0`` or ``u = 1``.

    Parameters
    ----------
    probs : array_like, shape (k,)
        Probabilities that sum to 1.
    u : array_like
        Levels in [0, 1].

    Returns
    -------
    int or ndarray
        Of the same shape as `u`.

    Examples
    --------
    >>> table_index([0, 0.25, 0.75, 0], [0, 0.2, 0.3, 1]).tolist()
    [1, 1, 2, 2]
    """
    probs = probabilities("probs", probs)
    possible = np.flatnonzero(probs)
    # The last edge is left out because rounding may have put it just short of 1.
    edges = np.cumsum(probs[possible])[:-1]
    levels = floats("u", u, at_least=0, at_most=1)
    return finished(possible[np.searchsorted(edges, levels)])


def discrete(
    probs: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    values: ArrayLike | None = None,
) -> Sample:
    """Draw from a finite law by the table method.

    Parameters
    ----------
    probs : array_like, shape (k,)
        Probabilities that sum to 1.
    size, rng : optional
        The sample's shape, and a seed or generator.
    values : array_like, optional
        The k outcomes, of any type; by default 0, ..., k - 1.

    Returns
    -------
    scalar or ndarray

    Examples
    --------
    >>> discrete([0, 1], 3, rng=1, values=["heads", "tails"]).tolist()
    ['tails', 'tails', 'tails']
    """
    index = table_index(probs, generator(rng).random(shape(size)))
    if values is None:
        return index
    outcomes = labels(values)
    if outcomes.shape[:1] != np.shape(probs):
        raise ValueError(
            f"values must have one entry for each of the {np.size(probs)} "
            f"probabilities, got shape {outcomes.shape}"
        )
    chosen = outcomes[np.asarray(index), ...]
    return chosen.item() if chosen.ndim == 0 else chosen.copy()


def countable(
    pmf: Function | Law, size: Size = None, rng: Seed = None, *, start: int = 0
) -> Sample:
    """Draw from a law on start, start + 1, ... by inversion, with no truncation.

    The table is extended until it passes the largest uniform drawn.

    Parameters
    ----------
    pmf : callable or scipy.stats law
        The probabilities, as a function of an array of whole-valued floats.
    size, rng : optional
        The sample's shape, and a seed or generator.
    start : int, optional
        The smallest value.

    Returns
    -------
    int or ndarray

    Examples
    --------
    >>> x = countable(lambda k: 0.5**k, 100_000, rng=1, start=1)
    >>> print(x.mean().round(1))
    2.0
    """
    start = count("start", start, -(2**52))
    single_law("pmf", pmf)
    if is_continuous(pmf):
        raise ValueError("pmf must be a discrete law, got a continuous one")
    if has(pmf, "cdf") and (missed := as_cdf(pmf)(start - 1)) > 1e-9:
        raise ValueError(
            f"start must not exceed the law's smallest value, got {start}, which "
            f"leaves out a probability of {missed:.3g}"
        )
    pmf, dimensions = as_density(pmf, "pmf"), shape(size)
    u = open_uniform(math.prod(dimensions), generator(rng))
    draws = np.full(u.size, start)
    pending, terms, total = np.arange(u.size), 0, 0.0
    while pending.size:
        k = start + np.arange(terms, terms + min(max(terms, 64), 2**20), dtype=float)
        edges = total + np.cumsum(floats("pmf(k)", call("pmf", pmf, k), at_least=0))
        if edges[-1] > 1 + 1e-6 or terms >= _MOST_TERMS:
            raise ValueError(
                f"pmf must sum to 1 within {_MOST_TERMS:,} terms of start={start}, "
                f"got a sum of {edges[-1]:.9g} after {terms + k.size:,}"
            )
        if edges[-1] == total > 1 - 1e-9:
            break  # only rounding keeps the sum from 1
        draws[pending] = start + terms + np.searchsorted(edges, u[pending])
        terms, total = terms + k.size, edges[-1]
        pending = pending[u[pending] > total]
    return shaped(draws, dimensions)


def shuffle(items: ArrayLike, size: Size = None, rng: Seed = None) -> Array:
    """Return independent random orderings of `items`, by Fisher and Yates's method.

    Parameters
    ----------
    items : int or array_like
        What to shuffle along its first axis, left unchanged; n means 0, ..., n - 1.
    size, rng : optional
        The number or shape of the orderings, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, n)

    Examples
    --------
    >>> decks = shuffle(52, 1000, rng=1)
    >>> decks.shape, bool((np.sort(decks) == np.arange(52)).all())
    ((1000, 52), True)
    """
    dimensions, rng = shape(size), generator(rng)
    cards = labels(items)
    n = len(cards) if cards.ndim else count("items", items, 0)
    require_memory((*dimensions, n, *cards.shape[1:]))
    order = _orderings(n, math.prod(dimensions), rng).reshape(*dimensions, n)
    return cards[order] if cards.ndim else order


def _orderings(n: int, total: int, rng: np.random.Generator) -> Array:
    if n > _LONG_DECK:  # NumPy runs the same algorithm, one deck at a time
        return rng.permuted(np.tile(np.arange(n), (total, 1)), axis=1)
    decks = np.arange(total)
    order = np.repeat(np.arange(n)[:, None], total, axis=1)
    for last in range(n - 1, 0, -1):
        pick = (rng.random(total) * (last + 1)).astype(np.intp)
        picked = order[pick, decks]
        order[pick, decks] = order[last]
        order[last] = picked
    return np.ascontiguousarray(order.T)
