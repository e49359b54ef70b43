"""Graders of chapter 10."""

from functools import partial
from math import factorial

import numpy as np
from scipy import special, stats

from mclib import sampling
from mclib.course._exercises import grade
from tests.course.graders.harness import accepts, rejects


def test_old_machine():
    def by_exponential(age, k, size, rng):
        return (age**k + rng.standard_exponential(size)) ** (1 / k)

    def by_survival(age, k, size, rng):
        law = stats.weibull_min(k)
        return law.isf(law.sf(age) * (1 - rng.random(size)))

    def by_cdf(age, k, size, rng):
        law = stats.weibull_min(k)
        return law.ppf(law.cdf(age) + law.sf(age) * rng.random(size))

    def by_rejection(age, k, size, rng):
        draws = rng.weibull(k, 10 * size)
        return draws[draws > age][:size]

    label = "ex-old-machine"
    accepts(label, by_exponential)
    accepts(label, by_survival)
    rejects(label, by_cdf, "rounds to 1")
    rejects(label, by_rejection, "do not reject")
    rejects(label, lambda *args: np.sort(by_exponential(*args)), "sorted")
    rejects(label, lambda age, k, size, rng: age + rng.weibull(k, size), "good as new")
    rejects(label, lambda age, k, size, rng: rng.weibull(k, size), "at least the age")


def test_gamma_share():
    def density(power):
        pdf = stats.gamma.pdf
        return lambda x, s, a, b: pdf(x * s, a) * pdf(s - x * s, b) * s**power

    def share(a, b, size, rng):
        return 1 / (1 + rng.gamma(b, size=size) / rng.gamma(a, size=size))

    def unrelated(a, b, size, rng):
        return rng.gamma(a, size=size) / rng.gamma(a + b, size=size)

    label, right = "ex-gamma-share", {"density": density(1), "draws": share}
    accepts(label, right)
    accepts(label, right | {"draws": lambda a, b, size, rng: rng.beta(a, b, size)})
    rejects(label, right | {"density": density(0)}, "missing")
    rejects(label, right | {"density": density(-1)}, "inverse map")
    rejects(label, right | {"draws": unrelated}, "same V1")


def test_best_exponential_proposal():
    def second(k, rate):
        return factorial(2 * k) / (rate * (2 - rate) ** (2 * k + 1))

    def by_search(k):
        rates = np.linspace(0.01, 1, 100_000)
        return rates[second(k, rates).argmin()]

    label = "ex-best-exponential-proposal"
    right = {
        "variance": lambda k, rate: second(k, rate) - factorial(k) ** 2,
        "rate": lambda k: 1 / (k + 1),
    }
    accepts(label, right)
    accepts(label, right | {"rate": by_search})
    rejects(label, right | {"variance": second}, "subtract")
    rejects(label, right | {"rate": lambda k: 1 / k}, "too large")
    rejects(label, right | {"rate": lambda k: k + 1}, "reciprocal")


def test_a_rejection_loop_that_cannot_end_is_stopped():
    def by_global_rejection(age, k, size, rng):
        kept = []
        while len(kept) < size:
            x = np.random.weibull(k, 1000)  # noqa: NPY002
            kept.extend(x[x > age])
        return kept[:size]

    outcome, reason = grade("ex-old-machine", by_global_rejection, timeout=2)
    assert outcome == "wrong"
    assert "slow" in reason


def test_log_series():
    def by_table(u, theta, length=20_000, first=1):
        k = np.arange(1, length)
        return first + np.searchsorted(np.cumsum(theta**k / k), -u * np.log1p(-theta))

    def by_loop(u, theta):
        k = 0
        while u > 0:
            k += 1
            u += theta**k / k / np.log(1 - theta)
        return k

    label = "ex-log-series"
    accepts(label, by_table)
    accepts(label, by_loop)
    rejects(label, partial(by_table, first=0), "off by one")
    rejects(label, partial(by_table, length=1000), "however far")
    rejects(label, lambda u, theta: stats.logser.ppf(u, theta), "logser")


def wind(kappa, size, rng, bound=1, first=1, fresh=True):
    x = rng.uniform(-np.pi, np.pi, (size, 200))
    u = rng.random(x.shape if fresh else (size, 1))
    wait = np.argmax(bound * u <= np.exp(kappa * (np.cos(x) - 1)), axis=1)
    return np.column_stack([x[np.arange(size), wait], wait + first])


def test_count_the_attempts():
    def with_loops(kappa, size, rng):
        rows, attempts = [], 0
        while len(rows) < size:
            x, attempts = np.pi * (2 * rng.random() - 1), attempts + 1
            if rng.exponential() >= kappa * (1 - np.cos(x)):
                rows.append([x, attempts])
                attempts = 0
        return rows

    label = "ex-count-the-attempts"
    right = {"draws": wind, "constant": lambda k, mean: 2 * np.pi * np.exp(k) / mean}
    accepts(label, right)
    accepts(label, right | {"draws": with_loops})
    rejects(label, right | {"draws": partial(wind, first=0)}, "successful attempt")
    rejects(label, right | {"draws": partial(wind, bound=2)}, "least bound")
    rejects(label, right | {"draws": partial(wind, fresh=False)}, "fresh uniform")
    rejects(label, right | {"constant": lambda k, mean: np.exp(k) / mean}, "1/(2π)")


def stressed(mean, cov, level, size, rng, factor=sampling.covariance_factor):
    a, z = factor(cov), rng.standard_normal((size, len(mean)))
    z[:, 0] = special.ndtri(rng.random(size) * stats.norm.cdf(level, mean[0], a[0, 0]))
    return mean + z @ a.T


def test_stress_test():
    def by_regression(mean, cov, level, size, rng, carried=1):
        x, sd = rng.multivariate_normal(mean, cov, size), cov[0, 0] ** 0.5
        top = (level - mean[0]) / sd
        first = stats.truncnorm.rvs(-np.inf, top, mean[0], sd, size, random_state=rng)
        for row, value in zip(x, first):
            row[1:] += carried * (value - row[0]) * cov[0, 1:] / cov[0, 0]
            row[0] = value
        return x

    def clipped(mean, cov, level, size, rng):
        x = rng.multivariate_normal(mean, cov, size)
        x[:, 0] = np.minimum(x[:, 0], level)
        return x

    label = "ex-stress-test"
    accepts(label, stressed)
    accepts(label, by_regression)
    rejects(label, partial(by_regression, carried=0), "other coordinates too")
    rejects(label, partial(stressed, factor=np.linalg.cholesky), "singular")
    rejects(label, clipped, "Invert a uniform")
