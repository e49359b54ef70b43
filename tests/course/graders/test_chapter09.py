"""Graders of chapter 9."""

from functools import partial

import numpy as np
from scipy import optimize, special, stats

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
    rejects(label, interval(quantile=lambda level: 0.975), "for the level 0.95")
    rejects(label, interval(kurtosis=lambda sample: 0), "normal draws only")
    rejects(label, lambda x, level: through_the_root(x, level)[::-1], "lower end")
    rejects(label, lambda x, level: through_the_root(x, level) ** 2, "centred")


def test_flat_delta():
    label = "ex-flat-delta"
    accepts(label, lambda x, sigma: 2 * special.ndtr(np.sqrt(2 * x) / sigma) - 1)
    accepts(label, lambda x, sigma: stats.gamma.cdf(x, 0.5, scale=sigma**2))
    rejects(label, lambda x, sigma: stats.chi2.cdf(x / sigma**2, 1), "factor 1/2")
    rejects(label, lambda x, sigma: special.ndtr(np.sqrt(2 * x) / sigma), "either sign")


def test_fading_lamp():
    def product(n, m, first=1):
        chance = 1
        for k in range(n + first, m + 1):
            chance *= 1 - 1 / k**2
        return chance

    label = "ex-fading-lamp"
    right = {"between": product, "for_ever": lambda n: n / (n + 1)}
    accepts(label, right)
    accepts(label, right | {"for_ever": lambda n: product(n, 100_000)})
    rejects(label, right | {"between": partial(product, first=0)}, "n + 1")
    rejects(label, right | {"for_ever": lambda n: 0}, "infinity")


def carry(g, sample, step=lambda mean: 1e-6 * mean, size=abs):
    mean = sum(sample) / len(sample)
    slope = (g(mean + step(mean)) - g(mean)) / step(mean)
    return g(mean), size(slope) * stats.sem(sample)


def test_carry_the_error():
    def by_tangent(g, sample):
        mean = sample.mean()
        shrunk = mean + (sample - mean) / 1000
        return g(mean), 1000 * stats.sem([g(x) for x in shrunk])

    def by_library(g, sample):
        result = mclib.delta_method(g, mclib.summarise(sample))
        return result.value, result.stderr

    label = "ex-carry-the-error"
    accepts(label, carry)
    accepts(label, by_tangent)
    rejects(label, partial(carry, step=lambda mean: 1e-6), "suits the scale")
    rejects(label, partial(carry, size=float), "negative")
    rejects(label, lambda g, x: (g(x).mean(), stats.sem(g(x))), "not to each draw")
    rejects(label, by_library, "delta_method")


def test_growth_of_a_wager():
    def rate(f, a, b):
        return np.log((1 + f * a) * (1 - f * b)) / 2

    def ahead(f, a, b, n, power=0.5):
        return special.ndtr(
            n**power * rate(f, a, b) / (np.log1p(f * a) - rate(f, a, b))
        )

    def by_search(a, b):
        return max(np.linspace(0, 1, 10_001), key=lambda f: rate(f, a, b))

    label = "ex-growth-of-a-wager"
    right = {"rate": rate, "fraction": lambda a, b: (1 / b - 1 / a) / 2, "ahead": ahead}
    accepts(label, right)
    accepts(label, right | {"fraction": by_search})
    of_mean = {"rate": lambda f, a, b: np.log1p(f * (a - b) / 2)}
    rejects(label, right | of_mean, "logarithm of the mean")
    rejects(label, right | {"fraction": lambda a, b: 1}, "parabola")
    rejects(label, right | {"ahead": partial(ahead, power=1)}, "√n")


def test_correlation_error():
    def by_tangent_plane(x, y, weight=0.5):
        x, y = stats.zscore(x), stats.zscore(y)
        rho = np.mean(x * y)
        return stats.sem([a * b - weight * rho * (a * a + b * b) for a, b in zip(x, y)])

    def by_gradient(x, y):
        def g(m):
            return (m[4] - m[0] * m[1]) / np.sqrt(
                (m[2] - m[0] ** 2) * (m[3] - m[1] ** 2)
            )

        columns = np.array([x, y, x * x, y * y, x * y])
        gradient = optimize.approx_fprime(columns.mean(axis=1), g)
        return np.sqrt(gradient @ np.cov(columns) @ gradient / len(x))

    def if_normal(x, y):
        return (1 - np.corrcoef(x, y)[0, 1] ** 2) / np.sqrt(len(x))

    label = "ex-correlation-error"
    accepts(label, by_tangent_plane)
    accepts(label, by_gradient)
    rejects(label, if_normal, "normal pairs only")
    rejects(label, partial(by_tangent_plane, weight=0), "estimated too")
