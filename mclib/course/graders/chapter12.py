"""Graders for chapter 12: bridges and maxima."""

import math
from typing import Any

import numpy as np
from scipy import stats

from mclib import processes
from mclib._types import Floats
from mclib.course.graders._quadrature import normal_grid
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_law,
    require_unbiased,
    require_variance,
)

DRAWS = 20_000
ABSENCES = ((100.0, 102.0, 0.3, 0.1), (50.0, 44.0, 0.6, 0.5))


def _touches(
    level: float, before: float, after: float, vol: float, time: float
) -> float:
    m, x, y = np.log([level, before, after])
    return float(processes.crossing_probability(m, x, y, vol**2 * time))


@grader("ex-stop-loss", part="chance")
def chance_of_a_stop(answer: Any, rng: np.random.Generator) -> None:
    """Try levels below both prices, between them and above both."""
    for terms in ABSENCES:
        low, high = sorted(terms[:2])
        for level in (0.95 * low, 0.85 * low, low + 1, high + 5):
            what = f"your probability for the level {level:g} and {terms}"
            found = as_number(answer["chance"](level, *terms), what)
            if level > low:
                hint = "The price itself was seen below this level."
                require_close(found, 1, what, hint=hint)
            else:
                hint = (
                    "Measure distances in logarithms, with v = σ² times the duration."
                )
                require_close(found, _touches(level, *terms), what, hint=hint)


@grader("ex-stop-loss", part="level")
def level_of_a_stop(answer: Any, rng: np.random.Generator) -> None:
    """Put the level back into the crossing probability."""
    for terms, p in zip(ABSENCES, (0.05, 0.7)):
        what = f"your level for p = {p} and {terms}"
        level = as_number(answer["level"](p, *terms), what)
        require(
            0 < level < min(terms[:2]),
            f"{what} should be a price below both: take the lower root",
        )
        hint = "The quadratic gives the logarithm of the level: undo the logarithm."
        name = f"the chance of reaching {what}"
        require_close(_touches(level, *terms), p, name, rtol=1e-4, hint=hint)


