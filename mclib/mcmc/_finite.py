"""Chains on the states 0, ..., k - 1, where everything can be computed (chapter 17).

A kernel is a matrix whose row x is the law of the state that follows x.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Ints, Seed


def simulate_chain(
    kernel: ArrayLike, start: ArrayLike, n: int, *, rng: Seed = None
) -> Ints:
    """Simulate a finite Markov chain, by inversion in the current state's row.

    Parameters
    ----------
    kernel : array_like, shape (k, k)
        Transition probabilities; each row sums to 1.
    start : int or array_like of int
        The state at time 0 of each chain.
    n : int
        The number of steps.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray of int
        The states at times 1 to `n`, along a last axis added to the shape of `start`.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.simulate_chain([[0, 1, 0], [0, 0, 1], [1, 0, 0]], 0, 5).tolist()
    [1, 2, 0, 1, 2]
    """
    cumulative = _kernel("kernel", kernel).cumsum(axis=1)
    cumulative /= cumulative[:, -1:]  # exactly 1, which no uniform reaches
    first = _arguments.floats("start", start, at_least=0, below=len(cumulative))
    if (first % 1).any():
        raise ValueError(f"start must hold whole numbers, got {start!r}")
    n, rng = _arguments.count("n", n), _arguments.generator(rng)
    _arguments.require_memory((*first.shape, n))
    path = np.empty((*first.shape, n), dtype=np.int64)
    state = first.astype(np.int64)
    for t in range(n):
        u = rng.random((*first.shape, 1))
        path[..., t] = state = (cumulative[state] > u).argmax(axis=-1)
    return path


def stationary_law(kernel: ArrayLike) -> Floats:
    """Return the law that a finite chain leaves unchanged.

    Parameters
    ----------
    kernel : array_like, shape (k, k)
        Transition probabilities. A chain with several stationary laws is refused.

    Returns
    -------
    ndarray, shape (k,)
        The probabilities ``pi`` with ``pi @ kernel == pi``.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.stationary_law([[0.9, 0.1], [0.3, 0.7]]).round(12).tolist()
    [0.75, 0.25]
    """
    from scipy.sparse.csgraph import connected_components

    matrix = _kernel("kernel", kernel)
    _, classes = connected_components(matrix > 0, connection="strong")
    leaves = ((matrix > 0) & (classes[:, None] != classes)).any(axis=1)
    closed = np.setdiff1d(classes, classes[leaves])
    if len(closed) > 1:
        raise ValueError(
            f"kernel must have one stationary law, but it has {len(closed)} sets of "
            "states that the chain can never leave"
        )
    states = np.flatnonzero(classes == closed[0])
    # Remove one state at a time and watch the chain on the rest. Nothing is ever
    # subtracted, so a transition probability of 1e-20 keeps all its digits.
    watched = matrix[np.ix_(states, states)]
    for k in range(len(states) - 1, 0, -1):
        escape = watched[k, :k].sum()
        if escape < 1e-300:
            raise ValueError(
                f"kernel must let state {states[k]} reach the lower states with a "
                f"chance of at least 1e-300, got {escape:.3g}"
            )
        watched[:k, k] /= escape
        watched[:k, :k] += np.outer(watched[:k, k], watched[k, :k])
    law = np.zeros(len(matrix))
    law[states[0]] = 1
    for k in range(1, len(states)):
        law[states[k]] = law[states[:k]] @ watched[:k, k]
        law /= law.sum()
    return law


def metropolis_kernel(weights: ArrayLike, proposal: ArrayLike) -> Floats:
    """Return the transition matrix of the Metropolis-Hastings chain.

    Parameters
    ----------
    weights : array_like, shape (k,)
        The target's probabilities, or any positive multiple of them.
    proposal : array_like, shape (k, k)
        Row x is the law of the state proposed from x.

    Returns
    -------
    ndarray, shape (k, k)
        A kernel in detailed balance with the target. Rejections are on its diagonal.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.metropolis_kernel([4, 1], [[0, 1], [1, 0]]).tolist()
    [[0.75, 0.25], [1.0, 0.0]]
    """
    offered = _kernel("proposal", proposal)
    target = _arguments.floats("weights", weights, at_least=0, ndim=1)
    if len(target) != len(offered) or not target.any():
        raise ValueError(
            f"weights must be {len(offered)} numbers, not all zero, got {weights!r}"
        )
    flow = target[:, None] / target.max() * offered
    # Every move out of a state of weight zero is accepted.
    accept = np.divide(flow.T, flow, out=np.ones_like(flow), where=flow > flow.T)
    kernel: Floats = offered * accept
    kernel[np.diag_indices_from(kernel)] += (offered - kernel).sum(axis=1)
    return kernel


def _kernel(name: str, value: ArrayLike) -> Floats:
    rows = enumerate(_arguments.square_matrix(name, value))
    return np.array(
        [_arguments.probabilities(f"row {i} of {name}", p) for i, p in rows]
    )
