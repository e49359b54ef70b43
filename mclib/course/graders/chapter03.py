"""Graders for chapter 3: integrals as means, and stable running sums."""

import math
import weakref
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, special

from mclib import Estimate
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_estimate,
    require_unbiased,
)


@grader(
    "ex-interval-integral",
    ready_made=("mclib.integrate", "mclib.estimate", "mclib.summarise"),
)
def interval_integral(answer: Any, rng: np.random.Generator) -> None:
    """Compare the value and the error with quadrature."""
    n = 20_000
    for h, a, b in ((np.sin, 0.5, 3.0), (np.exp, -2.0, 1.5)):
        what = f"your integral of {h.__name__} from {a} to {b}"
        value, stderr = as_array(answer(h, a, b, n, rng), 2, f"{what}, with its error,")
        y = (b - a) * h(a + (b - a) * (np.arange(10_000) + 0.5) / 10_000)
        error = y.std() / math.sqrt(n)
        hint = "Spread the points from a to b, and multiply their mean height by b - a."
        require_estimate(Estimate(value, error, n), y.mean(), what, hint=hint)
        hint = "It is the standard deviation of (b - a) h(X), over √n."
        require_close(stderr, error, "your standard error", rtol=0.05, hint=hint)


_BUDGETS = ((2.0, 0.01, 0.05), (0.6, 0.003, 0.002))


@grader("ex-price-of-a-guarantee", part="by_chebyshev")
def by_chebyshev(answer: Any, rng: np.random.Generator) -> None:
    hint = "Solve σ² / (n ε²) = α; you are given σ, and not σ²."
    for sigma, epsilon, alpha in _BUDGETS:
        found = answer["by_chebyshev"](sigma, epsilon, alpha)
        require_close(
            found,
            (sigma / epsilon) ** 2 / alpha,
            f"by_chebyshev{sigma, epsilon, alpha}",
            rtol=1e-4,
            hint=hint,
        )


@grader("ex-price-of-a-guarantee", part="by_normal")
def by_normal(answer: Any, rng: np.random.Generator) -> None:
    hint = "Each of the two tails gets α / 2, and the quantile is squared too."
    for sigma, epsilon, alpha in _BUDGETS:
        found = answer["by_normal"](sigma, epsilon, alpha)
        exact = (sigma / epsilon) ** 2 * special.chdtri(1, alpha)
        require_close(
            found, exact, f"by_normal{sigma, epsilon, alpha}", rtol=1e-4, hint=hint
        )


@grader("ex-ball-volume")
def ball_volume(answer: Any, rng: np.random.Generator) -> None:
    """Check the value, and that the error bar is that of n uniform points."""
    n = 50_000
    for d in (2, 3, 6):
        exact = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
        found = answer(d, n, rng)
        hint = "The cube has volume 2**d, and the ball has radius 1."
        require_estimate(found, exact, f"your volume for d = {d}", hint=hint)
        error = math.sqrt(exact * (2**d - exact) / n)
        hint = "The error scales with the cube's volume, as the value does."
        require_close(found.stderr, error, "your standard error", rtol=0.1, hint=hint)


def _variance_at(rate: float) -> float:
    moment = integrate.quad(lambda x: x * x * np.exp((rate - 2) * x), 0, np.inf)
    return float(moment[0]) / rate - 1


@grader("ex-improper-variance", part="variance")
def improper_variance(answer: Any, rng: np.random.Generator) -> None:
    """Compare with quadrature of the second moment."""
    for rate in (1.0, 0.3, 1.6, 1.9):
        found, exact = (
            as_number(answer["variance"](rate), "your variance"),
            _variance_at(rate),
        )
        hint = "The second moment is the integral of h²/g."
        if math.isclose(found, exact + 1, rel_tol=1e-6):
            hint = "That is the second moment: subtract the squared mean."
        require_close(found, exact, f"your variance at rate {rate}", hint=hint)
    for rate in (3.0, 2.0):
        require(
            answer["variance"](rate) == math.inf,
            f"at rate {rate}, does the integral of h²/g converge?",
        )


