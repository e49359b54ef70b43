"""Chapter 6's graders, on right answers and on typical mistakes."""

import numpy as np
import pytest
from scipy import optimize, stats

from tests.course.graders.harness import accepts, rejects


def by_end_points(length, size, rng):
    angle = rng.uniform(0, 2 * np.pi, size)
    head = rng.random((2, size)) + length * np.array([np.cos(angle), np.sin(angle)])
    return np.any(np.floor(head) != 0, axis=0)


def by_distances(length, size, rng, families=2):
    angle = rng.uniform(0, np.pi / 2, size)
    reach = length * np.array([np.cos(angle), np.sin(angle)])
    return np.any((rng.random((2, size)) < reach)[:families], axis=0).astype(int)


NEEDLE = {
    "probability": lambda length: length * (4 - length) / np.pi,
    "throws": by_end_points,
    "worth": 1.5 * (np.pi - 2) / (np.pi - 3),
}


def test_needle_accepts_either_simulation():
    accepts("ex-needle-on-tiles", NEEDLE)
    accepts("ex-needle-on-tiles", NEEDLE | {"throws": by_distances, "worth": 12.1})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"probability": lambda length: 4 * length / np.pi}, "twice"),
        ({"throws": lambda *args: by_distances(*args, families=1)}, "both families"),
        ({"worth": 3.48}, "squared relative errors"),
    ],
)
def test_needle_rejects(mistake, reason):
    rejects("ex-needle-on-tiles", NEEDLE | mistake, reason)


def by_scipy(hits, n):
    return stats.binomtest(hits, n).proportion_ci(method="wilson")


def by_formula(hits, n, z=1.96):
    half = z * np.sqrt(hits * (n - hits) / n + z**2 / 4)
    return (hits + z**2 / 2 + np.array([-half, half])) / (n + z**2)


def usual(hits, n):
    half = 1.96 * np.sqrt(hits * (n - hits) / n**3)
    return hits / n - half, hits / n + half


def test_wilson_accepts_scipy_and_the_formula():
    accepts("ex-wilson-interval", by_scipy)
    accepts("ex-wilson-interval", by_formula)


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (usual, "no width"),
        (lambda hits, n: by_formula(hits, n)[::-1], "lower end first"),
        (lambda hits, n: by_formula(hits, n, z=1.645), "quadratic"),
    ],
)
def test_wilson_rejects(answer, reason):
    rejects("ex-wilson-interval", answer, reason)


BUDGET = {
    "largest_b": lambda n, epsilon: np.sqrt(np.log(1 + n * epsilon**2)),
    "share": lambda b, n: stats.norm.cdf(stats.norm.isf(1 / n) - b),
}


def test_budget_accepts_a_formula_or_a_root():
    def by_root(n, epsilon):
        return optimize.brentq(lambda b: np.expm1(b**2) / n - epsilon**2, 0, 10)

    accepts("ex-tough-case-budget", BUDGET)
    accepts("ex-tough-case-budget", BUDGET | {"largest_b": by_root})


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ({"largest_b": lambda n, epsilon: np.log1p(n * epsilon**2)}, "relative error"),
        ({"share": lambda b, n: 1 - BUDGET["share"](b, n)}, "misses"),
        ({"share": lambda b, n: 1 - 1 / n}, "centre"),
    ],
)
def test_budget_rejects(mistake, reason):
    rejects("ex-tough-case-budget", BUDGET | mistake, reason)
