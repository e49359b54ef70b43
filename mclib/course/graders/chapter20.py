"""Graders for chapter 20: randomised points and smooth payoffs."""

from typing import Any

import numpy as np
from scipy import optimize, special, stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
)


@grader("ex-random-shift")
def random_shift(answer: Any, rng: np.random.Generator) -> None:
    for shape in ((5, 2), (3, 3)):
        points = rng.random(shape)
        copies = np.array(
            [
                as_array(answer["shift"](points.copy(), rng), shape, "your points")
                for _ in range(1000)
            ]
        )
        require(
            (copies >= 0) & (copies < 1),
            "some of your points leave the cube: keep the fractional parts",
        )
        moves = copies - points
        require(
            np.abs(np.sin(np.pi * (moves - moves[:, :1]))) < 1e-9,
            "your points move by different amounts, which destroys their evenness: "
            "add the same vector to all of them",
        )
        require_law(copies[:, 0, 0], stats.uniform(), "your first point")
        require_covariance(
            moves[:, 0] % 1,
            np.eye(shape[1]) / 12,
            "your shifts",
            hint="each coordinate needs a uniform number of its own",
        )
    for n in (2, 7, 64):
        found = as_number(answer["variance"](n), f"your variance for n = {n}")
        for power, owner in ((1, "independent points"), (3, "a scramble")):
            require(
                not np.isclose(found, 1 / (12 * n**power), atol=0),
                f"that is the variance for {owner}; after a shift, all the points sit "
                "at the same place within their intervals",
            )
        require_close(found, 1 / (12 * n**2), f"your variance for n = {n}")


@grader("ex-best-direction")
def best_direction(answer: Any, rng: np.random.Generator) -> None:
    times = np.arange(1, 7) / 6
    brownian, root = np.minimum.outer(times, times), rng.standard_normal((4, 9))
    weights = rng.standard_normal(4)
    for covariance, w in (
        (brownian, np.full(6, 1 / 6)),
        (brownian, np.eye(6)[-1]),
        (root @ root.T, weights),
        (root @ root.T, -weights),
    ):
        found = answer(covariance.copy(), w.copy())
        matrix = as_array(found, covariance.shape, "your matrix")
        require(
            np.allclose(matrix @ matrix.T, covariance),
            "A Aᵀ is not the covariance, so the law has changed: multiply a factor by "
            "an orthogonal matrix, on the right",
        )
        loadings = w @ matrix
        require(
            np.abs(loadings[1:]) < 1e-7,
            "the weighted sum still depends on later normals: Aᵀw must vanish after "
            "its first entry",
        )
        require(loadings[0] > 0, "the weighted sum falls as Z₁ rises: change the sign")


@grader("ex-preintegrated-digital")
def preintegrated_digital(answer: Any, rng: np.random.Generator) -> None:
    for d, steepest, strike in ((1, 0.3, 100.0), (12, 0.4, 110.0), (5, 2.0, 60.0)):
        a = steepest * np.arange(1, d + 1) / d
        c = 100 / d * rng.uniform(0.6, 1.4, (6, d))
        exact = special.ndtr([-_root(row, a, strike) for row in c])
        found = as_array(answer(c.copy(), a.copy(), strike), len(c), "your chances")
        require(
            not np.allclose(found, 1 - exact, atol=1e-3),
            "that is the chance of ending below the strike; the option pays when Z is "
            "above the root",
        )
        require_close(
            found,
            exact,
            f"your chances for d = {d}",
            atol=1e-6,
            hint="solve for the root accurately in each row; do not simulate Z",
        )


def _root(c: Any, a: Any, strike: float) -> float:
    return float(optimize.brentq(lambda z: c @ np.exp(a * z) - strike, -40, 40))
