"""Statistical comparisons whose tolerances come from standard errors."""

import numpy as np
from scipy import stats

FALSE_ALARM = 1e-7
LIMIT = stats.norm.isf(FALSE_ALARM / 2)


def has_mean(samples, exact):
    stderr = samples.std(axis=0) / np.sqrt(len(samples))
    return bool(np.all(abs(samples.mean(axis=0) - exact) <= LIMIT * stderr + 1e-12))


def has_moments(samples, mean, cov):
    centred = samples - mean
    products = centred[:, :, None] * centred[:, None, :]
    return has_mean(samples, mean) and has_mean(products, cov)


def has_law(samples, cdf):
    return stats.kstest(samples, cdf).pvalue > FALSE_ALARM


def order(steps, errors):
    return -np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0]
