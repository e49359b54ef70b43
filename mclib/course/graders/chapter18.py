"""Graders for chapter 18: processes and interpolation."""

from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    require_variance,
)

_DRAWS = 20_000


@grader("ex-volatility-calendar")
def volatility_calendar(answer: Any, rng: np.random.Generator) -> None:
    """Check the lognormal law at horizons on, between and before the dates."""
    usual = np.array([[0.5, 0.75, 2.0], [0.2, 1.2, 0.4]])
    spike = np.array([[0.51372, 0.51382, 2.0], [0.2, 60, 0.4]])  # a grid steps over it
    cases = (2.0, 0.1, usual), (0.6, -0.3, usual), (0.25, 0.5, usual), (2.0, 0, spike)
    for t, b, (dates, vols) in cases:
        what = f"your prices for T = {t}"
        drawn = answer(t, b, dates.copy(), vols.copy(), _DRAWS, rng)
        prices = as_array(drawn, _DRAWS, what)
        require(prices > 0, f"{what} should all be positive: step the logarithm")
        v = np.diff(np.minimum(dates, t), prepend=0) @ vols**2
        logs, what = np.log(prices), f"the logarithms of {what}"
        hint = "Add up σ² times the time spent at it, stopping at T; use no fixed grid"
        require_variance(logs, v, what, hint=hint)
        require_mean(logs, b * t - v / 2, what, hint="Subtract half of the variance")
        require_law(logs, stats.norm(b * t - v / 2, np.sqrt(v)), what)


@grader("ex-ornstein-uhlenbeck-bridge")
def ornstein_uhlenbeck_bridge(answer: Any, rng: np.random.Generator) -> None:
    """Check the midpoint's conditional mean and variance."""
    for x, y, a, kappa, sigma in ((1, 3, 1, 1, 1), (-2, 0.5, 0.4, 3, 0.7)):
        what = f"your mean for x = {x}, y = {y}, a = {a}, κ = {kappa}"
        mean = as_number(answer["mean"](x, y, a, kappa), what)
        require(
            not np.isclose(mean, (x + y) / 2),
            "that is the Brownian midpoint; the spring pulls this one towards 0",
        )
        require_close(
            mean,
            (x + y) / (2 * np.cosh(kappa * a)),
            what,
            hint="The two observations are correlated with each other too",
        )
        require_close(
            answer["variance"](a, kappa, sigma),
            sigma**2 * np.tanh(kappa * a) / (2 * kappa),
            f"your variance for a = {a}, κ = {kappa}, σ = {sigma}",
            hint="From the stationary variance, subtract what both ends explain",
        )


@grader("ex-correlation-in-the-mean")
def correlation_in_the_mean(answer: Any, rng: np.random.Generator) -> None:
    """Check the conditional law given both end points, and given only the first."""
    for u, x, y, rho in ((0.5, 2.0, -1.0, 0.8), (0.8, -1.0, 1.5, -0.5)):
        corr = np.array([[1, rho], [rho, 1]])
        what = f"your draws given both ends, for u = {u}, ρ = {rho}"
        drawn = answer["both"](u, np.array([x, y]), rho, _DRAWS, rng)
        pairs = as_array(drawn, (_DRAWS, 2), what)
        require_mean(
            pairs, [u * x, u * y], what, hint="Each coordinate follows its own chord"
        )
        require_covariance(
            pairs, u * (1 - u) * corr, what, hint="The two wiggles are correlated"
        )
        what = f"your draws given the first end, for u = {u}, ρ = {rho}"
        pairs = as_array(answer["first"](u, x, rho, _DRAWS, rng), (_DRAWS, 2), what)
        require_mean(
            pairs, u * x * corr[0], what, hint="Here x is news about the second motion"
        )
        require_covariance(
            pairs,
            u * corr - u**2 * np.outer(corr[0], corr[0]),
            what,
            hint="The second motion is not pinned: its end point is still random",
        )
