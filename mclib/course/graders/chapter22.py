"""Graders for chapter 22, on multilevel Monte Carlo."""

from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_mean,
    require_variance,
)


@grader("ex-level-budget", part="counts")
def budget_counts(answer: Any, _rng: np.random.Generator) -> None:
    variances, costs = np.array([36, 1, 1 / 16]), np.array([1, 4, 16])
    counts = np.sqrt(variances * costs).sum() / 0.05**2 * np.sqrt(variances / costs)
    hint = "They are proportional to √(V/C), and make the sum of V/n equal to 0.05²."
    require_close(answer["counts"], counts, "your counts", atol=1.01, hint=hint)


@grader("ex-level-budget", part="saving")
def budget_saving(answer: Any, _rng: np.random.Generator) -> None:
    hint = "Compare V C for the finest model with the square of the sum of the √(V C)."
    require_close(answer["saving"], 36 * 16 / 9**2, "your ratio", rtol=3e-3, hint=hint)


@grader("ex-level-budget", part="exponent")
def budget_exponent(answer: Any, _rng: np.random.Generator) -> None:
    hint = "Here the cost rises faster than the variance falls: β < γ."
    require_close(answer["exponent"], 3, "your p", hint=hint)


def _two_level_fraction(c: float, rho: float, pair_cost: float) -> float:
    return float((np.sqrt(c) + np.sqrt(2 * (1 - rho) * pair_cost)) ** 2)


@grader("ex-two-levels", part="fraction")
def two_level_fraction(answer: Any, _rng: np.random.Generator) -> None:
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


@grader("ex-two-levels", part="correlation")
def break_even(answer: Any, _rng: np.random.Generator) -> None:
    for c in (0.5, 0.1, 0.01):
        require_close(
            answer["correlation"](c),
            1 - (1 - np.sqrt(c)) ** 2 / (2 * (1 + c)),
            f"your break-even correlation for c = {c}",
            hint="Set the fraction equal to 1 and solve for rho.",
        )


@grader("ex-multilevel-in-two-passes", ready_made=("mclib.multilevel",))
def two_passes(answer: Any, rng: np.random.Generator) -> None:
    """Watch what the answer draws from levels whose corrections are normal."""
    means, spreads = np.array([10, -3, 1.5, 0.8]), np.array([3, 1, 0.6, 0.1])
    costs, target = np.array([2.0, 3.0, 30.0, 40.0]), 0.04
    seen: list[list[Any]] = [[] for _ in costs]

    def draw(level: int, size: int, rng: np.random.Generator) -> tuple[Any, Any]:
        require(level in range(len(costs)), f"there is no level {level}")
        require(size < 10**7, f"you ask for {size:,} draws, which is far too many")
        correction = rng.normal(means[level], spreads[level], size)
        seen[level].append(correction)
        coarse = rng.normal(means[:level].sum(), 3, size) if level else np.zeros(size)
        return coarse + correction, coarse

    found = answer(draw, costs.copy(), target, rng)
    value, error = as_array(found, 2, "your (estimate, standard error)")
    taken = [np.concatenate([[], *calls]) for calls in seen]
    require(
        [len(values) >= 1002 for values in taken],
        "each level needs a pilot of 1,000 draws, and then at least two fresh ones",
    )
    pilots, fresh = zip(*((values[:1000], values[1000:]) for values in taken))
    variances = np.var(pilots, axis=1)
    require_close(
        [len(values) for values in fresh],
        np.sqrt(variances * costs).sum() / target**2 * np.sqrt(variances / costs),
        "the numbers of your fresh draws",
        rtol=0.01,
        atol=1,
        hint="Use the pilot's variances of fine - coarse in the cheapest allocation, "
        "with v = target².",
    )
    hint = "Add up the means of fine - coarse, over the fresh draws alone."
    require_close(value, sum(map(np.mean, fresh)), "your estimate", hint=hint)
    right = np.linalg.norm([stats.sem(values) for values in fresh])
    hint = "Add up each level's variance over its count, and take the root."
    require_close(error, right, "your standard error", rtol=0.1, hint=hint)


