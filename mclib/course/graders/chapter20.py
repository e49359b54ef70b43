"""Graders for chapter 20: randomised points and smooth payoffs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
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


@grader("ex-how-many-scrambles", part="half_width")
def half_width(answer: Any, _rng: np.random.Generator) -> None:
    for n, replicates, a in ((1024, 4, 1.0), (600, 20, 0.5), (96, 3, 1.5)):
        what = f"your half-width for n = {n}, R = {replicates}, a = {a}"
        found = as_number(answer["half_width"](n, replicates, a), what)
        stderr = (n / replicates) ** -a / np.sqrt(replicates)
        require(
            not np.isclose(found, 1.96 * stderr, rtol=1e-3, atol=0),
            f"{what} uses the normal quantile: so few averages need Student's",
        )
        hint = "Each scramble has n/R points, and there are R - 1 degrees of freedom."
        right = stats.t.ppf(0.975, replicates - 1) * stderr
        require_close(found, right, what, rtol=1e-3, hint=hint)


@grader("ex-how-many-scrambles", part="best")
def best_replicates(answer: Any, _rng: np.random.Generator) -> None:
    counts = np.arange(2, 65)
    best = counts[np.argmin(stats.t.ppf(0.975, counts - 1) * np.sqrt(counts))]
    hint = "Minimise Student's quantile times √R."
    require_close(answer["best"], best, "your R", hint=hint)


@grader("ex-scrambles-with-an-error-bar", ready_made=("mclib.qmc.estimate",))
def scrambles_with_an_error_bar(answer: Any, rng: np.random.Generator) -> None:
    asked: list[NDArray[np.float64]] = []

    def h(u: Any) -> Any:
        asked.append(np.atleast_2d(as_array(u, None, "the argument of h")))
        return np.exp(np.sum(u, axis=-1))

    for d, m, replicates in ((3, 5, 4), (2, 3, 300)):
        asked.clear()
        found = as_array(answer(h, d, m, replicates, rng), 3, "your three numbers")
        require(len(asked), "you never call h")
        points = np.concatenate(asked)
        require(
            points.shape == (replicates * 2**m, d),
            f"h should see {replicates} scrambles of 2**{m} points in {d} dimensions, "
            f"but its arguments add up to the shape {points.shape}",
        )
        nets = points.reshape(replicates, 2**m, d)
        require(
            np.sort(np.floor(nets * 2**m), axis=1) == np.arange(2**m)[:, None],
            "your points are not even: each replicate must be one whole scramble of "
            "the first 2**m Sobol' points",
        )
        averages = np.exp(nets.sum(axis=2)).mean(axis=1)
        require(np.ptp(averages) > 0, "your replicates are equal: scramble each afresh")
        error = stats.sem(averages)
        require_close(found[0], averages.mean(), "your estimate")
        hint = "Take it from the R averages, with ddof=1, and not from single values."
        require_close(found[1], error, "your standard error", hint=hint)
        hint = "Use Student's 0.975 quantile, with R - 1 degrees of freedom."
        half = stats.t.ppf(0.975, replicates - 1) * error
        require_close(found[2], half, "your half-width", rtol=1e-4, hint=hint)
    require_law(nets[:, 0, 0], stats.uniform(), "the first point of each scramble")


@grader("ex-random-shift", part="shift")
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
            hint="Each coordinate needs a uniform number of its own.",
        )


@grader("ex-random-shift", part="variance")
def shifted_variance(answer: Any, _rng: np.random.Generator) -> None:
    for n in (2, 7, 64):
        found = as_number(answer["variance"](n), f"your variance for n = {n}")
        for power, owner in ((1, "independent points"), (3, "a scramble")):
            require(
                not np.isclose(found, 1 / (12 * n**power), atol=0),
                f"that is the variance for {owner}; after a shift, all the points sit "
                "at the same place within their intervals",
            )
        require_close(found, 1 / (12 * n**2), f"your variance for n = {n}")


@grader("ex-bridge-construction", part="paths", ready_made=("mclib.processes",))
def bridge_paths(answer: Any, rng: np.random.Generator) -> None:
    for d in (2, 8, 32):
        what, times = f"your paths for d = {d}", np.arange(1, d + 1) / d
        shapes = as_array(answer["paths"](np.eye(d)), (d, d), what)
        z = rng.standard_normal((3, d))
        require(
            np.allclose(as_array(answer["paths"](z.copy()), z.shape, what), z @ shapes),
            f"{what} are not linear in z: take all their randomness from z",
        )
        require(
            np.allclose(shapes.T @ shapes, np.minimum.outer(times, times)),
            f"{what} do not have the covariance min(s, t): a midpoint has variance "
            "Δ/4 about its chord, and each needs a normal of its own",
        )
        require(shapes[0, -1] > -0.5, f"{what} should end at z[:, 0], not at minus it")
        for known in 2 ** np.arange(d.bit_length() - 1):
            gap = d // known
            require(
                np.abs(shapes[known:, gap - 1 :: gap]) < 1e-9,
                f"in {what}, the first {known} normal(s) should fix the path at every "
                f"multiple of 1/{known}: set the end first, and then halve",
            )


@grader("ex-bridge-construction", part="unexplained")
def bridge_unexplained(answer: Any, _rng: np.random.Generator) -> None:
    for d in (2, 8, 64):
        times, what = np.arange(1, d + 1) / d, f"your share for d = {d}"
        explained = times.sum() ** 2 / np.minimum.outer(times, times).sum()
        found = as_number(answer["unexplained"](d), what)
        require(not np.isclose(found, explained), f"{what} is the share explained")
        hint = "Take 1 less the squared correlation of the average with W(1)."
        require_close(found, 1 - explained, what, hint=hint)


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
            hint="Solve for the root accurately in each row; do not simulate Z.",
        )


def _root(c: Any, a: Any, strike: float) -> float:
    return float(optimize.brentq(lambda z: c @ np.exp(a * z) - strike, -40, 40))
