"""Graders for chapter 23, on sensitivities."""

from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_law,
    require_mean,
)

# spot, strike, rate, volatility, maturity
_CONTRACTS = ((100.0, 105.0, 0.05, 0.3, 2.0), (40.0, 36.0, 0.1, 0.2, 0.5))
_POWERS = ((2.0, 3), (0.7, 2), (1.5, 0.5))  # theta, k
_QUEUES = ((0.7, 12), (1.4, 3))  # theta, N


def _differences(function: Any, order: int, rng: np.random.Generator) -> None:
    """Use a payoff whose central differences, bias included, are exactly normal."""

    def payoff(theta: float, z: Floats) -> Floats:
        return (theta**3 + 50) * z + theta**4

    for theta, bump in ((1.5, 0.4), (-0.7, 0.01)):
        what = f"your differences for theta = {theta}, bump = {bump}"
        mean, sd = 4 * theta**3 + 4 * theta * bump**2, 3 * theta**2 + bump**2
        if order == 2:
            mean, sd = 12 * theta**2 + 2 * bump**2, 6 * abs(theta)
        sampler = partial(function, payoff, theta, bump)
        found = draws(partial(_with_rng, sampler, rng), 20_000, what)
        require(
            found.std() < 25 / bump**order,
            f"{what} are far too noisy: give every term the same normals",
        )
        divisor = "2 * bump" if order == 1 else "bump**2"
        hint = f"Move theta by the bump each way, and divide by {divisor}."
        require_mean(found, mean, what, hint=hint)
        require_law(found, stats.norm(mean, sd), what, hint=hint)


def _with_rng(sampler: Any, rng: np.random.Generator, size: int) -> Any:
    return sampler(size, rng)


@grader("ex-common-differences", part="first")
def first_difference(answer: Any, rng: np.random.Generator) -> None:
    """Check the law of the first differences."""
    _differences(answer["first"], 1, rng)


@grader("ex-common-differences", part="second")
def second_difference(answer: Any, rng: np.random.Generator) -> None:
    """Check the law of the second differences."""
    _differences(answer["second"], 2, rng)


@grader("ex-best-bump")
def best_bump(answer: Any, rng: np.random.Generator) -> None:
    """Check the minimiser for several rates, and either sign of the bias."""
    for case in ((0.3, 5.0, 1, 1000), (-0.02, 0.7, 2, 50), (4.0, 0.1, 3, 10**6)):
        b, v, p, n = case
        what = f"your bump for (b, v, p, n) = {case}"
        found = as_number(answer(*case), what)
        balanced = (v / (b**2 * n)) ** (1 / (4 + p))
        require(
            not np.isclose(found, balanced, rtol=1e-4),
            "that makes the squared bias equal to the variance, which gives the right "
            "rate but not the minimum: differentiate their sum",
        )
        hint = "Minimise (b * bump**2)**2 + v / (n * bump**p)."
        right = balanced * (p / 4) ** (1 / (4 + p))
        require_close(found, right, what, rtol=1e-3, hint=hint)


