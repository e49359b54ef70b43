"""Random-walk Metropolis that tunes its own steps (chapter 17).

The walk does best when its steps have the target's covariance, scaled so that about a
quarter of them are accepted. The warm-up learns both. It first finds each coordinate's
order of magnitude, and then alternates between walking and re-estimating the
covariance until that stops changing. The steps are then frozen, because a walk whose
steps depend on its past need not have the target as its stationary law.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _laws
from mclib._types import Floats, Function, Law, Seed
from mclib.mcmc import _guards
from mclib.mcmc._chains import Chains
from mclib.mcmc._step_size import StepSize

_BLOCK = 2**15  # random numbers drawn at a time
_MOST_SWEEPS = 200
_MOST_WINDOWS = 30
_LONGEST_WINDOW = 20_000


def metropolis(
    logpdf: Function | Law,
    start: ArrayLike,
    n: int,
    *,
    warmup: int | None = None,
    rng: Seed = None,
) -> Chains:
    """Run random-walk Metropolis chains, with Gaussian steps tuned in a warm-up.

    It suits targets with one main mode and up to a few dozen dimensions, however
    unevenly scaled or strongly correlated. Start the chains far apart, and let
    `chain_mean` or `rhat` judge whether they have mixed. It refuses more than 1,000
    dimensions (5,000 if `warmup` is given); `hamiltonian` has no such limit.

    Parameters
    ----------
    logpdf : callable or SciPy law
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
    x = _guards.vector_states(start)
    n = _guards.length(n, x)
    budget = math.inf if warmup is None else _arguments.count("warmup", warmup, 0)
    walk = RandomWalk(logpdf, x, _arguments.generator(rng))
    with np.errstate(all="ignore"):
        step = warm_up(walk, budget)
        spent, height = walk.steps_taken, walk.current.mean()
        draws, acceptance_rate = walk.advance(step, n)
    if warmup is None:
        _guards.refuse_climbing(walk.current.mean() - height, x.shape[1])
    return Chains(walk.in_full(draws), acceptance_rate, spent)