def _pairs(
    answer: Any, level: int, size: int, rng: np.random.Generator, *given: float
) -> Any:
    """Return independent draws of (fine, coarse), as two rows."""

    def sampler(n: int) -> Any:
        ends = answer(level, n, rng, *given)
        return as_array(ends, (2, n), "your pair (fine, coarse)").T

    return draws(sampler, size, f"your pairs at level {level}", shape=2).T


@grader("ex-multilevel-milstein")
def multilevel_milstein(answer: Any, rng: np.random.Generator) -> None:
    """Check each scheme's own moments, then how closely the two are coupled."""

    def pair(level: int, rate: float, sigma: float, size: int = 40_000) -> Any:
        return _pairs(answer, level, size, rng, rate, sigma)

    for level, rate, sigma in ((1, 0.8, 0.4), (2, 1.0, 0.3)):
        fine, coarse = pair(level, rate, sigma)
        for name, ends, steps in (
            ("fine", fine, 2**level),
            ("coarse", coarse, 2 ** (level - 1)),
        ):
            what = f"your {name} end points at level {level}"
            hint = (
                f"That scheme's step has length {1 / steps:g}: use it in the drift, "
                "and in Milstein's term w² - step."
            )
            growth, spread = 1 + rate / steps, sigma**2 / steps
            require_mean(ends, growth**steps, what, hint=hint)
            square = (growth**2 + spread + spread**2 / 2) ** steps
            hint = "An increment's variance is the length of its step."
            require_mean(ends**2, square, f"the squares of {what}", hint=hint)

    fine, coarse = pair(5, 0.1, 0.3, 10_000)
    gap = np.var(fine - coarse)
    require(
        gap < fine.var() / 10,
        "your two schemes are not coupled: the coarse increment must be the sum of "
        "the two fine ones",
    )
    # Two levels down, the variance is 16 times larger for Milstein and 4 for Euler.
    require(
        np.var(np.subtract(*pair(3, 0.1, 0.3, 10_000))) > 8 * gap,
        "the variance of your correction falls no faster than Euler's: both schemes "
        "need the term sigma² (w² - step) / 2, each with its own w and step",
    )


@grader("ex-nested-multilevel")
def nested_multilevel(answer: Any, rng: np.random.Generator) -> None:
    """Check both means and the fine variance, then how fast the corrections shrink."""

    def moments(level: int, m: float, s: float) -> tuple[float, float]:
        sd = np.sqrt(1 + s**2 / 2**level)
        above, density = stats.norm.cdf(m / sd), stats.norm.pdf(m / sd)
        mean = m * above + sd * density
        return mean, (m**2 + sd**2) * above + m * sd * density - mean**2

    for level, m, s in ((1, 0.5, 2.0), (3, -0.4, 3.0)):
        fine, coarse = _pairs(answer, level, 30_000, rng, m, s)
        what = f"your fine values at level {level}"
        hint = (
            f"Average {2**level} profits for one demand, then take the positive part."
        )
        mean, variance = moments(level, m, s)
        require_mean(fine, mean, what, hint=hint)
        require_variance(fine, variance, what, hint=hint)
        what = f"your coarse values at level {level}"
        hint = "Take the positive part of an average of half as many profits."
        require_mean(coarse, moments(level - 1, m, s)[0], what, hint=hint)

    shallow, deep = (
        np.var(np.subtract(*_pairs(answer, level, 20_000, rng, 0.2, 0.7)))
        for level in (1, 5)
    )
    require(
        shallow > 2 ** (4 * 1.2) * deep,
        "the variance of your corrections falls too slowly: make the coarse value "
        "from both halves of the very draws that the fine one uses",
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
