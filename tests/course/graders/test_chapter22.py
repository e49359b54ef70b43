"""The graders of chapter 22 accept right answers and explain wrong ones."""

from functools import partial

import numpy as np
from scipy import optimize

from mclib import processes
from tests.course.graders.harness import accepts, rejects


def fraction(c, rho):
    return (c**0.5 + (2 * (1 - rho) * (1 + c)) ** 0.5) ** 2


def test_two_levels():
    label = "ex-two-levels"
    right = {"fraction": fraction, "correlation": lambda c: 0.5 + c**0.5 / (1 + c)}
    accepts(label, right)
    accepts(
        label,
        right
        | {
            "correlation": lambda c: optimize.brentq(
                lambda rho: fraction(c, rho) - 1, 0, 1
            )
        },
    )
    rejects(
        label,
        right | {"fraction": lambda c, rho: (c**0.5 + (2 - 2 * rho) ** 0.5) ** 2},
        "1 + c",
    )
    rejects(
        label, right | {"fraction": lambda c, rho: fraction(c, rho) ** 0.5}, "square"
    )
    rejects(label, right | {"correlation": lambda c: 0.5}, "break-even")


def pair(level, size, rng, rate, sigma, *, term=0.5, shared=True, stretch=2):
    def end(w, step):
        return (1 + rate * step + sigma * w + term * sigma**2 * (w**2 - step)).prod(0)

    step = 2.0**-level
    w = rng.normal(0, step**0.5, (2**level, size))
    other = w if shared else rng.normal(0, step**0.5, w.shape)
    return end(w, step), end(other[::2] + other[1::2], stretch * step)


def from_the_library(level, size, rng, rate, sigma):
    equation = (lambda t, x: rate * x), (lambda t, x: sigma * x), 1
    times = processes.grid(1, 2 ** (level - 1))
    return processes.coupled(*equation, times, size, rng, derivative=lambda t, x: sigma)


def test_multilevel_milstein():
    label = "ex-multilevel-milstein"
    accepts(label, pair)
    accepts(label, from_the_library)
    rejects(label, partial(pair, term=0), "Euler")
    rejects(label, partial(pair, shared=False), "not coupled")
    rejects(label, partial(pair, stretch=1), "coarse end points")
    rejects(label, lambda *given: (pair(*given)[0],) * 2, "coarse end points")


def test_random_level():
    label = "ex-random-level"
    accepts(label, lambda a, b, g: (g, min(b, 2 * a)) if g < min(b, 2 * a) else None)
    accepts(
        label,
        lambda a, b, g: (
            None if b <= g or 2 * a <= g else np.array([g, sorted([b, a + a])[0]])
        ),
    )
    rejects(label, lambda a, b, g: (g, b) if g < b else None, "square of the mean")
    rejects(label, lambda a, b, g: (g, min(b, 2 * a)), "should be None")
