"""Samplers that follow the gradient of the log density (chapter 26).

Each is a Metropolis-Hastings chain whose proposal uses the gradient to travel far and
still be accepted. Both work in units in which the target is roughly round, which comes
to the same as choosing a mass matrix. A warm-up learns those units and the size of a
step, and then freezes them.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Function, Law, Seed
from mclib.mcmc import _guards
from mclib.mcmc._chains import Chains, with_warning
from mclib.mcmc._gradient_tuning import Sampler, warm_up
from mclib.mcmc._landscape import Landscape, Point, Proposal

_MOST_LEAPS = 256
_DIVERGENCE = 1000  # an error in the energy that only an unstable trajectory makes
_TOLERATED_DIVERGENCES = 2e-3


def langevin(
    logpdf: Function | Law,
    gradient: Function,
    start: ArrayLike,
    n: int,
    *,
    warmup: int | None = None,
    rng: Seed = None,
) -> Chains:
    """Run Metropolis-adjusted Langevin chains, tuned in a warm-up.

    A proposal is one Euler step of a diffusion that drifts uphill, and the accept step
    removes Euler's bias. Each draw costs one gradient; `hamiltonian` usually gets more
    from the same number.

    Parameters
    ----------
    logpdf : callable or SciPy law
        The target's log density up to a constant, from shape ``(chains, d)`` to
        ``(chains,)``. Minus infinity and NaN both mean that a point is impossible.
    gradient : callable
        The gradient of `logpdf`, from shape ``(chains, d)`` to the same. One that
        disagrees with differences of `logpdf` is refused.
    start : array_like, shape (chains, d)
        One point per chain, each of positive density.
    n : int
        The number of draws to keep from each chain, after the warm-up.
    warmup : int, optional
        The number of steps to spend on tuning. By default, as many as it takes.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, d)``, and details as from `hamiltonian`.
        A single step has no trajectory, and is never counted as diverging.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> def logpdf(x):
    ...     return -0.5 * ((x / [0.01, 10]) ** 2).sum(axis=1)
    >>> def gradient(x):
    ...     return -x / [0.01**2, 10**2]
    >>> run = mcmc.langevin(logpdf, gradient, np.ones((8, 2)), 1000, rng=1)
    >>> np.log10(run.draws.std(axis=(0, 1))).round(1).tolist()
    [-2.0, 1.0]
    """
    sampler = Sampler(_langevin_proposal, wanted_rate=0.574, window=150)
    return _run(sampler, logpdf, gradient, start, n, warmup, rng)


def _langevin_proposal(
    target: Landscape, here: Point, step: Floats, _: float, rng: np.random.Generator
) -> Proposal:
    """Take an Euler step of length step**2, and weigh the way back against it."""
    noise = rng.standard_normal(here.x.shape)
    y = here.x + step**2 / 2 * here.slope + step * noise
    there = Point(y, target.logpdf(y), target.gradient(y))
    noise_back = (here.x - y - step**2 / 2 * there.slope) / step
    correction = _half_square(noise) - _half_square(noise_back)
    return Proposal(there, there.height - here.height + correction)


def hamiltonian(
    logpdf: Function | Law,
    gradient: Function,
    start: ArrayLike,
    n: int,
    *,
    warmup: int | None = None,
    rng: Seed = None,
) -> Chains:
    """Run Hamiltonian Monte Carlo chains, with step and mass tuned in a warm-up.

    It suits smooth targets with one main mode, in any dimension and on any scales.
    Correlations are learnt in up to 200 dimensions. All chains move in lockstep, so
    for a cheap density a hundred cost little more than four. Give a positive parameter
    as its logarithm: trajectories that leave the support are rejected, which is slow.

    Parameters
    ----------
    logpdf : callable or SciPy law
        The target's log density up to a constant, from shape ``(chains, d)`` to
        ``(chains,)``. Minus infinity and NaN both mean that a point is impossible.
    gradient : callable
        The gradient of `logpdf`, from shape ``(chains, d)`` to the same. One that
        disagrees with differences of `logpdf` is refused.
    start : array_like, shape (chains, d)
        One point per chain, each of positive density.
    n : int
        The number of draws to keep from each chain, after the warm-up.
    warmup : int, optional
        The number of trajectories to spend on tuning. By default, as many as it takes.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Chains
        With draws of shape ``(chains, n, d)``. Its details are "diverging", of shape
        ``(chains, n)`` as ArviZ takes it; "step", in units of the target's spread; and
        "gradients", the number spent on each chain after the warm-up. It warns if more
        than one trajectory in 500 diverged.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> sd = np.logspace(-2, 1, 60)
    >>> def logpdf(x):
    ...     return -0.5 * ((x / sd) ** 2).sum(axis=1)
    >>> def gradient(x):
    ...     return -x / sd**2
    >>> run = mcmc.hamiltonian(logpdf, gradient, np.ones((8, 60)), 1000, rng=1)
    >>> np.allclose(run.draws.std(axis=(0, 1)), sd, rtol=0.1)
    True
    """
    sampler = Sampler(_hamiltonian_proposal, wanted_rate=0.9, window=50)
    return _run(sampler, logpdf, gradient, start, n, warmup, rng)


def _hamiltonian_proposal(
    target: Landscape, here: Point, step: Floats, time: float, rng: np.random.Generator
) -> Proposal:
    """Give each point a random kick, and follow it by leapfrog for about `time`."""
    # A fixed time could come full circle, and a fixed step be too long for some corner.
    time, step = time * rng.uniform(0.5, 1.5), step * rng.uniform(0.5, 1.2)
    leaps = max(1, round(min(time / step.mean(), _MOST_LEAPS)))
    kick = rng.standard_normal(here.x.shape)
    x, p, slope = here.x, kick, here.slope
    for _ in range(leaps):
        p = p + step / 2 * slope
        x = x + step * p
        slope = target.gradient(x)
        p = p + step / 2 * slope
    there = Point(x, target.logpdf(x), slope)
    kinetic_gain = _half_square(p) - _half_square(kick)
    energy_error = kinetic_gain - (there.height - here.height)
    # One that merely left the support has an infinite error, but has not blown up.
    judged = np.where(np.isfinite(there.height), energy_error, kinetic_gain)
    return Proposal(there, -energy_error, diverged=~(judged < _DIVERGENCE))


def _run(
    sampler: Sampler,
    logpdf: Function | Law,
    gradient: Function,
    start: ArrayLike,
    n: int,
    warmup: int | None,
    rng: Seed,
) -> Chains:
    """Adapt, freeze, and only then collect draws."""
    x = _guards.vector_states(start)
    n, rng = _guards.length(n, x), _arguments.generator(rng)
    if warmup is not None:
        warmup = _arguments.count("warmup", warmup, 0)
    draws = np.empty((len(x), n, x.shape[1]))
    accepted, diverging = np.empty((2, len(x), n), dtype=bool)
    with np.errstate(all="ignore"):
        target = Landscape(logpdf, gradient, x)
        here, step, time, spent = warm_up(sampler, target, warmup, rng)
        before = target.gradient_calls
        for t in range(n):
            here, accepted[:, t], proposal = sampler.move(target, here, step, time, rng)
            draws[:, t], diverging[:, t] = target.original(here.x), proposal.diverged
        gradients = np.array(target.gradient_calls - before)
        target.inspect(here, rng)
    details = {"diverging": diverging, "step": step, "gradients": gradients}
    run = Chains(draws, accepted.mean(axis=1), spent, details=details)
    if diverging.mean() <= _TOLERATED_DIVERGENCES:
        return run
    return with_warning(
        run,
        f"{diverging.sum():,} of {diverging.size:,} trajectories were divergent: part "
        "of the target curves too sharply for the step, and the draws may miss it; "
        "reparametrise, as with a non-centred model or the logarithm of a scale",
    )


def _half_square(v: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", v, v)
    return squares / 2
