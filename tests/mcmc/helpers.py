"""Chains whose answers are known, and a test of a mean against its own error."""

import numpy as np
from scipy import signal

from mclib import mcmc


def autoregression(phi, chains, n, seed):
    """Stationary AR(1) chains of unit variance, so tau = (1 + phi) / (1 - phi)."""
    noise = np.random.default_rng(seed).normal(size=(chains, n))
    noise[:, 1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], noise, axis=1)


def agrees(values, exact):
    estimate = mcmc.chain_mean(values)
    return abs(estimate.value - exact) < 5 * estimate.stderr
