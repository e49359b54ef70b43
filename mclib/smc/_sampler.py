"""Sequential Monte Carlo from a prior to its posterior (chapter 27)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from mclib import _arguments, _calls
from mclib._engine import Estimate, Run, gather, issue, stream
from mclib._moments import correlation_of
from mclib._types import Floats, Function, Ints, Law, Seed
from mclib.smc import _islands
from mclib.smc._moves import Cloud, Model, Mover

_SMALL_ISLAND = 50
_KEPT_SHARE = 0.7  # of the effective size, from one temperature to the next
_FEWEST_ROUNDS = 6  # enough for a small, narrow mode to keep up with the temperature
_MOST_TEMPERATURES = 1000
_STILL_BEST = 0.58  # of the better half; after perfect mixing, 0.5 would remain in it


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws from a posterior, and the evidence of its model.

    Attributes
    ----------
    draws : ndarray, shape (n, d)
        Equally weighted. They are not independent, so take error bars from `mean`.
    log_evidence : Estimate
        The log of the prior mean of the likelihood. Its exponential is unbiased.
    betas : ndarray
        The powers of the likelihood that were used, rising to 1.
    islands : ndarray, shape (n,)
        The island that each draw comes from.

    Examples
    --------
    >>> from scipy import stats
    >>> from mclib import smc
    >>> posterior = smc.sample(stats.uniform(), lambda p: np.log(p[:, 0]), 5000, rng=0)
    >>> round(posterior.mean().value, 1)
    0.7
    """

    draws: Floats
    log_evidence: Estimate
    betas: Floats
    islands: Ints

    def mean(self, f: Function | None = None) -> Estimate:
        """Estimate the posterior mean of ``f(draws)``, or else of each coordinate."""
        n, k = len(self.draws), int(self.log_evidence.df) + 1
        found = self.draws
        if f is not None:
            found = _calls.evaluate("f", f, self.draws, several=True)
        values = found.reshape(n, -1).astype(float)
        _calls.require_finite("f returned", values, self.draws)
        member = self.islands == np.arange(k)[:, None]
        counts = member.sum(axis=1)
        with np.errstate(divide="ignore"):
            means = member @ values / np.maximum(counts, 1)[:, None]
            value, errors = _islands.pooled_mean(np.log(counts), means)
        doubts, stderr = self.log_evidence.warnings, np.hypot.reduce(errors)
        if (values == values[0]).all(axis=0).any():
            doubts += ("every draw gave the same value, so its error is unknown",)
        parts = [Estimate(v, s, n, k - 1, doubts) for v, s in zip(value, stderr)]
        return gather(parts, correlation_of(errors.T @ errors))


