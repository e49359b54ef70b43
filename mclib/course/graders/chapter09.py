"""Graders for chapter 9: limit theorems."""

from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import as_array, as_number, grader, require, require_close


@grader("ex-log-odds")
def log_odds(answer: Any, rng: np.random.Generator) -> None:
    """Check the limit variance, and the slope of the stabilising function."""
    step = 1e-5
    for p in (0.1, 0.35, 0.8):
        draw_variance = p * (1 - p)
        found = as_number(answer["variance"](p), f"your variance for p = {p}")
        require(not np.isclose(found, 1), "the derivative enters the variance squared")
        require_close(
            found,
            1 / draw_variance,
            f"your variance for p = {p}",
            hint="Multiply the variance of one trial by the squared derivative.",
        )
        below, above = (as_number(answer["stabiliser"](p + s)) for s in (-step, step))
        require(above > below, "your stabiliser should be increasing")
        require_close(
            ((above - below) / (2 * step)) ** 2 * draw_variance,
            1,
            f"the limit variance under your stabiliser at p = {p}",
            rtol=1e-4,
            hint="Solve g'(p)² p (1 - p) = 1, constant factor included.",
        )


@grader("ex-deviation-interval")
def deviation_interval(answer: Any, rng: np.random.Generator) -> None:
    """Compare the interval with the asymptotic one, for three shapes of law."""
    n = 50_000
    for name, sample, level in (
        ("normal", rng.normal(5, 3, n), 0.95),
        ("uniform", rng.uniform(2, 12, n), 0.8),
        ("exponential", rng.exponential(0.2, n), 0.99),
    ):
        low, high = as_array(answer(sample.copy(), level), 2, "your interval")
        require(low <= high, "return the lower end first")
        s = sample.std(ddof=1)
        stderr = s * np.sqrt((stats.kurtosis(sample) + 2) / (4 * n))
        z = stats.norm.ppf((1 + level) / 2)
        require(
            abs((low + high) / 2 - s) < 0.2 * z * stderr,
            "your interval should be centred on the sample standard deviation",
        )
        half = (high - low) / 2
        for slip, reason in (
            (stats.norm.ppf((3 + level) / 4) * stderr, "the risk was halved twice"),
            (stats.norm.ppf(level) * stderr, "each tail should get half the risk"),
            (z * s / np.sqrt(2 * n), "s / √(2n) holds for normal draws only"),
        ):
            mistaken = np.isclose(half, slip, rtol=0.01)
            require(not mistaken or np.isclose(half, z * stderr, rtol=0.05), reason)
        require_close(
            half,
            z * stderr,
            f"your half-width for {name} draws at level {level}",
            rtol=0.05,
            hint="Carry the error of the variance through the square root.",
        )


@grader("ex-flat-delta")
def flat_delta(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the chi-squared law of one degree of freedom, rescaled."""
    for x, sigma in ((0.3, 1.0), (2.0, 3.0), (0.05, 0.5)):
        found = as_number(answer(x, sigma), f"your value at x = {x}")
        require(
            not np.isclose(found, stats.chi2.cdf(x / sigma**2, 1)),
            "1 - cos x is close to x²/2: the factor 1/2 is missing",
        )
        require_close(
            found,
            stats.chi2.cdf(2 * x / sigma**2, 1),
            f"your value at x = {x}, sigma = {sigma}",
            hint="The limit is a multiple of σ²Z², and Z may have either sign.",
        )
