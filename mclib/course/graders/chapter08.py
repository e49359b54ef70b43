"""Graders for chapter 8: variance reduction for an option."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_mean,
    require_variance,
)

DRAWS = 100_000


@grader("ex-interval-probability")
def interval_probability(answer: Any, rng: np.random.Generator) -> None:
    """Check both variances, then any sampler whose relative error stays small."""
    chances = {ell: math.exp(-ell) * -math.expm1(-1) for ell in (0.0, 2.5, 10.0)}
    for ell, p in chances.items():
        what = f"your plain variance at ell = {ell}"
        hint = "A plain draw is 1 with probability p and 0 otherwise."
        require_close(answer["plain_variance"](ell), p * (1 - p), what, hint=hint)
    for ell, p in chances.items():
        require_close(
            answer["uniform_variance"](ell),
            math.exp(-2 * ell) * -math.expm1(-2) / 2 - p**2,
            f"your variance for the uniform proposal at ell = {ell}",
            rtol=1e-5,
            atol=0,
            hint="Integrate the squared weight, then subtract the squared mean.",
        )
    for ell, p in chances.items():
        what = f"your draws for ell = {ell}"
        values = as_array(answer["draw"](ell, DRAWS, rng), DRAWS, what)
        require(values > 0, f"{what} include zeros: every proposal should be a hit")
        require_mean(values, p, what, hint="Return the weight f(X) / g(X), not X.")
        require(values.std() < p, f"{what} vary too much: try a flatter proposal")


@grader("ex-exponential-moment")
def exponential_moment(answer: Any, rng: np.random.Generator) -> None:
    """Check each method's mean, and that it reaches the variance asked for."""
    exact = {b: math.exp(b**2 / 2) * ndtr(b) for b in (5.0, 2.0, 1.0)}

    def values_of(method: str, b: float) -> tuple[Any, str]:
        what = f"your {method} draws for b = {b}"
        return as_array(answer[method](b, DRAWS, rng), DRAWS, what), what

    for b, mean in exact.items():
        values, what = values_of("importance", b)
        require(
            values.std() < 2 * mean and np.mean(values > mean / 100) > 0.05,
            f"{what} are mostly negligible or vary too much: centre the proposal "
            "where exp(bz) times the normal density peaks, and weight each draw",
        )
        # A good proposal may never visit z < 0, and so overshoot by that region's mass.
        unseen = 20 * mean / DRAWS
        require(
            abs(values.mean() - mean) < 7 * values.std() / math.sqrt(DRAWS) + unseen,
            f"the mean of {what} is off: check the weight, and keep the indicator",
        )
    for method in ("control", "antithetic"):
        for b, mean in exact.items():
            values, what = values_of(method, b)
            require(
                values.std() < 1,
                f"{what} vary too much: the control needs the same upper tail",
            )
            hint = "Subtract the control and add back its mean."
            require_mean(values, mean, what, hint=hint)
    # Two independent draws give a half. Mirroring gains most where b is small.
    single, pair = (values_of(m, 1.0)[0].var() for m in ("control", "antithetic"))
    require(
        pair < 0.45 * single,
        "your pairs should do more than halve the variance of your control method: "
        "average it at Z and at -Z, for the same Z. If you did, your control leaves "
        "the mirror nothing to gain: try exp(bZ) alone",
    )


@grader("ex-monotone-antithetic")
def monotone_antithetic(answer: Any, rng: np.random.Generator) -> None:
    """Check one worked instance of each step of the proof."""
    for j, k in [(1, 1), (1, 2), (3, 5)]:
        require_close(
            answer["powers"](j, k),
            j * k / ((j + k + 1) * (j + 1) * (k + 1)),
            f"your covariance for j = {j} and k = {k}",
            hint="Subtract the product of the means from the mean of the product.",
        )
    for x in (0.2, 0.5, 1.0):
        require_close(
            answer["psi"](x),
            x / 3 + x**2 / 2,
            f"your psi({x})",
            hint="Put x in place of U₂, multiply, and only then average over U₁.",
        )
    for a in map(np.array, ([1.0], [0.5, -2.0], [1.0, 2.0, -0.5])):
        require_close(
            answer["mirror"](a.copy()),
            np.exp(a.sum()) - np.prod(np.expm1(a) / a) ** 2,
            f"your mirror covariance for a = {a.tolist()}",
            hint="The product h(U) h(1 - U) is a constant.",
        )


def _call(sigma: float, strike: float) -> float:
    d = -math.log(strike) / sigma
    return float(math.exp(sigma**2 / 2) * ndtr(d + sigma) - strike * ndtr(d))


def _variance_of(method: str, sigma: float, strike: float) -> float:
    """Return the variance of one value of `method`, by quadrature."""
    z = np.linspace(-10, 10, 4001)
    sign = -1 if method.startswith("parity") else 1
    values = np.maximum(sign * (np.exp(sigma * z) - strike), 0)
    if method.endswith("pairs"):
        values = (values + values[::-1]) / 2
    return float(np.cov(values, aweights=np.exp(-(z**2) / 2), ddof=0))


@grader("ex-call-and-put")
def call_and_put(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula and the interval; tell the methods apart by variance."""
    for sigma, strike in [(1.5, 1.0), (0.4, 1.3)]:
        what = f"your exact call for sigma = {sigma} and strike = {strike}"
        found = as_number(answer["exact"](sigma, strike), what)
        hint = "The share exp(sigma Z) has mean exp(sigma² / 2), not 1."
        require_close(found, _call(sigma, strike), what, hint=hint)

    sample = rng.exponential(size=1000)
    low, high = as_array(answer["interval"](sample.copy()), 2, "your interval")
    require_close((low + high) / 2, sample.mean(), "the centre of your interval")
    require_close(
        (high - low) / 2,
        1.96 * sample.std(ddof=1) / math.sqrt(sample.size),
        "the half-width of your interval",
        rtol=0.005,
        hint="It is 1.96 standard deviations divided by the root of the sample size.",
    )

    for method in ("direct", "parity", "direct_pairs", "parity_pairs"):
        by_put, paired = method.startswith("parity"), method.endswith("pairs")
        mean_hint = "Add exp(+sigma² / 2) - K to the put." if by_put else ""
        variance_hint = f"Simulate the {'put' if by_put else 'call'}" + (
            ", averaged at Z and at -Z." if paired else ", once for each normal draw."
        )
        # At sigma = 1.5 a direct sample is too skewed to be judged fairly.
        for sigma, strike in [(0.3, 0.9), (1.5, 1.0) if by_put else (0.4, 1.2)]:
            what = f"your {method} draws for sigma = {sigma} and strike = {strike}"
            values = as_array(answer[method](sigma, strike, DRAWS, rng), DRAWS, what)
            require_mean(values, _call(sigma, strike), what, hint=mean_hint)
            spread = _variance_of(method, sigma, strike)
            require_variance(values, spread, what, hint=variance_hint)
