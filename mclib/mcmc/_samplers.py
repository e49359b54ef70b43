"""Metropolis-Hastings and Gibbs sampling, for any kind of state (chapter 17).

Metropolis-Hastings proposes a move and accepts it just often enough that the traffic
between any two states balances. A rejected move repeats the current state, and that
repeat is a draw like any other. Gibbs sampling proposes one coordinate from its
conditional law, and such a move is always accepted.

All chains advance together: the first axis of every array counts the chains.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclib import _arguments, _calls
from mclib._laws import as_log_density
from mclib._types import Floats, Seed

Move: TypeAlias = Callable[[Any, np.random.Generator], Any]


@dataclass(frozen=True, eq=False, repr=False)
class Chains:
    """The output of a sampler, with the warm-up left out.

    Attributes
    ----------
    draws : ndarray, shape (chains, n, ...)
        The state of each chain after each step.
    acceptance_rate : ndarray, shape (chains,)
        The share of each chain's proposals that were accepted.
    warmup : int
        The number of steps that each chain took before its first draw.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.gibbs([lambda x, rng: rng.random(len(x))], [[0], [1]], 50, warmup=10)
    Chains(draws of shape (2, 50, 1), acceptance 1.000, warmup 10)
    """

    draws: NDArray[Any]
    acceptance_rate: Floats
    warmup: int

    def __repr__(self) -> str:
        """Describe the draws without listing them."""
        return (
            f"Chains(draws of shape {self.draws.shape}, "
            f"acceptance {self.acceptance_rate.mean():.3f}, warmup {self.warmup})"
        )


def metropolis_hastings(
    logpdf: Any,
    propose: Move,
    start: ArrayLike,
    n: int,
    *,
    log_proposal: Callable[[Any, Any], Any] | None = None,
    warmup: int = 0,
    rng: Seed = None,
) -> Chains:
    """Run Metropolis-Hastings chains with a proposal of your own.

    Parameters
    ----------
    logpdf : callable or frozen law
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
    logpdf = as_log_density(logpdf, "logpdf")
    _arguments.function("propose", propose)
    if log_proposal is not None:
        _arguments.function("log_proposal", log_proposal)
    x = np.array(start)
    if x.ndim == 0 or x.size == 0:
        raise ValueError(f"start must hold one state per chain, got {start!r}")
    n, warmup = _lengths(x, n, warmup)
    rng = _arguments.generator(rng)
    current = log_density_at_start(logpdf, x)
    kept, accepted = [], np.zeros(len(x))
    for t in range(-warmup, n):
        y = np.asarray(_calls.call_raw("propose", propose, x.copy(), rng))
        if y.shape != x.shape:
            raise ValueError(f"propose must return shape {x.shape}, got {y.shape}")
        with np.errstate(all="ignore"):
            proposed = per_chain("logpdf", logpdf, y)
            log_ratio = proposed - current
            if log_proposal is not None:
                forth = per_chain("log_proposal", log_proposal, x, y)
                if (np.isfinite(proposed) & ~np.isfinite(forth)).any():
                    raise ValueError(
                        "log_proposal(x, y) must be finite when y was proposed from "
                        f"x, got {forth[~np.isfinite(forth)][0]}"
                    )
                log_ratio += per_chain("log_proposal", log_proposal, y, x) - forth
        accept = log_ratio > -rng.standard_exponential(len(x))  # false for NaN
        x = np.where(accept.reshape(-1, *[1] * (x.ndim - 1)), y, x)
        current = np.where(accept, proposed, current)
        if t >= 0:
            kept.append(x)
            accepted += accept
    refuse_poles(current, x)
    return Chains(np.stack(kept, axis=1), accepted / n, warmup)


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
    x = vector_states(start)
    if not isinstance(conditionals, Sequence) or len(conditionals) != x.shape[1]:
        raise ValueError(
            f"conditionals must be a list of {x.shape[1]} functions, one for each "
            f"column of start, got {conditionals!r}"
        )
    names = [f"conditionals[{j}]" for j in range(len(conditionals))]
    for name, conditional in zip(names, conditionals, strict=True):
        _arguments.function(name, conditional)
        _require_rows(name, conditional, x, np.random.default_rng(0))
    n, warmup = _lengths(x, n, warmup)
    rng = _arguments.generator(rng)
    draws = np.empty((len(x), n, x.shape[1]))
    for t in range(-warmup, n):
        for j, name in enumerate(names):
            x[:, j] = per_chain(name, conditionals[j], x, rng)
            if not np.isfinite(x[:, j]).all():
                raise ValueError(f"{name} must return finite numbers, got {x[:, j]}")
        if t >= 0:
            draws[:, t] = x
    return Chains(draws, np.ones(len(x)), warmup)


def per_chain(name: str, f: Callable[..., Any], x: NDArray[Any], *rest: Any) -> Floats:
    """Return ``f(x, *rest)`` as one float per chain, keeping the states from harm."""
    rest = tuple(a.copy() if isinstance(a, np.ndarray) else a for a in rest)
    result = _calls.call_raw(name, f, x.copy(), *rest)
    # One number for all chains is a forgotten axis, and would tie them together.
    if len(x) > 1 and np.ndim(result) == 0:
        raise ValueError(
            f"{name} must return one value per chain, shape ({len(x)},), got {result!r}"
            ": the first axis counts chains, so sum over axis=1 and draw len(x) values"
        )
    return _calls.one_each(name, result, len(x))


def _require_rows(
    name: str, f: Callable[..., Any], x: NDArray[Any], *rest: Any
) -> None:
    """Refuse a function that reads the wrong axis, where the shapes would hide it."""
    if len(x) == 1 or len(x) not in x.shape[1:]:
        return
    try:
        result = f(np.concatenate([x, x[:1]]), *rest)
    except (ValueError, IndexError):
        return  # it may hold parameters for exactly this many chains
    if np.shape(result)[:1] == (len(x),):
        raise ValueError(
            f"{name} must return one value per chain, but gave {len(x)} for "
            f"{len(x) + 1} chains: chains are rows, so a first coordinate is x[:, 0]"
        )


def vector_states(start: ArrayLike) -> Floats:
    """Return a copy of `start`, which must have a row of numbers for each chain."""
    x = _arguments.floats("start", start)
    if x.ndim != 2 or x.size == 0:
        raise ValueError(f"start must have shape (chains, d), got shape {x.shape}")
    return x.copy()


def log_density_at_start(logpdf: Callable[[Any], Any], x: NDArray[Any]) -> Floats:
    """Return the log density at the starting states, refusing impossible ones."""
    with np.errstate(all="ignore"):
        values = per_chain("logpdf", logpdf, x).copy()
        _require_rows("logpdf", logpdf, x)
    for chain in np.flatnonzero(~np.isfinite(values)):
        raise ValueError(
            f"start must be where logpdf is finite, but start[{chain}] = {x[chain]} "
            f"gives {values[chain]}"
        )
    return values


def refuse_poles(current: Floats, x: NDArray[Any]) -> None:
    """Refuse a chain trapped at an infinite density, which it can never leave."""
    if current.max() == np.inf:
        raise ValueError(
            f"logpdf must be below +inf, but is not at {x[current.argmax()]}"
        )


def _lengths(x: NDArray[Any], n: int, warmup: int) -> tuple[int, int]:
    n = _arguments.count("n", n)
    _arguments.require_memory((len(x), n, *x.shape[1:]))
    return n, _arguments.count("warmup", warmup, 0)
