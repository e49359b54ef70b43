import itertools

import numpy as np
import pytest
from scipy import linalg, special, stats

from mclib import processes, qmc
from tests.course.graders.harness import accepts, rejects

SHIFT = {
    "shift": lambda x, rng: (x + rng.random(x.shape[1])) % 1,
    "variance": lambda n: 1 / (12 * n**2),
}


def test_random_shift():
    accepts("ex-random-shift", SHIFT)
    backwards = lambda x, rng: np.modf(x + 1 - rng.uniform(size=(1, x.shape[1])))[0]
    accepts("ex-random-shift", SHIFT | {"shift": backwards})


@pytest.mark.parametrize(
    ("part", "wrong", "reason"),
    [
        ("shift", lambda x, rng: x + rng.random(x.shape[1]), "leave the cube"),
        ("shift", lambda x, rng: (x + rng.random(x.shape)) % 1, "same vector"),
        ("shift", lambda x, rng: (x + rng.random()) % 1, "of its own"),
        ("shift", lambda x, rng: x, "law"),
        ("variance", lambda n: 1 / (12 * n), "independent points"),
        ("variance", lambda n: 1 / (12 * n**3), "a scramble"),
        ("variance", lambda n: 1 / n**2, "your variance"),
    ],
)
def test_wrong_shifts(part, wrong, reason):
    rejects("ex-random-shift", SHIFT | {part: wrong}, reason)


def completed(covariance, weights):
    factor = np.linalg.cholesky(covariance)
    first = factor.T @ weights / np.linalg.norm(factor.T @ weights)
    return factor @ np.column_stack([first, linalg.null_space(first[None])])


def by_regression(covariance, weights):
    first = covariance @ weights / np.sqrt(weights @ covariance @ weights)
    variances, axes = np.linalg.eigh(covariance - np.outer(first, first))
    return np.column_stack([first, axes[:, 1:] * np.sqrt(variances[1:])])


def test_best_direction():
    accepts("ex-best-direction", completed)
    accepts("ex-best-direction", by_regression)
    rejects("ex-best-direction", lambda c, w: np.linalg.cholesky(c), "later normals")
    rejects("ex-best-direction", lambda c, w: completed(c, w).T, "law has changed")
    rejects("ex-best-direction", lambda c, w: -completed(c, w), "sign")


def newton(c, a, strike, steps=20):
    root = np.zeros(len(c))
    for _ in range(steps):
        terms = c * np.exp(np.outer(root, a))
        root -= np.log(terms.sum(axis=1) / strike) * terms.sum(axis=1) / (terms @ a)
    return special.ndtr(-root)


def interpolated(c, a, strike):
    z = np.linspace(-9, 9, 20_001)
    return [special.ndtr(-np.interp(strike, np.exp(np.outer(z, a)) @ x, z)) for x in c]


def test_preintegrated_digital():
    label = "ex-preintegrated-digital"
    accepts(label, newton)
    accepts(label, interpolated)
    rejects(label, lambda *given: 1 - newton(*given), "below the strike")
    rejects(label, lambda *given: newton(*given, steps=1), "accurately")
    rejects(label, lambda c, a, strike: c.sum(axis=1) > strike, "accurately")


def test_how_many_scrambles():
    def width(n, r, a, quantile=lambda r: stats.t(r - 1).interval(0.95)[1]):
        return quantile(r) * r ** (a - 0.5) / n**a

    label, right = "ex-how-many-scrambles", {"half_width": width, "best": 5}
    accepts(label, right)
    accepts(label, right | {"best": min(range(2, 99), key=lambda r: width(1, r, 1))})
    normal = {"half_width": lambda *given: width(*given, lambda r: 1.96)}
    rejects(label, right | normal, "Student's")
    rejects(label, right | {"half_width": lambda n, r, a: width(n * r, r, a)}, "n/R")
    rejects(label, right | {"best": 2}, "times √R")


def scipy_points(n, d, rng):
    return stats.qmc.Sobol(d, rng=rng).random(n)


def replicated(points=scipy_points, pooled=False, quantile=stats.t.ppf):
    def randomised(h, d, m, replicates, rng):
        values = np.array([h(points(2**m, d, rng)) for _ in range(replicates)])
        error = stats.sem(values.ravel() if pooled else values.mean(axis=1))
        return values.mean(), error, quantile(0.975, replicates - 1) * error

    return randomised


def test_scrambles_with_an_error_bar():
    def point_by_point(h, d, m, replicates, rng):
        averages = []
        for _ in range(replicates):
            points = qmc.sobol(2**m, d, scramble=True, rng=rng)
            averages.append(sum(h(point) for point in points) / len(points))
        error = np.std(averages, ddof=1) / replicates**0.5
        return np.mean(averages), error, stats.t.isf(0.025, replicates - 1) * error

    def by_library(h, d, m, replicates, rng):
        found = qmc.estimate(h, d, replicates * 2**m, replicates=replicates, rng=rng)
        return found.value, found.stderr, found.half_width()

    label = "ex-scrambles-with-an-error-bar"
    accepts(label, replicated())
    accepts(label, point_by_point)
    rejects(label, replicated(pooled=True), "not from single values")
    rejects(label, replicated(quantile=lambda p, df: 1.96), "Student's")
    rejects(label, replicated(lambda n, d, rng: rng.random((n, d))), "not even")
    rejects(label, replicated(lambda n, d, rng: qmc.sobol(n, d)), "afresh")
    rejects(label, by_library, "estimate")


def by_halving(z, share=1 / 4):
    paths = []
    for normals in z:
        w, unused = [0, normals[0]], iter(normals[1:])
        while len(w) <= len(normals):
            sd, finer = (share / (len(w) - 1)) ** 0.5, [0]
            for left, right in itertools.pairwise(w):
                finer += [(left + right) / 2 + sd * next(unused), right]
            w = finer
        paths.append(w[1:])
    return paths


def test_bridge_construction():
    def by_cholesky(z):
        d = z.shape[1]
        order = np.array(sorted(range(1, d + 1), key=lambda j: -(j & -j)))
        factor = np.linalg.cholesky(np.minimum.outer(order, order) / d)
        return z @ factor[np.argsort(order)].T

    def by_library(z):
        times = np.arange(1, z.shape[1] + 1) / z.shape[1]
        return z @ processes.construction(times, "bridge").T

    label = "ex-bridge-construction"
    right = {
        "paths": by_halving,
        "unexplained": lambda d: 1 - 1.5 * (d + 1) / (2 * d + 1),
    }
    accepts(label, right)
    accepts(label, right | {"paths": by_cholesky})
    rejects(label, right | {"paths": lambda z: by_halving(z, 1 / 2)}, "Δ/4")
    steps = {"paths": lambda z: z.cumsum(axis=1) / z.shape[1] ** 0.5}
    rejects(label, right | steps, "end first")
    rejects(label, right | {"paths": by_library}, "processes")
    rejects(label, right | {"unexplained": lambda d: 1 / 4}, "squared correlation")
