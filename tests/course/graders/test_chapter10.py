"""Graders of chapter 10."""

from math import factorial

import numpy as np
from scipy import stats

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
