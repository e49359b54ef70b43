"""Parallel tempering, for targets with several modes (chapter 27).

Each chain is a ladder of random walks. The one at inverse temperature beta has the
density ``target**beta * broad**(1 - beta)``, where `broad` is a very wide normal law.
Hot walks cross the valleys between modes, and swaps hand their states down to the
walk at beta = 1. The broad factor is nearly flat wherever it matters. It is there
because a small power of a heavy-tailed density has no finite integral.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Function, Law, Seed
from mclib.mcmc import _guards
from mclib.mcmc._chains import Chains, with_warning
from mclib.mcmc._random_walk import RandomWalk, best_acceptance_rate, warm_up
from mclib.mcmc._step_size import StepSize

_WINDOWS = [100 * 2**k for k in range(7)]  # rounds between changes to the ladder
_FEWEST_DESCENTS = 2  # for each chain


def parallel_tempering(
    logpdf: Function | Law,
    start: ArrayLike,
    n: int,
    *,
    hottest: float = 1e5,
    rng: Seed = None,
) -> Chains:
    """Run tempered random walks that swap states, and keep those at temperature 1.

    It finds modes that no start is near, and gives each its right weight. A warm-up
    spaces the temperatures and tunes the steps, and then freezes both. It suits up to
    a dozen dimensions or so. It can miss a mode that is far narrower than the others,
    which holds almost no mass when hot, or one cut off by a region of density zero.

    Parameters
    ----------
    logpdf : callable or SciPy law
        The target's log density up to a constant, from shape ``(m, d)`` to ``(m,)``
        for any m. Minus infinity and NaN both mean that a point is impossible.
    start : array_like, shape (chains, d)
        One point per chain, each of positive density.
    n : int
        The number of draws to keep from each chain. Between two draws every walk moves
        and offers to swap 2d + 2 times, or 12 if that is fewer.
    hottest : float
        The highest temperature. Modes are sought up to about ``2 * sqrt(hottest)`` of
        their own standard deviations from the starts.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, d)``. Its details are "temperatures", from 1
        upward; the "swap_rates" between neighbours; and each chain's "descents", the
        number of states that came down the whole ladder. It warns if those are few.

    Examples
    --------
    A fifth of the mass lies in a mode that no chain starts near:

    >>> import numpy as np
    >>> from mclib import mcmc
    >>> def logpdf(x):
    ...     near, far = -((x[:, 0] - 20) ** 2) / 2, -((x[:, 0] + 20) ** 2) / 2
    ...     return np.logaddexp(np.log(0.8) + near, np.log(0.2) + far)
    >>> run = mcmc.parallel_tempering(logpdf, np.full((8, 1), 20), 2000, rng=1)
    >>> round(float(np.mean(run.draws < 0)), 1)
    0.2
    """
    x = _guards.vector_states(start)
    n, rng = _guards.length(n, x), _arguments.generator(rng)
    hottest = _arguments.real("hottest", hottest, above=1, at_most=1e30)
    walk = RandomWalk(logpdf, x, rng)
    chains, d = walk.x.shape
    rounds, draws = min(2 * d + 2, 12), np.empty((chains, n, d))
    with np.errstate(all="ignore"):
        ladders = _Ladders(walk, warm_up(walk), hottest)
        spent = walk.steps_taken + _tune(ladders)
        accepted = np.zeros(chains)
        for t in range(n):
            for _ in range(rounds):
                accepted += ladders.move()[0]
                ladders.swap()
            draws[:, t] = ladders.x[0]
    _guards.refuse_runaways(ladders.excess[0], ladders.x[0])
    details = {
        "temperatures": 1 / ladders.betas,
        "swap_rates": ladders.swap_rates(),
        "descents": ladders.descents,
    }
    run = Chains(walk.in_full(draws), accepted / (n * rounds), spent, details=details)
    if ladders.descents.mean() >= _FEWEST_DESCENTS:
        return run
    return with_warning(
        run,
        f"only {ladders.descents.sum()} states came down from the hottest temperature "
        "to the coldest, too few to weigh the modes; take more draws or lower hottest",
    )


class _Ladders:
    """Every chain's walks. The first axis counts temperatures, the second chains."""

    def __init__(self, walk: RandomWalk, step: Floats, hottest: float) -> None:
        d = len(step)
        self.logpdf, self.rng, self.step = walk.logpdf, walk.rng, step
        # So many temperatures let a normal target accept about half of its swaps.
        rungs = 2 + int(math.sqrt(2 * d / math.pi) * math.log(hottest))
        self.betas = np.geomspace(1, 1 / hottest, rungs)
        self.scales = StepSize(np.ones(rungs), best_acceptance_rate(d))
        variance = (step**2).sum(axis=0) * d / 2.38**2  # of the modes found so far
        self.centre = walk.x.mean(axis=0)
        self.precision = 1 / (4 * hottest * variance + walk.x.var(axis=0))
        self.x = np.tile(walk.x, (rungs, 1, 1))
        self.excess = walk.current - self._log_broad(self.x)  # log(target / broad)
        self.descending = np.zeros(self.excess.shape, dtype=bool)
        self.reset_counts()

    def move(self) -> Floats:
        """Take a random-walk step at every temperature; return which were accepted."""
        x, betas = self.x, self.betas[:, None]
        lengths = (self.scales.value / np.sqrt(self.betas))[:, None, None]
        y = x + lengths * (self.rng.standard_normal(x.shape) @ self.step)
        broad = self._log_broad(y)
        excess = self.logpdf(y.reshape(-1, y.shape[2])).reshape(broad.shape) - broad
        log_ratio = betas * (excess - self.excess) + broad - self._log_broad(x)
        accept = -self.rng.standard_exponential(broad.shape) < log_ratio
        self.x = np.where(accept[..., None], y, x)
        self.excess = np.where(accept, excess, self.excess)
        return accept.astype(float)

    def swap(self) -> None:
        """Offer swaps between neighbours: the even pairs and the odd ones in turn."""
        # Taking turns keeps a state travelling one way until a swap is refused.
        cold = np.arange(self.rounds % 2, len(self.betas) - 1, 2)
        hot = cold + 1
        gaps = (self.betas[cold] - self.betas[hot])[:, None]
        log_ratio = gaps * (self.excess[hot] - self.excess[cold])
        accept = -self.rng.standard_exponential(log_ratio.shape) < log_ratio
        pair, chain = np.nonzero(accept)
        a, b = (cold[pair], chain), (hot[pair], chain)
        for array in (self.x, self.excess, self.descending):
            array[a], array[b] = array[b], array[a]
        self.rounds += 1
        self.swaps[cold] += accept.sum(axis=1)
        self.descents += self.descending[0]
        self.descending[0], self.descending[-1] = False, True

    def swap_rates(self) -> Floats:
        """Return the share of swaps accepted between each pair of neighbours."""
        offers = (self.rounds + 1 - np.arange(len(self.swaps)) % 2) // 2
        rates: Floats = self.swaps / (offers * len(self.descents))
        return rates

    def reset_counts(self) -> None:
        """Start counting rounds, swaps and descents afresh."""
        self.rounds, self.swaps = 0, np.zeros(len(self.betas) - 1)
        self.descents = np.zeros(self.x.shape[1], dtype=np.int64)

    def _log_broad(self, x: Floats) -> Floats:
        squares: Floats = (x - self.centre) ** 2 @ self.precision
        return -squares / 2


def _tune(ladders: _Ladders) -> int:
    """Tune until most states have been through the hot end; return the rounds spent."""
    spent = 0
    for window in _WINDOWS:
        for _ in range(window):
            ladders.scales.update(ladders.move().mean(axis=1))
            ladders.swap()
        spent += window
        refreshed = ladders.descents.mean() >= len(ladders.betas)
        # Move the temperatures so that all neighbours refuse swaps equally often.
        refusals = np.append(0, np.cumsum(1.01 - ladders.swap_rates()))
        even = np.linspace(0, refusals[-1], len(refusals))
        ladders.betas = np.exp(np.interp(even, refusals, np.log(ladders.betas)))
        ladders.scales.value = np.interp(even, refusals, ladders.scales.value)
        ladders.reset_counts()
        if refreshed:
            break
    return spent
