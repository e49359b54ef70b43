"""Graders for chapter 4: the four classical variance reductions."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mclib import Estimate
from mclib._types import Floats, Function
from mclib.course.grading import (
    as_array,
    draws,
    grader,
    require,
    require_close,
    require_estimate,
    require_unbiased,
)

_READY_MADE = ("mclib.variance", "mclib.integrate")
_HINTS = {
    "plain": "The standard error is the standard deviation over √n.",
    "importance": "Draw from g(x) = (4 - 2x)/3 and average h/g.",
    "control": "Subtract 4 - 2x at the same points, and add back its integral.",
    "antithetic": "Take the error from the n/2 pair means.",
    "strata": "Combine the variances within the ten strata, not that of all values.",
}


@grader("ex-worth-the-time")
def worth_the_time(answer: Any, rng: np.random.Generator) -> None:
    hint = (
        "The time to a given error is proportional to variance times cost; put plain "
        "sampling's on top."
    )
    for v0, t0, v1, t1 in ((0.6, 2.0, 0.2, 10.0), (5.0, 0.3, 0.04, 0.7)):
        require_close(
            answer(v0, t0, v1, t1),
            v0 / v1 * t0 / t1,
            f"speedup{v0, t0, v1, t1}",
            hint=hint,
        )


@grader("ex-antithetic-square", part="single")
def single_variance(answer: Any, rng: np.random.Generator) -> None:
    require_close(
        answer["single"],
        1 / 5 - 1 / 9,
        "the variance of one draw",
        rtol=1e-3,
        hint="It is E[U⁴] less the square of E[U²].",
    )


@grader("ex-antithetic-square", part="pair")
def pair_variance(answer: Any, rng: np.random.Generator) -> None:
    require_close(
        answer["pair"],
        1 / 80 - 1 / 144,
        "the variance of a pair's mean",
        rtol=1e-3,
        hint="The pair's mean is 1/4 + (U - 1/2)².",
    )


@grader("ex-antithetic-square", part="gain")
def pair_gain(answer: Any, rng: np.random.Generator) -> None:
    require_close(
        answer["gain"], 8, "the gain", rtol=1e-3, hint="A pair costs two evaluations."
    )


def _variances(h: Function) -> dict[str, float]:
    """Return each method's variance per evaluation, by the midpoint rule."""
    x = (np.arange(10_000) + 0.5) / 10_000
    y, line = np.asarray(h(x)), 4 - 2 * x
    return {
        "plain": y.var(),
        "importance": np.mean(3 * y**2 / line) - y.mean() ** 2,
        "control": (y - line).var(),
        "antithetic": (y + y[::-1]).var() / 2,
        "strata": y.reshape(10, -1).var(axis=1).mean(),
    }


def _run(
    name: str, method: Any, h: Function, n: int, rng: np.random.Generator
) -> Floats:
    """Return a method's estimate and error, if it evaluates `h` exactly `n` times."""
    sizes = []

    def counted(x: Any) -> Any:
        sizes.append(np.size(x))
        return h(x)

    result = method(counted, n, rng)
    if isinstance(result, Estimate):
        result = result.value, result.stderr
    pair = as_array(result, 2, f"the estimate and error from {name}")
    require(sum(sizes) == n, f"{name} evaluated h {sum(sizes):,} times, not n = {n:,}")
    return pair


def _register_method(name: str) -> None:
    @grader("ex-pi-tables", part=name, ready_made=_READY_MADE)
    def pi_table(answer: Any, rng: np.random.Generator) -> None:
        """Check the method's cost, value and error on two integrands."""
        n, hint = 50_000, _HINTS[name]
        cases: list[tuple[Function, float]] = [
            (lambda x: 4 / (1 + x**2), math.pi),
            (np.exp, math.e - 1),
        ]
        for h, exact in cases:
            value, stderr = _run(name, answer[name], h, n, rng)
            error = math.sqrt(_variances(h)[name] / n)
            require_estimate(
                Estimate(value, error, n), exact, "your estimate", hint=hint
            )
            require_close(stderr, error, "your standard error", rtol=0.05, hint=hint)


for _name in _HINTS:
    _register_method(_name)


