import numpy as np
import pytest
from scipy import stats

from mclib import mcmc
from tests.course.graders.harness import accepts, rejects


def walk(power=1, stretch=1, thrifty=False):
    def sampler(logpdf, x, step, n, rng):
        draws = []
        while len(draws) < n:
            y = x + stretch * step * rng.normal()
            accept = rng.random() < np.exp(power * (logpdf(y) - logpdf(x)))
            x = y if accept else x
            if accept or not thrifty:
                draws.append(x)
        return draws

    return sampler


def departures(pi, kernel):
    return pi * (1 - np.diag(kernel))


def law_of_moves(pi, kernel):
    np.fill_diagonal(kernel, 0)
    return mcmc.stationary_law(kernel / kernel.sum(axis=1, keepdims=True))


def sweep(x, y, rho, rng):
    x = rng.normal(rho * y, np.sqrt(1 - rho**2))
    return x, rng.normal(rho * x, np.sqrt(1 - rho**2))


def stale_sweep(x, y, rho, rng):
    return rng.normal(rho * np.array([y, x]), np.sqrt(1 - rho**2))


def narrow_sweep(x, y, rho, rng):
    x = rng.normal(rho * y, 1 - rho**2)
    return x, rng.normal(rho * x, 1 - rho**2)


def by_densities(logpdf, x, y, s):
    back, forth = stats.lognorm(s, scale=y).pdf(x), stats.lognorm(s, scale=x).pdf(y)
    return min(1, np.exp(logpdf(y) - logpdf(x)) * back / forth)


def with_power(power):
    return lambda f, x, y, s: min(1, np.exp(f(y) - f(x)) * (y / x) ** power)


THRIFTY, MULTIPLY, RIDGE = (
    "ex-thrifty-sampler",
    "ex-multiplicative-walk",
    "ex-gibbs-ridge",
)
RIGHT = {
    THRIFTY: {"sampler": walk(), "law": law_of_moves},
    MULTIPLY: {"acceptance": with_power(1), "mean": lambda k: k - 1},
    RIDGE: {"sweep": sweep, "tau": lambda r: (1 + r**2) / (1 - r**2)},
}


@pytest.mark.parametrize(
    ("label", "changes"),
    [
        *((label, {}) for label in RIGHT),
        (THRIFTY, {"law": lambda pi, p: departures(pi, p) / departures(pi, p).sum()}),
        (MULTIPLY, {"acceptance": by_densities}),
        (RIDGE, {"tau": lambda r: 1 + 2 * np.sum(r ** (2 * np.arange(1, 5000)))}),
    ],
)
def test_right_answers(label, changes):
    accepts(label, RIGHT[label] | changes)


@pytest.mark.parametrize(
    ("label", "changes", "reason"),
    [
        (THRIFTY, {"sampler": walk(thrifty=True)}, "never repeats"),
        (THRIFTY, {"sampler": walk(power=0.1)}, "law of your draws"),
        (THRIFTY, {"sampler": walk(stretch=2)}, "acceptance rates"),
        (THRIFTY, {"law": lambda pi, p: pi}, "target itself"),
        (THRIFTY, {"law": departures}, "normalise"),
        (MULTIPLY, {"acceptance": with_power(0)}, "not symmetric"),
        (MULTIPLY, {"acceptance": with_power(-1)}, "upside down"),
        (MULTIPLY, {"mean": lambda k: k + 1}, "which target"),
        (RIDGE, {"sweep": stale_sweep}, "new x, not the old"),
        (RIDGE, {"sweep": narrow_sweep}, "sqrt"),
        (RIDGE, {"tau": lambda r: (1 + r) / (1 - r)}, "two updates"),
    ],
)
def test_wrong_answers(label, changes, reason):
    rejects(label, RIGHT[label] | changes, reason)