class RandomWalk:
    """The chains' current points, and the loop that moves them."""

    def __init__(
        self, target: Function | Law, x: Floats, rng: np.random.Generator
    ) -> None:
        _guards.require_continuous(target)
        self.logpdf, self.current = _guards.log_density(target, x)
        # No step would keep a sum of 1, so walk on all shares but the last.
        self._shares = _laws.on_simplex(target) and np.allclose(x.sum(axis=1), 1)
        self.x = x[:, :-1] if self._shares else x
        self.rng, self.steps_taken = rng, 0

    def advance(self, step: Floats, n: int) -> tuple[Floats, Floats]:
        """Take `n` steps, each ``z @ step``; return draws and acceptance rates."""
        x, current, logpdf = self.x, self.current, self.logpdf
        draws, accepted = np.empty((n, *x.shape)), np.empty((n, len(x)), dtype=bool)
        for t, (move, log_u) in enumerate(self._noise(step, n)):
            y = x + move
            proposed = logpdf(y)
            accept = log_u < proposed - current  # false for NaN
            x = np.where(accept[:, None], y, x)
            current = np.where(accept, proposed, current)
            draws[t], accepted[t] = x, accept
        _guards.refuse_runaways(current, x)
        self.x, self.current, self.steps_taken = x, current, self.steps_taken + n
        return draws.swapaxes(0, 1), accepted.mean(axis=0)

    def in_full(self, draws: Floats) -> Floats:
        """Return draws with as many coordinates as the start had."""
        if not self._shares:
            return draws
        return np.concatenate([draws, 1 - draws.sum(axis=2, keepdims=True)], axis=2)

    def _noise(self, step: Floats, n: int) -> Iterator[tuple[Floats, Floats]]:
        """Yield each step's moves and log uniforms, which are quicker drawn in bulk."""
        chains, block = len(self.x), max(1, _BLOCK // self.x.size)
        for first in range(0, n, block):
            size = min(block, n - first)
            moves = self.rng.standard_normal((size * chains, len(step))) @ step
            log_u = -self.rng.standard_exponential((size, chains))
            yield from zip(moves.reshape(size, chains, -1), log_u)


def warm_up(walk: RandomWalk, budget: float = math.inf) -> Floats:
    """Return the matrix that turns a row of standard normals into a tuned step."""
    chains, d = walk.x.shape
    automatic = budget == math.inf
    if d > (limit := 1000 if automatic else 5000):
        raise ValueError(
            f"start must have at most {limit:,} coordinates for a random walk, which "
            f"learns a d by d covariance, got {d:,}: use hamiltonian"
        )
    root = np.diag(_coordinate_scales(walk, budget / 4))  # root.T @ root: covariance
    # A tuned chain yields about 0.3 / d independent draws a step, and a covariance
    # needs a dozen or so for each dimension.
    window = min(max(100, 25 * d, 40 * d * d // chains), _LONGEST_WINDOW)
    left = budget - walk.steps_taken
    window = int(min(window, left / 5))
    if window < 20:
        if left:
            walk.advance(root, int(left))
        return root
    for _ in range(_MOST_WINDOWS if automatic else int(left) // window - 1):
        _, points, heights = _tune_scale(walk, root, window)
        root, settled = _learn_covariance(root, points, 0.3 * chains * window / d)
        early, late = (half.mean() for half in np.array_split(heights, 2))
        if automatic and settled and late - early < math.sqrt(d):
            break
    last = min(window, 25 * d + 100) if automatic else int(budget - walk.steps_taken)
    return _tune_scale(walk, root, last)[0] * root


def best_acceptance_rate(d: int) -> float:
    """Return about the best rate for a walk: 0.44 in one dimension, 0.234 in many."""
    return 0.234 + 0.206 / d


def _coordinate_scales(walk: RandomWalk, budget: float) -> Floats:
    """Move one coordinate at a time, until each has found its order of magnitude."""
    d = walk.x.shape[1]
    scales, budget = StepSize(np.ones(d), 0.35), min(budget, _MOST_SWEEPS * d)
    while scales.reversals.min() < 6 and walk.steps_taken + d <= budget:
        steps = np.diag(2.4 * scales.value)
        scales.update([walk.advance(row[None], 1)[1].mean() for row in steps])
    return scales.value


def _tune_scale(walk: RandomWalk, root: Floats, n: int) -> tuple[float, Floats, Floats]:
    """Walk while tuning the step length; return it, and points with log densities."""
    d = len(root)
    scale = StepSize(2.38 / math.sqrt(d), best_acceptance_rate(d))
    stride = max(1, min(max(10, d), n // 10))
    points, heights = [], []
    for first in range(0, n, stride):
        _, rates = walk.advance(scale.value * root, min(stride, n - first))
        scale.update(rates.mean())
        points.append(walk.x)
        heights.append(walk.current.mean())
    return float(scale.value), np.array(points), np.array(heights)


def _learn_covariance(
    root: Floats, points: Floats, worth: float
) -> tuple[Floats, bool]:
    """Return a new root from points worth so many draws, and whether it has settled."""
    d = len(root)
    # Centring each chain on itself keeps the gap between two modes out of the steps.
    centred = (points - points.mean(axis=0)).reshape(-1, d)
    # In the old estimate's units the matrix is near the identity, whatever the target.
    white = np.linalg.solve(root.T, centred.T)
    variances, axes = np.linalg.eigh(white @ white.T / len(centred))
    # The fewer the points, the more of the old estimate is kept.
    kept = (d / (d + worth)) ** 2 + 1e-12 * variances.max()
    variances = (np.maximum(variances, 0) + kept) / (1 + min(kept, 1))
    settled = variances.min() > 0.25 and variances.max() < 3
    return (axes * np.sqrt(variances)).T @ root, bool(settled)