@grader("ex-improper-variance", part="best rate")
def best_rate(answer: Any, rng: np.random.Generator) -> None:
    best = min(np.arange(1, 20) / 10, key=_variance_at)
    require_close(
        answer["best rate"],
        best,
        "your best rate",
        rtol=0.01,
        hint="Maximise the logarithm of the denominator.",
    )


@grader("ex-correlated-draws", part="mse")
def correlated_error(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the mean entry of the covariance matrix."""
    hint = "Of the n² terms, n equal σ² and the other n(n - 1) equal ρσ²."
    for sigma, rho, n in ((3.0, 0.2, 5), (0.5, 0.01, 40)):
        covariances = sigma**2 * np.where(np.eye(n), 1, rho)
        require_close(
            answer["mse"](sigma, rho, n),
            covariances.mean(),
            f"mse{sigma, rho, n}",
            hint=hint,
        )


@grader("ex-correlated-draws", part="worth")
def correlated_worth(answer: Any, rng: np.random.Generator) -> None:
    hint = "Set the limit of the mean squared error equal to σ² / m, and solve for m."
    for rho in (0.001, 0.25):
        require_close(answer["worth"](rho), 1 / rho, f"worth({rho})", hint=hint)


class _Watched(float):
    """A number that can be weakly referenced, to see whether it is being kept."""


def _values_kept(answer: Any, rng: np.random.Generator) -> int:
    """Return how many of a stream's values are still held when it runs out."""
    handed_out: list[weakref.ref[_Watched]] = []
    kept: list[bool] = []

    def stream() -> Iterator[tuple[float, ...]]:
        for _ in range(100):
            pair = tuple(map(_Watched, rng.random(2)))
            handed_out.extend(map(weakref.ref, pair))
            yield pair
        kept.extend(reference() is not None for reference in handed_out)

    answer(stream())
    return sum(kept)


@grader("ex-running-covariance")
def running_covariance(answer: Any, rng: np.random.Generator) -> None:
    """Feed an iterator that can be read once, near zero and far from it."""
    for offset, n in ((0.0, 10), (5.0, 200), (1e9, 200)):
        x = np.arange(n) / n + rng.random(n) / n
        pairs = np.column_stack([x, 3 * x + rng.random(n) / 10]) + offset
        found = as_number(answer(map(tuple, pairs.tolist())), "your covariance")
        exact = np.cov(pairs.T)[0, 1]
        hint = "Multiply one deviation from the old mean by one from the new mean."
        if offset > 1e6:
            hint = "Sums of products cancel in floating point: subtract means first."
        elif math.isclose(found, exact * (n - 1) / n):
            hint = "Divide by n - 1."
        what = f"your covariance of values near {offset:g}"
        require_close(found, exact, what, rtol=1e-4, hint=hint)
    require(
        _values_kept(answer, rng) < 20,
        "the value is right, but you store the pairs: keep only running totals",
    )


@grader("ex-helium-integral")
def helium_integral(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the closed form, and bound the spread."""
    hint = (
        "Divide by the density of all six coordinates, constants included, and give "
        "it tails no lighter than the integrand's."
    )
    for z in (1.7, 2.8):
        exact, what = 5 * math.pi**2 / (8 * z**5), f"your values for z = {z}"
        sampler = partial(lambda z, n: answer(z, n, rng), z)
        values = require_unbiased(sampler, exact, 10_000, what, hint=hint)
        # A median, since one close pair of electrons can inflate a sample's spread.
        spread = np.median(values.reshape(5, -1).std(axis=1)) / exact
        require(
            spread < 4,
            f"{what} have a standard deviation {spread:.1f} times their mean: let the "
            "width of your density follow 1 / z",
        )
