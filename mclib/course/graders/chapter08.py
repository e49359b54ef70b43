"""Graders for chapter 8: variance reduction for an option."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr

from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_law,
    require_mean,
    require_unbiased,
    require_variance,
)

DRAWS = 20_000


@grader("ex-digital-option", part="one_period")
def digital_in_one_period(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the cost of the replicating portfolio."""
    for up, down, growth in [(1.2, 0.9, 1.02), (1.5, 0.7, 1.25)]:
        shares = 1 / (up - down)
        cost = shares - shares * down / growth
        what = f"your price for u = {up}, d = {down} and R = {growth}"
        found = as_number(answer["one_period"](up, down, growth), what)
        require(not math.isclose(found, cost * growth), f"{what} is not discounted")
        require_close(found, cost, what, hint="Use the risk-neutral probability.")


@grader("ex-digital-option", part="lognormal")
def digital_in_the_limit(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the tail of SciPy's lognormal law."""
    for terms in [(100, 110, 0.05, 0.02, 0.3, 2.0), (50, 45, 0.03, 0.07, 0.4, 0.5)]:
        spot, strike, rate, dividend, vol, maturity = terms
        median = spot * math.exp((rate - dividend - vol**2 / 2) * maturity)
        chance = stats.lognorm.sf(strike, vol * math.sqrt(maturity), scale=median)
        what = f"your price for {terms}"
        found = as_number(answer["lognormal"](*terms), what)
        require(not math.isclose(found, chance), f"{what} is not discounted")
        hint = "The share grows at r - q, and its logarithm at r - q - σ²/2."
        require_close(found, math.exp(-rate * maturity) * chance, what, hint=hint)


def _is_perfect(
    sampler: Callable[[int], Any], exact: float, rng: np.random.Generator
) -> bool:
    """Tell whether a sampler draws from the ideal proposal, whose weights are equal."""
    before = rng.bit_generator.state
    values = as_array(sampler(1000), 1000, "your draws")
    drew = rng.bit_generator.state != before
    return bool(drew and np.allclose(values, exact, rtol=1e-9, atol=0))


CHANCES = {ell: math.exp(-ell) * -math.expm1(-1) for ell in (0.0, 2.5, 10.0)}


@grader("ex-interval-probability", part="plain_variance")
def interval_plain_variance(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the variance of a Bernoulli variable."""
    for ell, p in CHANCES.items():
        what = f"your plain variance at ell = {ell}"
        hint = "A plain draw is 1 with probability p and 0 otherwise."
        require_close(answer["plain_variance"](ell), p * (1 - p), what, hint=hint)


@grader("ex-interval-probability", part="uniform_variance")
def interval_uniform_variance(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the variance of the weight."""
    for ell, p in CHANCES.items():
        require_close(
            answer["uniform_variance"](ell),
            math.exp(-2 * ell) * -math.expm1(-2) / 2 - p**2,
            f"your variance for the uniform proposal at ell = {ell}",
            rtol=1e-5,
            atol=0,
            hint="Integrate the squared weight, then subtract the squared mean.",
        )


@grader("ex-interval-probability", part="draw")
def interval_draws(answer: Any, rng: np.random.Generator) -> None:
    """Accept any sampler whose relative error stays small."""
    for ell, p in CHANCES.items():
        what = f"your draws for ell = {ell}"

        def sampler(n: int) -> Any:
            return answer["draw"](ell, n, rng)

        if _is_perfect(sampler, p, rng):
            continue
        few = as_array(sampler(1000), 1000, what)
        require(few != 0, f"{what} include zeros: every proposal should be a hit")
        hint = "Return the weight f(X) / g(X), not X."
        values = require_unbiased(sampler, p, DRAWS, what, hint=hint)
        require(values.std() < p, f"{what} vary too much: try a flatter proposal")


@grader("ex-strata-in-the-tail", ready_made=("mclib.variance",))
def strata_in_the_tail(answer: Any, rng: np.random.Generator) -> None:
    """Record where the function is evaluated, and redo the sums from those points."""
    for cuts, each in [([0, 0.3, 1], 1500), ([0, 0.5, 0.8, 0.95, 0.99, 1], 600)]:
        seen: list[Floats] = []

        def h(z: Any) -> Any:
            seen.append(np.array(z, dtype=float).ravel())
            return np.exp(z)

        found = answer(h, np.array(cuts), each, rng)
        value, stderr = as_array(found, 2, "your estimate and its standard error")
        require(len(seen) > 0, "your function never calls h")
        z = np.concatenate(seen)
        z = z[np.sort(np.unique(z, return_index=True)[1])]  # h may see a point twice
        probs = np.diff(cuts)
        stratum = np.searchsorted(cuts[1:-1], ndtr(z))
        require(
            np.bincount(stratum, minlength=len(probs)) == each,
            f"h should see {each} different normal draws from every stratum: stretch "
            "fresh uniforms between two cuts, and apply the normal quantile to them",
        )
        position = (ndtr(z) - np.array(cuts)[stratum]) / probs[stratum]
        require_law(position, stats.uniform(), "the positions within the strata")
        require(
            np.diff(np.sort(position[stratum == 0])).std() > 0.5 / each,
            "your points are evenly spaced, so the error bar would mean nothing: "
            "draw them independently",
        )
        values = np.array([np.exp(z[stratum == j]) for j in range(len(probs))])
        hint = "Weight each stratum's mean by its probability."
        require_close(value, probs @ values.mean(axis=1), "your estimate", hint=hint)
        require_close(
            stderr,
            math.sqrt(probs**2 @ values.var(axis=1, ddof=1) / each),
            "your standard error",
            rtol=0.002,
            hint="Add the variances of the strata's means, each times its squared "
            "probability, and take the root.",
        )


MOMENTS = {b: math.exp(b**2 / 2) * float(ndtr(b)) for b in (5.0, 2.0, 1.0)}


@grader("ex-exponential-moment", part="importance")
def moment_by_importance(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean, and that the variance asked for is reached."""
    for b, mean in MOMENTS.items():
        what = f"your importance draws for b = {b}"

        def sampler(n: int) -> Any:
            return answer["importance"](b, n, rng)

        if _is_perfect(sampler, mean, rng):
            continue
        values = as_array(sampler(DRAWS), DRAWS, what)
        require(
            values.std() < 2 * mean and np.mean(values > mean / 100) > 0.05,
            f"{what} are mostly negligible or vary too much: centre the proposal "
            "where exp(bz) times the normal density peaks, and weight each draw",
        )
        hint = "check the weight, and keep the indicator"
        # At b = 5 a good proposal may never visit z < 0, and then its draws are equal.
        allowed = 7 * values.std() / math.sqrt(DRAWS) + 20 * mean / DRAWS
        gap = abs(values.mean() - mean)
        require(gap < allowed, f"the mean of {what} is off: {hint}")
        if b < 5:
            require_unbiased(sampler, mean, DRAWS, what)


def _controlled_moment(method: str, answer: Any, rng: np.random.Generator) -> None:
    for b, mean in MOMENTS.items():
        what = f"your {method} draws for b = {b}"
        values = as_array(answer[method](b, DRAWS, rng), DRAWS, what)
        require(
            values.std() < 1,
            f"{what} vary too much: the control needs the same upper tail",
        )
        hint = "Subtract the control and add back its mean."
        require_mean(values, mean, what, hint=hint)
        # At b = 5 a fitted coefficient is so near 1 that rounding makes draws recur.
        if b < 5:
            require_unbiased(
                lambda n: answer[method](b, n, rng), mean, DRAWS, what, hint=hint
            )


@grader("ex-exponential-moment", part="control")
def moment_by_control(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean, and that the variance asked for is reached."""
    _controlled_moment("control", answer, rng)


@grader("ex-exponential-moment", part="antithetic")
def moment_by_pairs(answer: Any, rng: np.random.Generator) -> None:
    """Check the mean, and that a pair beats two independent draws."""
    _controlled_moment("antithetic", answer, rng)
    n = 5 * DRAWS
    single, pair = (
        as_array(answer[method](1.0, n, rng), n, f"your {method} draws").var()
        for method in ("control", "antithetic")
    )
    require(
        pair < 0.45 * single,
        "your pairs should do more than halve the variance of your control method: "
        "average it at Z and at -Z, for the same Z. If you did, your control leaves "
        "the mirror nothing to gain: try exp(bZ) alone",
    )


@grader("ex-monotone-antithetic", part="powers")
def covariance_of_powers(answer: Any, rng: np.random.Generator) -> None:
    """Check an instance of the inequality for one variable."""
    for j, k in [(1, 1), (1, 2), (3, 5)]:
        require_close(
            answer["powers"](j, k),
            j * k / ((j + k + 1) * (j + 1) * (k + 1)),
            f"your covariance for j = {j} and k = {k}",
            hint="Subtract the product of the means from the mean of the product.",
        )


@grader("ex-monotone-antithetic", part="psi")
def frozen_coordinate(answer: Any, rng: np.random.Generator) -> None:
    """Check an instance of the induction step."""
    for x in (0.2, 0.5, 1.0):
        require_close(
            answer["psi"](x),
            x / 3 + x**2 / 2,
            f"your psi({x})",
            hint="Put x in place of U₂, multiply, and only then average over U₁.",
        )


@grader("ex-monotone-antithetic", part="mirror")
def covariance_with_mirror(answer: Any, rng: np.random.Generator) -> None:
    """Check an instance of the conclusion."""
    for a in map(np.array, ([1.5], [0.5, -3.0], [1.0, 2.0, -0.7])):
        require_close(
            answer["mirror"](a.copy()),
            np.exp(a.sum()) - np.prod(np.expm1(a) / a) ** 2,
            f"your mirror covariance for a = {a.tolist()}",
            hint="The product h(U) h(1 - U) is a constant.",
        )


def _call(sigma: float, strike: float) -> float:
    d = -math.log(strike) / sigma
    return float(math.exp(sigma**2 / 2) * ndtr(d + sigma) - strike * ndtr(d))


@grader("ex-call-and-put", part="exact")
def exact_call(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula."""
    for sigma, strike in [(1.5, 1.0), (0.4, 1.3)]:
        what = f"your exact call for sigma = {sigma} and strike = {strike}"
        found = as_number(answer["exact"](sigma, strike), what)
        hint = "The share exp(sigma Z) has mean exp(sigma² / 2), not 1."
        require_close(found, _call(sigma, strike), what, hint=hint)


@grader("ex-call-and-put", part="interval")
def confidence_interval(answer: Any, rng: np.random.Generator) -> None:
    """Check the centre and the width."""
    sample = rng.exponential(3, size=1000)
    low, high = as_array(answer["interval"](sample.copy()), 2, "your interval")
    require_close((low + high) / 2, sample.mean(), "the centre of your interval")
    require_close(
        (high - low) / 2,
        1.96 * sample.std(ddof=1) / math.sqrt(sample.size),
        "the half-width of your interval",
        rtol=0.005,
        hint="It is 1.96 standard deviations divided by the root of the sample size.",
    )


def _call_draws(method: str, answer: Any, rng: np.random.Generator) -> None:
    """Check the mean, and tell the four methods apart by their variances."""
    by_put, paired = method.startswith("parity"), method.endswith("pairs")
    mean_hint = (
        "Add exp(+sigma² / 2) - K to the put."
        if by_put
        else "The payoff is max(exp(sigma Z) - K, 0), and a pair returns its mean."
    )
    variance_hint = f"Simulate the {'put' if by_put else 'call'}" + (
        ", averaged at Z and at -Z." if paired else ", once for each normal draw."
    )
    z = np.linspace(-10, 10, 4001)
    # At sigma = 1.5 a direct sample is too skewed to be judged fairly.
    for sigma, strike in [(0.3, 0.9), (1.5, 1.0) if by_put else (0.4, 1.2)]:
        what = f"your {method} draws for sigma = {sigma} and strike = {strike}"
        values = require_unbiased(
            lambda n: answer[method](sigma, strike, n, rng),
            _call(sigma, strike),
            DRAWS,
            what,
            hint=mean_hint,
        )
        payoff = np.maximum((-1 if by_put else 1) * (np.exp(sigma * z) - strike), 0)
        if paired:
            payoff = (payoff + payoff[::-1]) / 2
        spread = np.cov(payoff, aweights=np.exp(-(z**2) / 2), ddof=0)
        require_variance(values, spread, what, hint=variance_hint)


@grader("ex-call-and-put", part="direct")
def direct_call(answer: Any, rng: np.random.Generator) -> None:
    """Check plain draws of the call."""
    _call_draws("direct", answer, rng)


@grader("ex-call-and-put", part="parity")
def call_by_parity(answer: Any, rng: np.random.Generator) -> None:
    """Check plain draws of the put, moved by parity."""
    _call_draws("parity", answer, rng)


@grader("ex-call-and-put", part="direct_pairs")
def direct_pairs(answer: Any, rng: np.random.Generator) -> None:
    """Check antithetic pairs of the call."""
    _call_draws("direct_pairs", answer, rng)


@grader("ex-call-and-put", part="parity_pairs")
def parity_pairs(answer: Any, rng: np.random.Generator) -> None:
    """Check antithetic pairs of the put, moved by parity."""
    _call_draws("parity_pairs", answer, rng)


@grader("ex-largest-claim", part="conditional")
def given_other_claims(answer: Any, rng: np.random.Generator) -> None:
    """Compare with SciPy's tail, on rows both below the level and above it."""
    for d, alpha, level in [(3, 1.5, 10.0), (5, 2.5, 4.0)]:
        others = rng.uniform(0, level / d, (50, d - 1))
        others[0, 0] = level + 0.5
        require_close(
            answer["conditional"](others.copy(), alpha, level),
            stats.lomax.sf(level - others.sum(axis=1), alpha),
            f"your probabilities for alpha = {alpha} and level {level}",
            hint="The last claim must exceed what the others leave of the level, "
            "which is certain if they leave nothing.",
        )


def _total_tail(d: int, alpha: float, level: float) -> float:
    """Return the chance that d claims exceed the level, by repeated convolution."""
    one = float((1 + level) ** -alpha)
    if d == 1:
        return one

    def integrand(x: float) -> float:
        density = alpha * float((1 + x) ** (-alpha - 1))
        return density * _total_tail(d - 1, alpha, level - x)

    return one + float(integrate.quad(integrand, 0, level, epsabs=0, epsrel=1e-7)[0])


@grader("ex-largest-claim", part="draw")
def large_total(answer: Any, rng: np.random.Generator) -> None:
    """Check the relative error at high levels, and the mean where a bias shows."""
    for level in (1e3, 1e5):
        what = f"your draws for d = 3, alpha = 1.5 and level {level:g}"
        values = as_array(
            answer["draw"](3, 1.5, level, 5 * DRAWS, rng), 5 * DRAWS, what
        )
        # The mean is ruled by rare draws here, so only a gross error can be judged.
        one_claim = 3 * (1 + level) ** -1.5
        require(
            abs(values.mean() / one_claim - 1) < 0.02 and values.std() < one_claim / 2,
            f"{what} are off, or vary by more than p/2: integrate out the largest "
            "claim, and remember that any of the d claims may be the largest",
        )
    for d, alpha, level in [(3, 1.5, 6.0), (2, 2.5, 3.0)]:
        require_unbiased(
            lambda n: answer["draw"](d, alpha, level, n, rng),
            _total_tail(d, alpha, level),
            DRAWS,
            f"your draws for d = {d}, alpha = {alpha} and level {level:g}",
            hint="The last claim must both fill the gap and exceed all the others.",
        )
