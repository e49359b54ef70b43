"""Graders for chapter 9: limit theorems."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, stats

from mclib._types import Floats
from mclib.course.grading import as_array, as_number, grader, require, require_close

Curve = Callable[[float], float]


@grader("ex-fading-lamp", part="between")
def dark_between(answer: Any, rng: np.random.Generator) -> None:
    """Multiply the chances of darkness one by one."""
    for n, m in ((1, 2), (3, 10), (7, 50)):
        require_close(
            answer["between"](n, m),
            math.prod(1 - 1 / k**2 for k in range(n + 1, m + 1)),
            f"your probability for n = {n} and m = {m}",
            hint="The product of 1 - 1/k² runs from k = n + 1 to k = m, both included.",
        )


@grader("ex-fading-lamp", part="for_ever")
def dark_for_ever(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the limit of the product."""
    for n in (1, 4, 30):
        what = f"your probability for n = {n}"
        hint = "Let m tend to infinity in the first part."
        require_close(answer["for_ever"](n), n / (n + 1), what, rtol=1e-4, hint=hint)


@grader("ex-carry-the-error", ready_made=("mclib.delta_method",))
def carry_the_error(answer: Any, rng: np.random.Generator) -> None:
    """Try rising and falling functions with known slopes, at three scales."""
    cases: tuple[tuple[str, Curve, Curve, float], ...] = (
        ("x³", lambda x: x**3, lambda x: 3 * x**2, 2.0),
        ("1/x", lambda x: 1 / x, lambda x: x**-2, 0.3),
        ("1/x", lambda x: 1 / x, lambda x: x**-2, 1e-9),
        ("log x", np.log, lambda x: 1 / x, 1e12),
    )
    for name, g, slope, scale in cases:
        sample = scale * rng.uniform(0.5, 1.5, 5000)
        where = f"for g(x) = {name} and a sample near {scale:g}"
        value, error = as_array(answer(g, sample.copy()), 2, f"your pair {where}")
        hint = "Apply g to the mean of the sample, not to each draw."
        require_close(value, g(sample.mean()), f"your value {where}", hint=hint)
        require(error >= 0, f"your error {where} is negative: use the slope's size")
        require_close(
            error,
            slope(sample.mean()) * stats.sem(sample),
            f"your standard error {where}",
            rtol=0.02,
            atol=0,
            hint="It is the slope times the standard error of the mean. Find the "
            "slope with a step that suits the scale of the sample.",
        )


@grader("ex-log-odds", part="variance")
def log_odds_variance(answer: Any, rng: np.random.Generator) -> None:
    """Check the limit variance."""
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


@grader("ex-log-odds", part="stabiliser")
def stabiliser(answer: Any, rng: np.random.Generator) -> None:
    """Check the slope of the stabilising function."""
    step = 1e-5
    for p in (0.1, 0.35, 0.8):
        draw_variance = p * (1 - p)
        below, above = (as_number(answer["stabiliser"](p + s)) for s in (-step, step))
        require(above > below, "your stabiliser should be increasing")
        require_close(
            ((above - below) / (2 * step)) ** 2 * draw_variance,
            1,
            f"the limit variance under your stabiliser at p = {p}",
            rtol=1e-4,
            hint="Solve g'(p)² p (1 - p) = 1, constant factor included.",
        )


WAGERS = ((1.0, 0.5, 0.4), (0.3, 0.9, 0.6))


def _log_factors(f: float, gain: float, loss: float) -> Floats:
    return np.log([1 + f * gain, 1 - f * loss])


@grader("ex-growth-of-a-wager", part="rate")
def growth_rate(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the mean of the logarithm of one round's factor."""
    for wager in WAGERS:
        what = f"your rate for (f, gain, loss) = {wager}"
        hint = "It is the mean of the logarithm, not the logarithm of the mean."
        exact = _log_factors(*wager).mean()
        require_close(answer["rate"](*wager), exact, what, hint=hint)


@grader("ex-growth-of-a-wager", part="fraction")
def best_fraction(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a search."""
    for _, gain, loss in WAGERS:
        best = optimize.minimize_scalar(
            lambda f: -_log_factors(f, gain, loss).mean(), bounds=(0, 1)
        )
        what = f"your fraction for gain {gain} and loss {loss}"
        hint = "Maximise the product of the two factors, which is a parabola in f."
        require_close(
            answer["fraction"](gain, loss), best.x, what, rtol=2e-3, hint=hint
        )


@grader("ex-growth-of-a-wager", part="ahead")
def chance_ahead(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the normal law of the sum of the logarithms."""
    for wager, n in zip(WAGERS, (50, 400)):
        logs = _log_factors(*wager)
        require_close(
            answer["ahead"](*wager, n),
            stats.norm.sf(0, n * logs.mean(), math.sqrt(n) * logs.std()),
            f"your chance for (f, gain, loss) = {wager} and n = {n}",
            hint="The mean of a sum grows like n, and its standard deviation like √n.",
        )


@grader("ex-deviation-interval")
def deviation_interval(answer: Any, rng: np.random.Generator) -> None:
    """Compare the interval with the asymptotic one, for three shapes of law."""
    n = 50_000
    for name, sample, level in (
        ("normal", rng.normal(5, 3, n), 0.95),
        ("uniform", rng.uniform(2, 12, n), 0.8),
        ("exponential", rng.exponential(0.2, n), 0.99),
        ("normal", rng.normal(-2, 0.5, n), 0.6),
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
            (1.96 * stderr, f"1.96 is the quantile for the level 0.95, not {level}"),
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


def _jackknife_error(x: Floats, y: Floats) -> float:
    """Return the standard error of a correlation, by leaving out each pair in turn."""
    columns = np.array([x, y, x * x, y * y, x * y])
    a, b, aa, bb, ab = (columns.sum(axis=1, keepdims=True) - columns) / (len(x) - 1)
    without_one = (ab - a * b) / np.sqrt((aa - a * a) * (bb - b * b))
    return float(without_one.std() * math.sqrt(len(x) - 1))


@grader("ex-correlation-error")
def correlation_error(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the jackknife, which needs no derivative."""
    n = 20_000
    for name, rho, loudness in (
        ("normal pairs", 0.6, 1.0),
        ("pairs with heavy tails", -0.8, rng.choice([1, 1, 1, 1, 4], n)),
    ):
        first, other = loudness * rng.standard_normal((2, n))
        x, y = 5 + 3 * first, 0.2 * (rho * first + math.sqrt(1 - rho**2) * other) - 1
        what = f"your standard error for {name}"
        found, exact = (
            as_number(answer(x.copy(), y.copy()), what),
            _jackknife_error(x, y),
        )
        normal = (1 - np.corrcoef(x, y)[0, 1] ** 2) / math.sqrt(n)
        require(
            normal > 0.7 * exact or not math.isclose(found, normal, rel_tol=0.02),
            "(1 - ρ²) / √n holds for normal pairs only",
        )
        hint = (
            "Standardise both arrays. The two standard deviations are estimated "
            "too, so the means of X² and Y² enter the tangent plane."
        )
        require_close(found, exact, what, rtol=0.04, hint=hint)
