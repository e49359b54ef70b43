"""The graders of chapter 22 accept right answers and explain wrong ones."""

from functools import partial

import numpy as np
from scipy import optimize

from mclib import multilevel, processes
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
    rejects(label, partial(pair, stretch=1), "step has length 1: use it in the drift")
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


def test_level_budget():
    label = "ex-level-budget"
    right = {"counts": [21_600, 1800, 225], "saving": 7.11, "exponent": 3}
    accepts(label, right)
    accepts(
        label, right | {"counts": 3600 * np.array([6, 0.5, 1 / 16]), "saving": 64 / 9}
    )
    rejects(label, right | {"counts": [1080, 90, 11.25]}, "0.05²")
    rejects(label, right | {"saving": 8 / 3}, "square of the sum")
    rejects(label, right | {"exponent": 2}, "β < γ")


def passes(power=2, priced=True, reuse=False, combine=np.linalg.norm):
    def estimator(draw, costs, target, rng):
        levels, prices = range(len(costs)), costs if priced else 1
        pilots = [np.subtract(*draw(level, 1000, rng)) for level in levels]
        sd = np.std(pilots, axis=1, ddof=1)
        counts = np.sum(sd * prices**0.5) * sd / prices**0.5 / target**power
        runs = [np.subtract(*draw(k, 1 + int(counts[k]), rng)) for k in levels]
        if reuse:
            runs = [np.concatenate(both) for both in zip(pilots, runs)]
        errors = [run.std() / len(run) ** 0.5 for run in runs]
        return sum(run.mean() for run in runs), combine(errors)

    return estimator


def test_multilevel_in_two_passes():
    def draw_by_draw(draw, costs, target, rng):
        def singly(level, size, rng):
            return np.hstack([draw(level, 1, rng) for _ in range(size)])

        return passes()(singly, costs, target, rng)

    def by_library(draw, costs, target, rng):
        found = multilevel.estimate(draw, target, max_level=len(costs) - 1, rng=rng)
        return found.value, found.stderr

    label = "ex-multilevel-in-two-passes"
    accepts(label, passes())
    accepts(label, draw_by_draw)
    rejects(label, passes(power=1), "target²")
    rejects(label, passes(priced=False), "cheapest allocation")
    rejects(label, passes(reuse=True), "fresh draws alone")
    rejects(label, passes(combine=sum), "take the root")
    rejects(label, by_library, "multilevel")


def nested(coarse, one_demand=True):
    def pairs(level, size, rng, m, s):
        demand = rng.normal(m, 1, (size, 1 if one_demand else 2**level))
        profits = demand + s * rng.standard_normal((size, 2**level))
        a, b = profits[:, ::2].mean(axis=1), profits[:, 1::2].mean(axis=1)
        return profits.mean(axis=1).clip(0), coarse(a, b)

    return pairs


def test_nested_multilevel():
    def both_halves(a, b):
        return (a.clip(0) + b.clip(0)) / 2

    def one_by_one(level, size, rng, m, s):
        fine, coarse, half = [], [], 2 ** (level - 1)
        for _ in range(size):
            profits = rng.normal(rng.normal(m), s, 2 * half).tolist()
            a, b = sum(profits[:half]) / half, sum(profits[half:]) / half
            fine.append(max((a + b) / 2, 0))
            coarse.append((max(a, 0) + max(b, 0)) / 2)
        return fine, coarse

    label = "ex-nested-multilevel"
    accepts(label, nested(both_halves))
    accepts(label, one_by_one)
    rejects(label, nested(lambda a, b: a.clip(0)), "both halves")
    rejects(label, nested(lambda a, b: ((a + b) / 2).clip(0)), "half as many")
    rejects(label, nested(both_halves, one_demand=False), "for one demand")