def _moments(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(np.sum(weights * values))
    return mean, float(np.sum(weights * (values - mean) ** 2))


@grader("ex-floating-lookback", ready_made=("mclib.finance", "mclib.processes"))
def floating_lookback(answer: Any, rng: np.random.Generator) -> None:
    """Integrate the payoff over the end point and the uniform, for two moments."""
    z, density = normal_grid(401)
    radius = (np.arange(400) + 0.5) / 50  # the root of -2 log U has Rayleigh's law
    weights = np.outer(density, stats.rayleigh.pdf(radius))
    for terms in ((100.0, 0.08, 0.03, 0.2, 2.0), (40.0, 0.03, 0.09, 0.35, 0.5)):
        spot, rate, dividend, vol, maturity = terms
        sd = vol * math.sqrt(maturity)
        end = (rate - dividend) * maturity - sd**2 / 2 + sd * z[:, None]
        lowest = (end - np.hypot(end, sd * radius)) / 2
        payoffs = math.exp(-rate * maturity) * spot * (np.exp(end) - np.exp(lowest))
        mean, variance = _moments(payoffs, weights / weights.sum())

        what = f"your payoffs for {terms}"
        require(
            as_array(answer(*terms, 1000, rng), 1000, what) >= -1e-9,
            f"some of {what} are negative: draw the minimum of the bridge that ends "
            "at this path's own end point, by the lower root",
        )
        hint = (
            "Use the drift r - q - σ²/2, draw the minimum of the bridge and not of a "
            "grid, and discount."
        )
        values = require_unbiased(
            lambda n: answer(*terms, n, rng), mean, DRAWS, what, hint=hint
        )
        require_variance(values, variance, what, hint="Return the payoffs themselves.")


def _local_vol(t: float, s: Any) -> Any:
    return 0.05 + 0.5 * t + 0.5 / (1 + s**2)


def _knock_out_moments(
    spot: float, strike: float, barrier: float, rate: float, maturity: float, steps: int
) -> tuple[float, float]:
    """Return a weighted payoff's mean and variance, by a grid for each normal."""
    z, density = normal_grid(601)
    dt = maturity / steps
    s, alive, weights = np.array(spot), np.ones(()), np.ones(())
    for k in range(steps):
        old = s[..., None]
        sd = _local_vol(k * dt, old) * old * math.sqrt(dt)
        s = old * (1 + rate * dt) + sd * z
        heights = np.maximum(old - barrier, 0) * np.maximum(s - barrier, 0)
        alive = alive[..., None] * -np.expm1(-2 * heights / sd**2)
        weights = weights[..., None] * density
    payoffs = math.exp(-rate * maturity) * np.maximum(s - strike, 0)
    return _moments(payoffs * alive, weights)


@grader("ex-euler-knock-out", ready_made=("mclib.finance", "mclib.processes"))
def euler_knock_out(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the scheme's exact moments, for steps long enough to tell."""
    for terms in ((1.1, 1.0, 0.9, 0.08, 1.5, 1), (0.8, 0.4, 0.7, 0.1, 0.8, 2)):
        mean, variance = _knock_out_moments(*terms)
        what = (
            f"your values for (spot, strike, barrier, rate, maturity, steps) = {terms}"
        )
        values = require_unbiased(
            lambda n: answer(_local_vol, *terms, n, rng),
            mean,
            DRAWS,
            what,
            slack=2e-4 * mean,
            hint="Each bridge has the variance (v S)² Δ from the start of its step, "
            "and a path with a grid value below the barrier has weight 0. Discount.",
        )
        hint = "Weight by the probability of survival, and do not draw the minimum."
        require_variance(values, variance, what, hint=hint)


@grader("ex-brownian-maximum", part="draw")
def end_and_maximum(answer: Any, rng: np.random.Generator) -> None:
    """Check the joint law of the end point and the maximum."""
    for t in (1.0, 0.3, 4.0):
        what = f"your pairs for T = {t}"
        end, top = draws(lambda n: answer["draw"](t, n, rng), DRAWS, what, shape=2).T
        require_law(end, stats.norm(0, np.sqrt(t)), f"your end points for T = {t}")
        require(
            top >= np.maximum(end, 0) - 1e-9,
            "a maximum is at least 0 and at least the end point of its own path",
        )
        require(
            np.mean(np.isclose(top, np.abs(end))) < 0.9,
            "|W_T| has the law of the maximum, but is not the maximum of that path",
        )
        require(
            np.mean(top == np.maximum(end, 0)) < 1e-3,
            "some of your maxima lie at an end of the path, as only those over a grid "
            "do: draw the maximum of the bridge",
        )
        require_law(
            processes.crossing_probability(top, 0, end, t),
            stats.uniform(),
            f"the crossing probabilities of your maxima for T = {t}",
            hint="They should be uniform: check the term 2 T log U under the root",
        )


@grader("ex-brownian-maximum", part="cdf")
def maximum_cdf(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the half-normal law."""
    for t in (1.0, 0.3, 4.0):
        for m in (0.2, 1.5):
            require_close(
                answer["cdf"](m, t),
                stats.halfnorm.cdf(m, scale=np.sqrt(t)),
                f"your cdf at m = {m}, T = {t}",
                hint="Of the paths that reach m, half end above it",
            )


@grader("ex-moving-floor")
def moving_floor(answer: Any, rng: np.random.Generator) -> None:
    """Compare the survival probabilities with a product of crossing probabilities."""
    times = np.array([0, 0.2, 1, 1.5])
    for sigma, floor in ((1.0, np.full(4, -1.0)), (2.0, np.array([-2, -1, -1.5, 0]))):
        paths = sigma * processes.brownian(times, 200, rng)
        paths[0] = floor - 1
        height = paths - floor
        dead = (height <= 0).any(axis=1)
        touches = processes.crossing_probability(
            0, height[:, :-1], height[:, 1:], sigma**2 * np.diff(times)
        )
        what = f"your probabilities for σ = {sigma}"
        found = as_array(
            answer(times.copy(), paths.copy(), floor.copy(), sigma), len(paths), what
        )
        require(
            np.abs(found[dead]) < 1e-12,
            "a path that is under the floor at any grid point survives with "
            "probability 0, even if it is under it at every one",
        )
        require_close(
            found,
            np.where(dead, 0, np.prod(1 - touches, axis=1)),
            what,
            atol=1e-9,
            hint="Multiply over the steps, each with its own variance σ²Δ and with "
            "the heights above the floor at its two ends",
        )


@grader("ex-bridge-two-barriers", part="up_then_down")
def up_then_down(answer: Any, rng: np.random.Generator) -> None:
    """Check the double reflection."""
    for m in (0.6, 0.35, 1.2):
        require_close(
            answer["up_then_down"](m),
            stats.norm.pdf(4 * m) / stats.norm.pdf(0),
            f"your chance of m and then -m, for m = {m}",
            hint="Where does a path that ended at 0 end after two reflections?",
        )


@grader("ex-bridge-two-barriers", part="either")
def either_barrier(answer: Any, rng: np.random.Generator) -> None:
    """Check the series against Kolmogorov's law."""
    for m in (0.6, 0.35, 1.2):
        what = f"your chance of either barrier, for m = {m}"
        either = as_number(answer["either"](m), what)
        one = processes.crossing_probability(m, 0, 0, 1)
        require(
            not np.isclose(either, 1 - (1 - one) ** 2),
            "touching m and touching -m are not independent events",
        )
        require_close(
            either,
            stats.kstwobign.sf(m),
            what,
            rtol=1e-4,
            hint="The terms alternate in sign, and a small m needs ten or so of them",
        )
