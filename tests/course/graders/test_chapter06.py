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
        ({"throws": lambda *args: np.sort(by_distances(*args))}, "sorted"),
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


def test_plan_a_rare_run():
    label = "ex-plan-a-rare-run"
    right = {
        "draws_for": lambda p, r: (1 / p - 1) / r**2,
        "clean_tests": lambda limit: 3 / limit,
    }
    accepts(label, right)
    accepts(
        label, right | {"clean_tests": lambda p: np.ceil(np.log(0.05) / np.log1p(-p))}
    )
    rejects(label, right | {"draws_for": lambda p, r: p * (1 - p) / r**2}, "relative")
    rejects(label, right | {"clean_tests": lambda limit: 1 / limit}, "3 / n")


def test_largest_share():
    def by_loop(values):
        mean = sum(values) / len(values)
        squares = [(y - mean) ** 2 for y in values]
        return max(squares) / sum(squares)

    label = "ex-largest-share"
    accepts(label, by_loop)
    accepts(label, lambda y: abs(y - y.mean()).max() ** 2 / y.var() / y.size)
    rejects(
        label, lambda y: (y.max() - y.mean()) ** 2 / y.var() / y.size, "either side"
    )
    rejects(label, lambda y: max(y**2) / sum(y**2), "deviations")


def test_measure_coverage():
    def shares(rows, truth, z):
        t = (rows.mean(axis=1) - truth) / stats.sem(rows, axis=1)
        return np.array([np.mean(t < -z), np.mean(t > z)])

    def at_once(draw, truth, n, runs, rng, z=1.96):
        return shares(draw(n * runs, rng).reshape(runs, n), truth, z)

    def by_loop(draw, truth, n, runs, rng):
        return shares(np.array([draw(n, rng) for _ in range(runs)]), truth, 1.96)

    label = "ex-measure-coverage"
    accepts(label, at_once)
    accepts(label, by_loop)
    rejects(label, lambda *given: at_once(*given)[::-1], "that share first")
    rejects(label, lambda *given: at_once(*given, z=1), "half-width")
    rejects(label, lambda *given: at_once(*given) * given[3], "not counts")


def test_two_stage_run():
    def staged(draw, half_width, rng, z=1.96, reuse=False):
        pilot = draw(1000, rng)
        n = int((z * pilot.std() / half_width) ** 2) + 1
        main = np.append(pilot, draw(n - 1000, rng)) if reuse else draw(n, rng)
        return main.mean(), n

    def by_loop(draw, half_width, rng):
        n = int(np.ceil(1.96**2 * np.var(draw(1000, rng), ddof=1) / half_width**2))
        return sum(draw(1, rng)[0] for _ in range(n)) / n, n

    label = "ex-two-stage-run"
    accepts(label, staged)
    accepts(label, by_loop)
    rejects(label, lambda *given: staged(*given, z=1), "1.96")
    rejects(label, lambda *given: staged(*given, reuse=True), "fresh")
