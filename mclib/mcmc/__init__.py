"""Markov chain Monte Carlo (chapters 17 and 25 to 27).

When a density is known only up to a constant, we may be unable to draw from it and
yet able to wander through it, spending the right share of time everywhere. The price
is that successive draws are dependent, and that a chain may not yet have found all of
its target. The samplers here therefore run several chains at once, and `chain_mean`
turns their draws into an estimate that allows for the first and looks for the second.

Draws have shape ``(chains, n, ...)``, which is the layout that ArviZ reads. The
samplers are short enough to read, and take a density written by hand. For a model of
many parts, or for gradients worked out automatically, move on to Stan, PyMC or NumPyro.
"""

from mclib.mcmc._chains import Chains
from mclib.mcmc._diagnostics import autocorrelation, chain_mean, ess, rhat
from mclib.mcmc._finite import metropolis_kernel, simulate_chain, stationary_law
from mclib.mcmc._gradient import hamiltonian, langevin
from mclib.mcmc._random_walk import metropolis
from mclib.mcmc._samplers import gibbs, metropolis_hastings
from mclib.mcmc._tempering import parallel_tempering

__all__ = [
    "Chains",
    "autocorrelation",
    "chain_mean",
    "ess",
    "gibbs",
    "hamiltonian",
    "langevin",
    "metropolis",
    "metropolis_hastings",
    "metropolis_kernel",
    "parallel_tempering",
    "rhat",
    "simulate_chain",
    "stationary_law",
]
