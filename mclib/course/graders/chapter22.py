"""Graders for chapter 22, on multilevel Monte Carlo."""

from typing import Any

import numpy as np

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_mean,
)


def _two_level_fraction(c: float, rho: float, pair_cost: float) -> float:
    return float((np.sqrt(c) + np.sqrt(2 * (1 - rho) * pair_cost)) ** 2)


@grader("ex-two-levels")
def two_levels(answer: Any, rng: np.random.Generator) -> None:
    """Check the cost ratio, and that the two methods tie at the threshold."""
    for c, rho in ((0.5, 0.99), (0.1, 0.8), (0.01, 0.3)):
        what = f"your fraction for c = {c}, rho = {rho}"
        found = as_number(answer["fraction"](c, rho), what)
        right = _two_level_fraction(c, rho, 1 + c)
        require(
            not np.isclose(found, _two_level_fraction(c, rho, 1)),
            "a correction runs both models, so it costs 1 + c, not 1",
        )
        require(
            not np.isclose(found**2, right),
            "the cost is the square of the sum of the terms sqrt(V C)",
        )
        require_close(found, right, what, hint="The correction has variance 2 - 2 rho.")
    for c in (0.5, 0.1, 0.01):
        require_close(
            answer["correlation"](c),
            1 - (1 - np.sqrt(c)) ** 2 / (2 * (1 + c)),
            f"your break-even correlation for c = {c}",
            hint="Set the fraction equal to 1 and solve for rho.",
        )


@grader("ex-multilevel-milstein")
def multilevel_milstein(answer: Any, rng: np.random.Generator) -> None:
    """Check each scheme's own moments, then how closely the two are coupled."""
    size = 40_000

    def pair(level: int, rate: float, sigma: float) -> Any:
        ends = answer(level, size, rng, rate, sigma)
        return as_array(ends, (2, size), "your pair (fine, coarse)")

    for level, rate, sigma in ((1, 0.8, 0.4), (2, 1.0, 0.3)):
        fine, coarse = pair(level, rate, sigma)
        for name, ends, steps in (
            ("fine", fine, 2**level),
            ("coarse", coarse, 2 ** (level - 1)),
        ):
            what = f"your {name} end points at level {level}"
            hint = f"That scheme takes {steps} step(s) of length 1/{steps}."
            growth, spread = 1 + rate / steps, sigma**2 / steps
            require_mean(ends, growth**steps, what, hint=hint)
            square = (growth**2 + spread + spread**2 / 2) ** steps
            hint = "An increment's variance is the length of its step."
            require_mean(ends**2, square, f"the squares of {what}", hint=hint)

    fine, coarse = pair(5, 0.1, 0.3)
    gap = np.var(fine - coarse)
    require(
        gap < fine.var() / 10,
        "your two schemes are not coupled: the coarse increment must be the sum of "
        "the two fine ones",
    )
    # Two levels down, the variance is 16 times larger for Milstein and 4 for Euler.
    require(
        np.var(np.subtract(*pair(3, 0.1, 0.3))) > 8 * gap,
        "the variance of your correction falls no faster than Euler's: both schemes "
        "need the term sigma² (w² - step) / 2, each with its own w and step",
    )


@grader("ex-random-level")
def random_level(answer: Any, rng: np.random.Generator) -> None:
    """Check the interval, including where the means and not the variances limit it."""
    for rates in ((1, 2, 1), (2, 3, 0.5), (1, 4, 1), (1, 1, 1), (0.5, 3, 2)):
        alpha, beta, gamma = rates
        found, top = answer(*rates), min(beta, 2 * alpha)
        what = f"your interval for (alpha, beta, gamma) = {rates}"
        if top <= gamma:
            require(found is None, f"{what} should be None: no kappa does both jobs")
            continue
        low, high = as_array(found, 2, what)
        require_close(low, gamma, f"the lower end of {what}", hint="Sum p times cost.")
        hint = "A second moment is the variance plus the square of the mean."
        require_close(high, top, f"the upper end of {what}", hint=hint)
