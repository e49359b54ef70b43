"""Markov chain Monte Carlo (chapter 17).

When a density is known only up to a constant, we may be unable to draw from it and
yet able to wander through it, spending the right share of time everywhere. The price
is that successive draws are dependent, and that a chain may not yet have found all of
its target. The samplers here therefore run several chains at once, and `chain_mean`
turns their draws into an estimate that allows for the first and looks for the second.

Draws have shape ``(chains, n, ...)``, which is the layout that ArviZ reads.
"""

from mclib.mcmc._diagnostics import autocorrelation, chain_mean, ess, rhat
from mclib.mcmc._finite import metropolis_kernel, simulate_chain, stationary_law
from mclib.mcmc._random_walk import metropolis
from mclib.mcmc._samplers import Chains, gibbs, metropolis_hastings

__all__ = [
    "Chains",
    "autocorrelation",
    "chain_mean",
    "ess",
    "gibbs",
    "metropolis",
    "metropolis_hastings",
    "metropolis_kernel",
    "rhat",
    "simulate_chain",
    "stationary_law",
]
