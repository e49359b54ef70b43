"""Models whose evidence or likelihood is known exactly."""

import numpy as np
from scipy import stats

from mclib import smc
from mclib.course import datasets

NOISE, DRIFT = 15099.0, 1469.1  # the variances of the Nile's local level
MODES = (-10, 0.25), (10, 1.0)  # centres and variances
FLOWS = datasets.nile().flows.astype(float)
NILE = {
    "initial": stats.norm(FLOWS[0], np.sqrt(NOISE + DRIFT)),
    "move": lambda t, x, rng: x + np.sqrt(DRIFT) * rng.standard_normal(len(x)),
    "loglik": lambda t, x, y: -((y - x) ** 2 / NOISE + np.log(2 * np.pi * NOISE)) / 2,
}


def nile_loglik(n, rng):
    """Filter the flows after the first, on which the model is conditioned."""
    return smc.particle_filter(**NILE, data=FLOWS[1:], n=n, rng=rng).log_likelihood


def kalman(data):
    """Return the Nile model's exact log-likelihood and filtered means."""
    mean, variance, total, means = FLOWS[0], NOISE, 0.0, []
    for y in data:
        variance += DRIFT
        if not np.isnan(y):
            total += stats.norm.logpdf(y, mean, np.sqrt(variance + NOISE))
            gain = variance / (variance + NOISE)
            mean, variance = mean + gain * (y - mean), (1 - gain) * variance
        means.append(mean)
    return total, np.array(means)


def gaussian(scales):
    """Return a prior, a log-likelihood, the log evidence and the posterior mean."""
    d, seen = len(scales), np.linspace(-3, 3, len(scales))
    loglik = lambda x: -(((x - seen) / scales) ** 2).sum(axis=1) / 2
    spread = np.hypot(scales, 5)
    evidence = (np.log(scales / spread) - ((seen - 1) / spread) ** 2 / 2).sum()
    mean = (25 * seen + scales**2) / spread**2
    return stats.norm(np.ones(d), 5), loglik, evidence, mean


def two_modes(d):
    """Return the same for far modes of unequal width, and the narrow one's weight."""
    narrow, wide = (stats.multivariate_normal(np.full(d, m), v) for m, v in MODES)
    loglik = lambda x: np.logaddexp(narrow.logpdf(x), np.log(3) + wide.logpdf(x))
    masses = [stats.norm.pdf(m, 0, np.sqrt(100 + v)) ** d for m, v in MODES] * np.array(
        [1, 3]
    )
    prior = stats.multivariate_normal(np.zeros(d), 100)
    return prior, loglik, np.log(masses.sum()), masses[0] / masses.sum()
