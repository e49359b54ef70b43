import numpy as np
import pytest
from scipy import linalg, special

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
