"""Random-walk Metropolis that tunes its own steps (chapter 17).

The walk does best when its steps have the target's covariance, scaled so that about a
quarter of them are accepted. The warm-up learns both. It first finds each coordinate's
order of magnitude, and then alternates between walking and re-estimating the
covariance until that stops changing. The steps are then frozen, because a walk whose
steps depend on its past need not have the target as its stationary law.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._laws import as_log_density
from mclib._types import Floats, Seed
from mclib.mcmc._samplers import (
    Chains,
    log_density_at_start,
    per_chain,
    refuse_poles,
    vector_states,
)

_BLOCK = 2**15  # random numbers drawn at a time
_MOST_SWEEPS = 200
_MOST_WINDOWS = 30
_LONGEST_WINDOW = 20_000
_IMPROPER = (
    "logpdf must be the logarithm of a density with a finite integral (is the log or "
    "a minus sign missing?), but"
)


def metropolis(
    logpdf: Any,
    start: ArrayLike,
    n: int,
    *,
    warmup: int | None = None,
    rng: Seed = None,
) -> Chains:
    """Run random-walk Metropolis chains, with Gaussian steps tuned in a warm-up.

    It suits targets with one main mode and up to a few dozen dimensions, however
    unevenly scaled or strongly correlated. Start the chains far apart, and let
    `chain_mean` or `rhat` judge whether they have mixed.

    Parameters
    ----------
    logpdf : callable or frozen law
        The target's log density up to a constant, from shape ``(chains, d)`` to
        ``(chains,)``. Minus infinity and NaN both mean that a point is impossible.
    start : array_like, shape (chains, d)
        One point per chain, each of positive density.
    n : int
        The number of draws to keep from each chain, after the warm-up.
    warmup : int, optional
        The number of steps to spend on tuning. By default, as many as the tuning
        takes to settle; with 0 the steps stay standard normal.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, d)``.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> def logpdf(x):
    ...     return -0.5 * ((x / [0.001, 1000]) ** 2).sum(axis=1)
    >>> run = mcmc.metropolis(logpdf, np.ones((8, 2)), 5000, rng=1)
    >>> np.log10(run.draws.std(axis=(0, 1))).round(1).tolist()
    [-3.0, 3.0]
    """
    if hasattr(logpdf, "logpmf"):
        raise TypeError(
            "logpdf must be a density, got a discrete law, on which Gaussian steps "
            "never land: use metropolis_hastings with a proposal on the integers"
        )
    x, n = vector_states(start), _arguments.count("n", n)
    chains, d = x.shape
    _arguments.require_memory((chains, n, d))
    budget = math.inf if warmup is None else _arguments.count("warmup", warmup, 0)
    walk = _Walk(as_log_density(logpdf, "logpdf"), x, _arguments.generator(rng))
    draws = np.empty((chains, n, d))
    with np.errstate(all="ignore"):
        factor = _warm_up(walk, budget)
        spent, height = walk.steps, walk.current.mean()
        accepted = walk.advance(factor, n, draws)
    # Once warm, a log density wanders by about sqrt(d).
    if warmup is None and walk.current.mean() - height > 100 * (d + 10):
        raise ValueError(f"{_IMPROPER} the chains were still climbing after warm-up")
    return Chains(draws, accepted, spent)


class _Walk:
    """The chains' current points, and the loop that moves them."""

    def __init__(
        self, logpdf: Callable[[Any], Any], x: Floats, rng: np.random.Generator
    ) -> None:
        self.x, self.rng, self.steps = x, rng, 0
        self.current = log_density_at_start(logpdf, x)
        with np.errstate(all="ignore"):
            sample = logpdf(x.copy())
        # Checking every call would double the cost of a cheap density.
        plain = type(sample) is np.ndarray and sample.shape == (len(x),)
        self.logpdf = logpdf if plain else partial(per_chain, "logpdf", logpdf)

    def advance(self, factor: Floats, n: int, draws: Floats | None = None) -> Floats:
        """Take `n` steps of the form ``z @ factor``; return the acceptance rates."""
        x, current, logpdf = self.x, self.current, self.logpdf
        accepted = np.zeros(len(x))
        block = max(1, _BLOCK // x.size)
        for first in range(0, n, block):
            shape = (min(block, n - first), len(x))
            z = self.rng.standard_normal((math.prod(shape), len(factor)))
            moves = (z @ factor).reshape(*shape, -1)
            log_u = -self.rng.standard_exponential(shape)
            accept = np.empty((*shape, 1), dtype=bool)
            for move, bar, row in zip(moves, log_u, accept, strict=True):
                proposed = logpdf(x + move)
                took = np.greater(proposed - current, bar, out=row[:, 0])
                np.putmask(current, took, proposed)
                np.add(x, move, out=x, where=row)
                move[...] = x
            accepted += accept.sum(axis=(0, 2))
            if draws is not None:
                draws[:, first : first + block] = moves.swapaxes(0, 1)
        refuse_poles(current, x)
        if not np.abs(x).max() < 1e100:
            raise ValueError(f"{_IMPROPER} a chain ran off beyond 1e100")
        self.steps += n
        return accepted / n


def _warm_up(walk: _Walk, budget: float) -> Floats:
    """Return the matrix that turns a row of standard normals into a tuned step."""
    chains, d = walk.x.shape
    root = np.diag(_coordinate_scales(walk, budget / 4))  # root.T @ root: covariance
    # A tuned chain yields about 0.3 / d independent draws a step, and a covariance
    # needs a dozen or so for each dimension.
    window = min(max(100, 25 * d, 40 * d * d // chains), _LONGEST_WINDOW)
    length = int(min(window, (budget - walk.steps) / 5))
    if length < 20:
        if budget > walk.steps:
            walk.advance(root, int(budget - walk.steps))
        return root
    automatic = budget == math.inf
    for _ in range(
        _MOST_WINDOWS if automatic else int(budget - walk.steps) // length - 1
    ):
        _, points, heights = _explore(walk, root, length)
        root, settled = _reshape(root, points, 0.3 * chains * length / d)
        early, late = (half.mean() for half in np.array_split(heights, 2))
        if automatic and settled and late - early < math.sqrt(d):
            break
    last = min(length, 25 * d + 100) if automatic else int(budget - walk.steps)
    return _explore(walk, root, last)[0] * root


def _coordinate_scales(walk: _Walk, budget: float) -> Floats:
    """Move one coordinate at a time, until each has found its order of magnitude."""
    d = walk.x.shape[1]
    scales, surplus, turns = np.ones(d), np.zeros(d), np.zeros(d)
    while turns.min() < 6 and walk.steps + d <= min(budget, _MOST_SWEEPS * d):
        rates = [walk.advance(2.4 * row[None], 1).mean() for row in np.diag(scales)]
        # Corrections stay bold until they start to overshoot.
        before, surplus = surplus, np.array(rates) - 0.35
        turns += before * surplus < 0
        scales *= np.exp(3 * surplus / np.sqrt(1 + turns))
    return scales


def _explore(walk: _Walk, root: Floats, n: int) -> tuple[float, Floats, Floats]:
    """Walk while tuning the step length; return it, and points with log densities."""
    d = len(root)
    wanted = 0.234 + 0.206 / d  # the best rates in one and in many dimensions
    scale, before, turns = 2.38 / math.sqrt(d), 0.0, 0
    stride = max(1, min(max(10, d), n // 10))
    points, heights = [], []
    for first in range(0, n, stride):
        surplus = walk.advance(scale * root, min(stride, n - first)).mean() - wanted
        before, turns = surplus, turns + (before * surplus < 0)
        scale *= math.exp(2 * surplus / (1 + turns))
        points.append(walk.x.copy())
        heights.append(walk.current.mean())
    return scale, np.array(points), np.array(heights)


def _reshape(root: Floats, points: Floats, worth: float) -> tuple[Floats, bool]:
    """Re-estimate the covariance from points worth so many independent draws."""
    d = len(root)
    # Centring each chain on itself keeps the gap between two modes out of the steps.
    centred = (points - points.mean(axis=0)).reshape(-1, d)
    # In the old estimate's units the matrix is near the identity, whatever the target.
    white = np.linalg.solve(root.T, centred.T)
    variances, axes = np.linalg.eigh(white @ white.T / len(centred))
    doubt = (d / (d + worth)) ** 2 + 1e-12 * variances.max()
    variances = (np.maximum(variances, 0) + doubt) / (1 + min(doubt, 1))
    settled = variances.min() > 0.25 and variances.max() < 3
    return (axes * np.sqrt(variances)).T @ root, bool(settled)
