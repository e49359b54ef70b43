"""Graders for chapter 23, on sensitivities."""

from typing import Any

import numpy as np
from scipy import special

from mclib.course.grading import as_array, as_number, grader, require, require_close

# spot, strike, rate, volatility, maturity
_CONTRACTS = ((100.0, 105.0, 0.05, 0.3, 2.0), (40.0, 36.0, 0.1, 0.2, 0.5))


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


@grader("ex-score-and-support")
def score_and_support(answer: Any, rng: np.random.Generator) -> None:
    """Check the exponential score, and both derivatives for the uniform law."""
    for lam in (0.5, 3.0):
        x = rng.exponential(1 / lam, 20)
        found = as_array(answer["score"](x.copy(), lam), x.shape, "your score")
        require(
            not np.allclose(found, (1 - lam * x) * np.exp(-lam * x)),
            "that is the derivative of the density; the score is that of its logarithm",
        )
        hint = "The density is lam * exp(-lam * x); differentiate its log in lam."
        require_close(found, 1 / lam - x, f"your score for lam = {lam}", hint=hint)
    for theta, k in ((2.0, 3), (0.7, 2), (1.5, 0.5)):
        unit, case = theta ** (k - 1) / (k + 1), f"for theta = {theta}, k = {k}"
        naive = as_number(answer["naive"](theta, k))
        hint = "The would-be score is the derivative of -log(theta)."
        require_close(naive, -unit, f"your naive mean {case}", hint=hint)
        true = as_number(answer["true"](theta, k))
        hint = "Work out the mean of X**k first, and then differentiate it."
        require_close(true, k * unit, f"your true derivative {case}", hint=hint)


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
