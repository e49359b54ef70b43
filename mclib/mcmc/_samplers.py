"""Metropolis-Hastings and Gibbs sampling, for any kind of state (chapter 17).

Metropolis-Hastings proposes a move and accepts it just often enough that the traffic
between any two states balances. A rejected move repeats the current state, and that
repeat is a draw like any other. Gibbs sampling proposes one coordinate from its
conditional law, and such a move is always accepted.

All chains advance together: the first axis of every array counts the chains.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._types import Array, Floats, Function, Law, Seed
from mclib.mcmc import _guards
from mclib.mcmc._chains import Chains

Move: TypeAlias = Callable[[Array, np.random.Generator], ArrayLike]
LogProposal: TypeAlias = Callable[[Array, Array], ArrayLike]


def metropolis_hastings(
    logpdf: Function | Law,
    propose: Move,
    start: ArrayLike,
    n: int,
    *,
    log_proposal: LogProposal | None = None,
    warmup: int = 0,
    rng: Seed = None,
) -> Chains:
    """Run Metropolis-Hastings chains with a proposal of your own.

    Parameters
    ----------
    logpdf : callable or SciPy law
        The target's log density or log mass, up to a constant: one value per chain.
        Minus infinity and NaN both mean that a state is impossible.
    propose : callable
        ``propose(x, rng)`` returns one proposed state per chain. It may overwrite `x`.
    start : array_like, shape (chains, ...)
        One state per chain: numbers, vectors, lattices, labels or any other objects.
    n : int
        The number of draws to keep from each chain.
    log_proposal : callable, optional
        ``log_proposal(x, y)`` is the log density of proposing `y` from `x`, up to a
        constant. Leave it out only if the proposal is symmetric.
    warmup : int
        The number of steps to discard first.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, ...)``.

    Examples
    --------
    >>> from scipy import stats
    >>> from mclib import mcmc
    >>> def hop(x, rng):
    ...     return x + rng.choice([-1, 1], len(x))
    >>> run = mcmc.metropolis_hastings(stats.poisson(3), hop, [0, 2, 4, 9], 500, rng=1)
    >>> run.draws.shape, int(run.draws.min())
    ((4, 500), 0)
    """
    _arguments.function("propose", propose)
    if log_proposal is not None:
        _arguments.function("log_proposal", log_proposal)
    x = np.array(start)
    if x.ndim == 0 or x.size == 0:
        raise ValueError(f"start must hold one state per chain, got {start!r}")
    n, warmup = _guards.length(n, x), _arguments.count("warmup", warmup, 0)
    rng = _arguments.generator(rng)
    log_density, current = _guards.log_density(logpdf, x)

    kept, accepted = [], np.zeros(len(x))
    for t in range(-warmup, n):
        y = _proposal(propose, x, rng)
        with np.errstate(all="ignore"):
            proposed = log_density(y)
            log_ratio = proposed - current
            if log_proposal is not None:
                log_ratio += _hastings_correction(log_proposal, x, y, proposed)
        log_u = -rng.standard_exponential(len(x))
        accept = log_u < log_ratio  # false for NaN
        x = np.where(accept.reshape(-1, *[1] * (x.ndim - 1)), y, x)
        current = np.where(accept, proposed, current)
        if t >= 0:
            kept.append(x)
            accepted += accept
    _guards.refuse_poles(current, x)
    return Chains(np.stack(kept, axis=1), accepted / n, warmup)


def _proposal(propose: Move, x: Array, rng: np.random.Generator) -> Array:
    y = np.asarray(_calls.call_raw("propose", propose, x.copy(), rng))
    if y.shape != x.shape:
        raise ValueError(f"propose must return shape {x.shape}, got {y.shape}")
    return y


def _hastings_correction(
    log_proposal: LogProposal, x: Array, y: Array, proposed: Floats
) -> Floats:
    """Return the logarithm of Q(y, x) / Q(x, y)."""
    forth = _guards.per_chain("log_proposal", log_proposal, x, y)
    if (np.isfinite(proposed) & ~np.isfinite(forth)).any():
        raise ValueError(
            "log_proposal(x, y) must be finite when y was proposed from x, got "
            f"{forth[~np.isfinite(forth)][0]}"
        )
    return _guards.per_chain("log_proposal", log_proposal, y, x) - forth


def gibbs(
    conditionals: Sequence[Move],
    start: ArrayLike,
    n: int,
    *,
    warmup: int = 0,
    rng: Seed = None,
) -> Chains:
    """Run Gibbs chains, redrawing each coordinate in turn given the others.

    Parameters
    ----------
    conditionals : sequence of d callables
        ``conditionals[j](x, rng)`` gets the newest states, of shape ``(chains, d)``,
        and returns one draw of coordinate j per chain. States are held as floats.
    start : array_like, shape (chains, d)
        One state per chain.
    n : int
        The number of sweeps through all coordinates to keep.
    warmup : int
        The number of sweeps to discard first.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, d)``.

    Examples
    --------
    Two standard normals with correlation 0.6:

    >>> from mclib import mcmc
    >>> conditionals = [
    ...     lambda x, rng: rng.normal(0.6 * x[:, 1], 0.8),
    ...     lambda x, rng: rng.normal(0.6 * x[:, 0], 0.8),
    ... ]
    >>> mcmc.gibbs(conditionals, [[-3, 3], [3, -3]], 1000, warmup=50).draws.shape
    (2, 1000, 2)
    """
    x = _guards.vector_states(start)
    if not isinstance(conditionals, Sequence) or len(conditionals) != x.shape[1]:
        raise ValueError(
            f"conditionals must be a list of {x.shape[1]} functions, one for each "
            f"column of start, got {conditionals!r}"
        )
    names = [f"conditionals[{j}]" for j in range(len(conditionals))]
    for name, conditional in zip(names, conditionals, strict=True):
        _arguments.function(name, conditional)
        _guards.require_rows(name, conditional, x, np.random.default_rng(0))
    n, warmup = _guards.length(n, x), _arguments.count("warmup", warmup, 0)
    rng = _arguments.generator(rng)

    draws = np.empty((len(x), n, x.shape[1]))
    for t in range(-warmup, n):
        for j, name in enumerate(names):
            x[:, j] = _guards.per_chain(name, conditionals[j], x, rng)
            if not np.isfinite(x[:, j]).all():
                raise ValueError(f"{name} must return finite numbers, got {x[:, j]}")
        if t >= 0:
            draws[:, t] = x
    return Chains(draws, np.ones(len(x)), warmup)
