"""Graders of chapter 9."""

import numpy as np
from scipy import special, stats

import mclib
from tests.course.graders.harness import accepts, rejects


def test_log_odds():
    label = "ex-log-odds"
    right = {
        "variance": lambda p: 1 / (p * (1 - p)),
        "stabiliser": lambda p: 2 * np.arcsin(np.sqrt(p)),
    }
    accepts(label, right)
    accepts(label, right | {"stabiliser": lambda p: np.arcsin(2 * p - 1)})
    rejects(label, right | {"variance": lambda p: 1}, "squared")
    rejects(label, right | {"variance": lambda p: p * (1 - p)}, "too small")
    rejects(label, right | {"stabiliser": lambda p: np.arcsin(p**0.5)}, "constant")


def interval(quantile=lambda level: (1 + level) / 2, kurtosis=stats.kurtosis):
    def ends(sample, level):
        stderr = sample.std() * np.sqrt((kurtosis(sample) + 2) / (4 * len(sample)))
        return sample.std() + special.ndtri(quantile(level)) * stderr * np.array(
            [-1, 1]
        )

    return ends


def test_deviation_interval():
    def through_the_root(sample, level):
        return np.sqrt(mclib.summarise((sample - sample.mean()) ** 2).ci(level))

    label = "ex-deviation-interval"
    accepts(label, interval())
    accepts(label, through_the_root)
    rejects(label, interval(quantile=lambda level: (3 + level) / 4), "halved twice")
    rejects(label, interval(quantile=lambda level: level), "each tail")
    rejects(label, interval(kurtosis=lambda sample: 0), "normal draws only")
    rejects(label, lambda x, level: through_the_root(x, level)[::-1], "lower end")
    rejects(label, lambda x, level: through_the_root(x, level) ** 2, "centred")


def test_flat_delta():
    label = "ex-flat-delta"
    accepts(label, lambda x, sigma: 2 * special.ndtr(np.sqrt(2 * x) / sigma) - 1)
    accepts(label, lambda x, sigma: stats.gamma.cdf(x, 0.5, scale=sigma**2))
    rejects(label, lambda x, sigma: stats.chi2.cdf(x / sigma**2, 1), "factor 1/2")
    rejects(label, lambda x, sigma: special.ndtr(np.sqrt(2 * x) / sigma), "either sign")