def sample(
    prior: Law | Sequence[Law], loglik: Function, n: int, *, rng: Seed = None
) -> Posterior:
    """Carry particles from a prior to its posterior, and estimate the evidence.

    The likelihood is raised to powers that climb from 0 to 1. At each, the particles
    are weighted, resampled and moved. A pilot run chooses the powers and the moves and
    is then thrown away, so the choice cannot bias the evidence. Separate modes get
    their right weights, provided that each island keeps particles in all of them. A
    mode with a hundredth of another's volume can be lost without a warning.

    Parameters
    ----------
    prior : SciPy law, or a list of them
        A law with a density. Array parameters, or a list, give independent coordinates.
    loglik : callable
        The log-likelihood, from shape ``(m, d)`` to ``(m,)`` for any m. It is called
        only where the prior is positive, and may be minus infinity.
    n : int
        The number of particles. The pilot has 1,000 more, or 40 d if that is larger.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Posterior
        It warns if the weights collapse, or if the islands are too small to agree.

    Examples
    --------
    Seven heads and three tails, in some order, have the evidence 1 / 1320:

    >>> from scipy import stats
    >>> from mclib import smc
    >>> loglik = lambda p: 7 * np.log(p[:, 0]) + 3 * np.log(1 - p[:, 0])
    >>> posterior = smc.sample(stats.uniform(), loglik, 20_000, rng=0)
    >>> round(posterior.log_evidence.value, 1), round(math.log(1 / 1320), 1)
    (-7.2, -7.2)
    """
    model, n = Model(prior, loglik), _arguments.count("n", n, 10)
    k, rng = _islands.count(n, _SMALL_ISLAND), stream(Run(rng=rng).seed())
    size, d = math.ceil(n / k), int(model.ends[-1])
    _arguments.require_memory((10, max(n, 400 * d), d))
    movers = _pilot(model, max(1000, 40 * d), rng)
    cloud, beta = model.draw(k * size, rng), 0.0
    steps, sizes = [], []
    for mover in movers:
        log_weights = (mover.beta - beta) * cloud.loglik.reshape(k, size)
        weights, step = _islands.normalise(log_weights)
        steps.append(step)
        sizes.append(_islands.effective_size(weights))
        cloud = _spread(cloud.take(_islands.resample(weights, size, rng)), mover, rng)
        beta = mover.beta
    # An island's particles count in proportion to the evidence that it found.
    weights, _ = _islands.normalise(np.repeat(np.sum(steps, axis=0), size)[None])
    rows = rng.permutation(_islands.resample(weights, n, rng))
    cloud = _spread(cloud.take(rows), movers[-1], rng)
    evidence = _islands.log_constant(
        np.array(steps), np.array(sizes), model.evaluations, "temperature"
    )
    betas = np.array([mover.beta for mover in movers])
    return Posterior(cloud.x, issue(evidence), betas, rows // size)


def _spread(cloud: Cloud, mover: Mover, rng: np.random.Generator) -> Cloud:
    for _ in range(mover.rounds):
        cloud, _ = mover.move(cloud, rng)
    return cloud


def _pilot(model: Model, size: int, rng: np.random.Generator) -> list[Mover]:
    """Run the same algorithm once, choosing each power and tuning its moves."""
    cloud, beta = model.draw(size, rng), 0.0
    movers: list[Mover] = []
    while beta < 1:
        if len(movers) == _MOST_TEMPERATURES:
            raise ValueError(
                f"{len(movers):,} temperatures reached only the power {beta:.3g}; is "
                "the likelihood unbounded, or the prior far from the data?"
            )
        rise = _rise(cloud.loglik, 1 - beta)
        beta = 1.0 if rise == 1 - beta else beta + rise
        weights, _ = _islands.normalise(rise * cloud.loglik[None])
        cloud = cloud.take(_islands.resample(weights, size, rng))
        movers.append(Mover(model, beta, cloud.x))
        if len(movers) > 1:
            movers[-1].length = movers[-2].length
        cloud = _tune(cloud, movers[-1], rng)
    return movers


def _rise(loglik: Floats, most: float) -> float:
    """Return the rise in the power that costs a set share of the effective size."""
    possible = loglik[loglik > -np.inf][None]

    def surplus(log_rise: float) -> float:
        weights, _ = _islands.normalise(math.exp(log_rise) * possible)
        return _islands.effective_size(weights) / possible.size - _KEPT_SHARE

    if surplus(math.log(most)) >= 0:
        return most
    return math.exp(optimize.brentq(surplus, -740, math.log(most), xtol=0.01))


def _tune(cloud: Cloud, mover: Mover, rng: np.random.Generator) -> Cloud:
    """Move until the particles that fitted best are hardly better than the others."""
    best = cloud.loglik > np.median(cloud.loglik)
    while mover.rounds < 20 + cloud.x.shape[1]:
        cloud, accepted = mover.move(cloud, rng)
        mover.rounds += 1
        mover.length = min(mover.length * math.exp(2 * (accepted.mean() - 0.3)), 1)
        still = np.sum(best & (cloud.loglik > np.median(cloud.loglik)))
        if mover.rounds >= _FEWEST_ROUNDS and still <= _STILL_BEST * best.sum():
            break
    return cloud
