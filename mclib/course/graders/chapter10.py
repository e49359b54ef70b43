"""Graders for chapter 10: exact and approximate sampling."""

import math
from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_law,
    used_more_than,
)

DRAWS = 20_000


@grader("ex-old-machine")
def old_machine(answer: Any, rng: np.random.Generator) -> None:
    """Check the law and the cost; the cheap case comes first, so nothing hangs."""
    for age, k in ((1.0, 2.0), (3.0, 0.5), (10.0, 2.0)):
        what = f"your draws for age {age:g} and k = {k:g}"
        before = rng.bit_generator.state
        with np.errstate(divide="ignore"):
            draws = answer(age, k, DRAWS, rng)
        require(
            not np.isinf(np.asarray(draws, dtype=float)).any(),
            f"{what} are infinite: G(a) rounds to 1, so use the chance of survival",
        )
        draws = as_array(draws, DRAWS, what)
        require(draws >= age, f"{what} should be whole lifetimes, at least the age")
        require_law(
            draws**k - age**k,
            stats.expon(),
            f"X^k - age^k for {what}",
            hint="An old machine is not as good as new unless k = 1.",
        )
        require(
            not used_more_than(2 * DRAWS, before, rng),
            "your sampler uses several random numbers a draw; invert, do not reject",
        )


@grader("ex-gamma-share")
def gamma_share(answer: Any, rng: np.random.Generator) -> None:
    """Check the joint density against a product of two, and the sampler's law."""
    for x, s, a, b in ((0.3, 2.5, 2.0, 3.0), (0.8, 0.6, 0.7, 1.5)):
        exact = stats.beta.pdf(x, a, b) * stats.gamma.pdf(s, a + b)
        found = as_number(answer["density"](x, s, a, b), "your density")
        require(not np.isclose(found, exact / s), "the Jacobian is missing")
        require(
            not np.isclose(found, exact / s**2),
            "use the Jacobian of the inverse map, from (x, s) back to the gammas",
        )
        require_close(found, exact, f"your density at x = {x}, s = {s}")
        what = f"your draws for a = {a:g}, b = {b:g}"
        require_law(
            as_array(answer["draws"](a, b, DRAWS, rng), DRAWS, what),
            stats.beta(a, b),
            what,
            hint="The same V1 goes above and below the line.",
        )


def _second_moment(rate: float, k: int) -> float:
    def integrand(x: float) -> float:
        return x ** (2 * k) * math.exp((rate - 2) * x) / rate

    return float(integrate.quad(integrand, 0, math.inf)[0])


@grader("ex-best-exponential-proposal")
def best_exponential_proposal(answer: Any, rng: np.random.Generator) -> None:
    """Check the variance by quadrature, and the rate by a search."""
    for k, rate in ((1, 0.7), (2, 1.3), (4, 0.25)):
        what = f"your variance for k = {k} at rate {rate}"
        found, second = (
            as_number(answer["variance"](k, rate), what),
            _second_moment(rate, k),
        )
        require(
            not np.isclose(found, second),
            "that is the second moment: subtract the square of the mean",
        )
        require_close(found, second - math.factorial(k) ** 2, what)
        best = optimize.minimize_scalar(_second_moment, bounds=(0.05, 1.5), args=(k,))
        what = f"your best rate for k = {k}"
        chosen = as_number(answer["rate"](k), what)
        require(
            not np.isclose(chosen * best.x, 1, rtol=1e-3),
            "that is the mean of the best proposal; its rate is the reciprocal",
        )
        require_close(
            chosen,
            best.x,
            what,
            rtol=1e-3,
            hint="Differentiate the logarithm of the second moment.",
        )
