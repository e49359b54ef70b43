"""Dependent pairs of discrete variables (chapter 15).

The law of a pair is a table. Its margins and its correlation are linear in the
cells, so finding a table that has them is a linear programme. Not every correlation
can be reached: the cells must not go negative.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import floats, probabilities, real
from mclib._types import (
    Array,
    Floats,
    Seed,
    Size,
)
from mclib.sampling._common import labels
from mclib.sampling._tables import discrete

Values: TypeAlias = tuple[ArrayLike, ArrayLike] | None

_SLACK = 1e-9  # a correlation this far past its limit is taken to be at it


def joint_table(
    table: ArrayLike, size: Size = None, rng: Seed = None, *, values: Values = None
) -> Array:
    """Draw pairs (X, Y) from a table of joint probabilities.

    Read row by row, the table lets one uniform choose the row by its marginal law
    and, by its position within that row's share, the column given the row.

    Parameters
    ----------
    table : array_like, shape (k, l)
        The probability of each row and column; the cells sum to 1.
    size, rng : optional
        The sample's shape, and a seed or generator.
    values : pair of array_like, optional
        The k values of X and the l values of Y; by default 0, 1, 2, ...

    Returns
    -------
    ndarray, shape (*size, 2)

    Examples
    --------
    >>> joint_table([[0, 1], [0, 0]], 2, rng=1, values=([5, 6], [7, 8])).tolist()
    [[5, 8], [5, 8]]
    """
    cells = probabilities("table", table, ndim=2)
    x, y = _outcomes(values, cells.shape)
    if (x.dtype.kind in "US") != (y.dtype.kind in "US"):
        x, y = x.astype(object), y.astype(object)  # or the numbers would become text
    row, column = np.divmod(discrete(cells.ravel(), size, rng), y.size)
    return np.stack([x[row, ...], y[column, ...]], axis=-1)


def correlation_range(
    p: ArrayLike, q: ArrayLike, *, values: Values = None
) -> tuple[float, float]:
    """Return the least and greatest correlation of a pair with given margins.

    Parameters
    ----------
    p, q : array_like
        The probabilities of X and of Y.
    values : pair of array_like, optional
        The values of X and of Y; by default 0, 1, 2, ...

    Returns
    -------
    tuple of float

    Examples
    --------
    >>> np.round(correlation_range([0.8, 0.2], [0.3, 0.7]), 6)
    array([-0.763763,  0.327327])
    """
    (least, _), (greatest, _) = _extreme_tables(p, q, values)
    return least, greatest


def correlated_table(
    p: ArrayLike, q: ArrayLike, rho: float, *, values: Values = None
) -> Floats:
    """Return a joint table with given margins and correlation, for `joint_table`.

    Many tables may qualify. This one mixes independence with the table of greatest
    (or least) correlation, which a linear programme finds.

    Parameters
    ----------
    p, q : array_like
        The probabilities of X and of Y.
    rho : float
        The correlation. If it cannot be reached, the error gives the range that can.
    values : pair of array_like, optional
        The values of X and of Y; by default 0, 1, 2, ...

    Returns
    -------
    ndarray, shape (len(p), len(q))

    Examples
    --------
    >>> correlated_table([0.5, 0.5], [0.5, 0.5], 0.6).round(9)
    array([[0.4, 0.1],
           [0.1, 0.4]])
    """
    rho = real("rho", rho)
    lowest, highest = _extreme_tables(p, q, values)
    _require_reachable(rho, lowest[0], highest[0])
    limit, extreme = highest if rho >= 0 else lowest
    independent = np.outer(extreme.sum(axis=1), extreme.sum(axis=0))
    weight = min(rho / limit, 1.0)
    table: Floats = weight * extreme + (1 - weight) * independent
    return table


def correlated_bernoulli(
    p: float, q: float, rho: float, size: Size = None, rng: Seed = None
) -> Array:
    """Draw pairs of Bernoulli variables with a given correlation.

    Parameters
    ----------
    p, q : float
        The chances that X and that Y equal 1, strictly between 0 and 1.
    rho : float
        The correlation. If it cannot be reached, the error gives the range that can.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, 2)

    Examples
    --------
    >>> pairs = correlated_bernoulli(0.5, 0.5, -1, 4, rng=1)
    >>> pairs.sum(axis=1).tolist()
    [1, 1, 1, 1]
    """
    p, q = real("p", p, above=0, below=1), real("q", q, above=0, below=1)
    rho = real("rho", rho)
    spread = math.sqrt(p * (1 - p)) * math.sqrt(q * (1 - q))
    least, greatest = max(0, p + q - 1) - p * q, min(p, q) - p * q
    _require_reachable(rho, least / spread, greatest / spread)
    both = p * q + rho * spread
    table = np.array([[1 - p - q + both, q - both], [p - both, both]])
    return joint_table(np.maximum(table, 0), size, rng)


def _require_reachable(rho: float, least: float, greatest: float) -> None:
    if not least - _SLACK <= rho <= greatest + _SLACK:
        raise ValueError(
            f"rho must lie in [{least:.6g}, {greatest:.6g}] for these margins, "
            f"got {rho}"
        )


def _outcomes(values: Values, lengths: tuple[int, ...]) -> list[Array]:
    if values is None:
        return [np.arange(length) for length in lengths]
    outcomes = [labels(v) for v in values] if np.iterable(values) else []
    if [v.shape for v in outcomes] != [(length,) for length in lengths]:
        raise ValueError(
            f"values must be a pair of sequences of lengths {lengths}, got {values!r}"
        )
    return outcomes


def _standardised(name: str, probs: Floats, outcomes: Array) -> Floats:
    x = floats("values", outcomes)
    x = np.where(probs > 0, x, x[probs.argmax()])  # impossible values set no scale
    if np.ptp(x) == 0:
        raise ValueError(f"{name} describes a constant, which has no correlation")
    x = (x - probs @ x) / np.ptp(x)
    return x / math.sqrt(probs @ x**2)


def _extreme_tables(
    p: ArrayLike, q: ArrayLike, values: Values
) -> list[tuple[float, Floats]]:
    """Return the least and the greatest correlation, each with its table."""
    from scipy import optimize, sparse

    p, q = probabilities("p", p), probabilities("q", q)
    x, y = _outcomes(values, (p.size, q.size))
    products = np.outer(_standardised("p", p, x), _standardised("q", q, y)).ravel()
    row_sums = sparse.kron(sparse.eye(p.size), np.ones((1, q.size)))
    column_sums = sparse.kron(np.ones((1, p.size)), sparse.eye(q.size))
    sums: Any = sparse.vstack([row_sums, column_sums])
    margins = np.concatenate([p, q])
    # The solver's tolerance is absolute; counting in millionths protects rare cells.
    unit, extremes = 1e-6, []
    for sign in (1, -1):
        best = optimize.linprog(sign * products, A_eq=sums, b_eq=margins / unit)
        if not best.success or best.x is None:
            raise ValueError(f"no table was found for p and q: {best.message}")
        cells = np.maximum(best.x * unit, 0)
        rho = float(np.clip(products @ cells, -1, 1))
        extremes.append((rho, cells.reshape(p.size, q.size)))
    return extremes