@grader("ex-pathwise-rho")
def pathwise_rho(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the derivative of each path's discounted payoff."""
    for contract in _CONTRACTS:
        s, strike, rate, sigma, maturity = contract
        z = rng.standard_normal(200)
        found = as_array(answer(z.copy(), *contract), z.shape, "your values")
        log_growth = (rate - sigma**2 / 2) * maturity + sigma * np.sqrt(maturity) * z
        final = s * np.exp(log_growth)
        factor = maturity * np.exp(-rate * maturity) * (final > strike)
        require(
            not np.allclose(found, factor * final),
            "you differentiated the share price only: the discount factor depends on "
            "the rate too",
        )
        require(
            not np.allclose(found, factor * (strike - final)),
            "you differentiated the discount factor only: the share's drift depends "
            "on the rate too",
        )
        hint = "Hold z fixed and differentiate the discounted payoff in the rate."
        require_close(found, factor * strike, "your values", rtol=1e-4, hint=hint)


@grader("ex-score-and-support", part="score")
def exponential_score(answer: Any, rng: np.random.Generator) -> None:
    """Check the score of the exponential law."""
    for lam in (0.5, 3.0):
        x = rng.exponential(1 / lam, 20)
        found = as_array(answer["score"](x.copy(), lam), x.shape, "your score")
        require(
            not np.allclose(found, (1 - lam * x) * np.exp(-lam * x)),
            "that is the derivative of the density; the score is that of its logarithm",
        )
        hint = "The density is lam * exp(-lam * x); differentiate its log in lam."
        require_close(found, 1 / lam - x, f"your score for lam = {lam}", hint=hint)


@grader("ex-score-and-support", part="naive")
def naive_mean(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean of the estimator that ignores the moving support."""
    for theta, k in _POWERS:
        what = f"your naive mean for theta = {theta}, k = {k}"
        found = as_number(answer["naive"](theta, k), what)
        hint = "The would-be score is the derivative of -log(theta)."
        require_close(found, -(theta ** (k - 1)) / (k + 1), what, hint=hint)


@grader("ex-score-and-support", part="true")
def true_derivative(answer: Any, rng: np.random.Generator) -> None:
    """Check the derivative of the uniform law's moment."""
    for theta, k in _POWERS:
        what = f"your true derivative for theta = {theta}, k = {k}"
        found = as_number(answer["true"](theta, k), what)
        hint = "Work out the mean of X**k first, and then differentiate it."
        require_close(found, k * theta ** (k - 1) / (k + 1), what, hint=hint)


@grader("ex-smoothed-digital")
def smoothed_digital(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the derivative of the conditional price on each path."""
    for contract, share in zip(_CONTRACTS, (0.5, 0.9), strict=True):
        s, strike, rate, sigma, maturity = contract
        t, z = share * maturity, rng.standard_normal(200)
        found = as_array(answer(z.copy(), t, *contract), z.shape, "your values")
        spread, discount = sigma * np.sqrt(maturity - t), np.exp(-rate * maturity)
        growth = np.exp((rate - sigma**2 / 2) * t + sigma * np.sqrt(t) * z)
        d = (
            np.log(s * growth / strike) + (rate - sigma**2 / 2) * (maturity - t)
        ) / spread
        right = discount * np.exp(-(d**2) / 2) / (np.sqrt(2 * np.pi) * s * spread)
        for wrong, reason in (
            (discount * special.ndtr(d), "that is the price; now differentiate it"),
            (right / growth, "that is the derivative in S_t; multiply by S_t / s"),
            (right * np.exp(rate * t), "discount all the way to time 0, not to t"),
        ):
            require(not np.allclose(found, wrong), reason)
        hint = "Given S_t, log S_T is normal with variance sigma² (T - t)."
        require_close(found, right, "your values", rtol=1e-4, atol=1e-8, hint=hint)


def _last_wait(services: Floats, gaps: Floats) -> tuple[Floats, Floats]:
    """Return the wait, and the service given since the cashier was last free."""
    backwards = np.pad(services[:, ::-1], ((0, 0), (1, 0))).cumsum(axis=1)
    backlog = backwards - np.pad(gaps[:, ::-1], ((0, 0), (1, 0))).cumsum(axis=1)
    rows, since = np.arange(len(gaps)), backlog.argmax(axis=1)
    return backlog[rows, since], backwards[rows, since]


@grader("ex-queue-sensitivity", part="pathwise")
def queue_pathwise(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the work done in the last busy period."""
    for theta, customers in _QUEUES:
        work, gaps = rng.standard_exponential((2, 300, customers))
        given = answer["pathwise"](work.copy(), gaps.copy(), theta)
        found = as_array(given, 300, "your derivatives")
        wait, served = _last_wait(theta * work, gaps)
        for wrong, reason in (
            (served, "the derivative of theta * E in theta is E, not theta * E"),
            (work[:, -1] * (wait > 0), "the previous wait depends on theta too"),
            (work.sum(axis=1) * (wait > 0), "a free cashier resets the derivative"),
        ):
            require(not np.allclose(found, wrong), reason)
        hint = "Add each customer's E, and go back to 0 whenever the new wait is 0."
        what = "your derivatives"
        require_close(found, served / theta, what, rtol=1e-4, atol=1e-6, hint=hint)


@grader("ex-queue-sensitivity", part="ratio")
def queue_ratio(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the indicator times the sum of the scores."""
    for (theta, customers), limit in zip(_QUEUES, (0.6, 1.7), strict=True):
        work, gaps = rng.standard_exponential((2, 300, customers))
        given = answer["ratio"](work.copy(), gaps.copy(), theta, limit)
        found = as_array(given, 300, "your values")
        late, scores = _last_wait(theta * work, gaps)[0] > limit, (work - 1) / theta
        require(
            not np.allclose(found, late * scores[:, -1]),
            "theta is in the law of every service time, so add up all their scores",
        )
        require(
            not np.allclose(found, late * (theta * work - 1).sum(axis=1) / theta)
            and not np.allclose(found, late * (work / theta - 1).sum(axis=1) / theta),
            "the service time x is theta * work, with score (x / theta - 1) / theta",
        )
        hint = "Differentiate -log(theta) - x / theta in theta, with x held fixed."
        require_close(found, late * scores.sum(axis=1), "your values", hint=hint)