@grader("ex-fitted-control", ready_made=_READY_MADE)
def fitted_control(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a least-squares line, allowing either divisor."""
    n = 2000
    for h in (np.exp, np.cos):
        c = rng.uniform(1, 3, n)
        y = h(c)
        value, stderr, beta = as_array(
            answer(y.copy(), c.copy(), 2.0), 3, "your estimate, error and coefficient"
        )
        slope, intercept = np.polyfit(c, y, 1)
        error = np.std(y - slope * c) / math.sqrt(n)
        require_close(
            beta,
            slope,
            "your coefficient",
            rtol=2e-3,
            hint="Divide the covariance by the variance of the control.",
        )
        hint = "Subtract β (c - mean_c), with the true mean of the control."
        require_close(
            value, intercept + 2 * slope, "your estimate", atol=0.05 * error, hint=hint
        )
        require_close(
            stderr,
            error,
            "your standard error",
            rtol=5e-3,
            hint="Take it from the corrected values.",
        )


@grader("ex-two-strata")
def two_strata(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a search over the share."""
    t = np.arange(1, 100_000) / 100_000
    for v1, sigma1, v2, sigma2 in ((0.5, 1, 0.5, 3), (0.2, 5, 0.8, 1), (3, 2, 1, 0.5)):
        variances = (v1 * sigma1) ** 2 / t + (v2 * sigma2) ** 2 / (1 - t)
        share, least = as_array(answer(v1, sigma1, v2, sigma2), 2)
        hint = "Minimise a²/t + b²/(1 - t), where a = v₁σ₁ and b = v₂σ₂."
        require_close(share, t[variances.argmin()], "your share", atol=1e-3, hint=hint)
        hint = "Put your t back into (v₁σ₁)²/t + (v₂σ₂)²/(1 - t)."
        require_close(least, variances.min(), "your variance", rtol=1e-3, hint=hint)


@grader("ex-singular-integrand", part="critical")
def critical_power(answer: Any, rng: np.random.Generator) -> None:
    require_close(
        answer["critical"],
        0.5,
        "your critical a",
        hint="For which a does the square of the integrand have a finite integral?",
    )


@grader("ex-singular-integrand", part="weighted")
def singular_weighted(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the incomplete gamma function, and bound the spread."""
    hint = "Draw X from your proposal, and divide by its density, constant included."
    for a in (0.3, 0.6, 0.9):
        exact = special.gamma(1 - a) * special.gammainc(1 - a, 1)
        what = f"your values for a = {a}"
        sampler = partial(lambda a, n: answer["weighted"](a, n, rng), a)
        spread = draws(sampler, 2000, what).std() / exact
        require(
            spread < 0.5,
            f"{what} have a standard deviation {spread:.2f} times the integral: the "
            "proposal should share the singularity",
        )
        require_unbiased(sampler, exact, 10_000, what, hint=hint)


@grader("ex-two-per-stratum", part="finest", ready_made=_READY_MADE)
def finest_strata(answer: Any, rng: np.random.Generator) -> None:
    """Compare the error with its limit, which the mean square of h' gives."""
    cases: list[tuple[Function, float, float, int]] = [
        (np.exp, math.e - 1, (math.e**2 - 1) / 2, 20_000),
        (np.square, 1 / 3, 4 / 3, 8002),
    ]
    for h, exact, squared_slope, n in cases:
        value, stderr = _run("finest", answer["finest"], h, n, rng)
        error = math.sqrt(squared_slope / (3 * n**3))
        hint = "Put two independent points in each of the n/2 strata."
        require_estimate(Estimate(value, error, n), exact, "your estimate", hint=hint)
        hint = (
            "Each stratum has volume 2/n and two points, and its sample variance has "
            "the divisor 1."
        )
        require_close(stderr, error, "your standard error", rtol=0.1, hint=hint)


@grader("ex-two-per-stratum", part="order")
def finest_order(answer: Any, rng: np.random.Generator) -> None:
    hint = (
        "The deviation within a stratum is proportional to its width. Give the "
        "positive order of the error, and not that of the variance."
    )
    require_close(answer["order"], 1.5, "your order", rtol=0.02, hint=hint)
