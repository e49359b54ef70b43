"""Graders for chapter 16: rare events."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from mclib.course import datasets
from mclib.course.graders._samplers import sampler_of
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_mean,
    require_unbiased,
)

Floats = NDArray[np.float64]

_SIZE = 20_000


def _shifted_variance(a: float, theta: float) -> float:
    return math.expm1(
        theta**2 + special.log_ndtr(-a - theta) - 2 * special.log_ndtr(-a)
    )


@grader("ex-price-of-a-shift", part="variance")
def shifted_variance(answer: Any, _rng: np.random.Generator) -> None:
    for a, theta in ((1.0, 0.0), (2.0, 1.5), (3.0, 4.0), (6.0, 6.0)):
        what = f"your relative variance for a = {a}, θ = {theta}"
        found = as_number(answer["variance"](a, theta), what)
        right = _shifted_variance(a, theta)
        require(
            not math.isclose(found, right + 1),
            f"{what} is the relative second moment: subtract 1",
        )
        require(found != -1, f"{what} is -1: far out, 1 - cdf gives 0, so use sf")
        hint = "Complete the square in the weight times the normal density."
        require_close(found, right, what, rtol=1e-3, hint=hint)


@grader("ex-price-of-a-shift", part="draws")
def draws_needed(answer: Any, _rng: np.random.Generator) -> None:
    needed = 1.96**2 * _shifted_variance(6, 6) / 0.01**2
    hint = "The half-width is 1.96 standard errors, and a standard error is √(v/n)."
    require_close(answer["draws"], needed, "your count", rtol=0.025, hint=hint)


def _outcomes(rng: np.random.Generator) -> list[tuple[Floats, Floats]]:
    """Return values h and probabilities f: one h positive, and one of both signs."""
    return [
        (rng.uniform(0.5, 5, len(signs)) * signs, rng.dirichlet(np.ones(len(signs))))
        for signs in ([1, 1, 1], [1, -1, 1, 1, -1, 1])
    ]


@grader("ex-circular-proposal", part="proposal")
def best_proposal(answer: Any, rng: np.random.Generator) -> None:
    for h, f in _outcomes(rng):
        g = as_array(answer["proposal"](h.copy(), f.copy()), len(f), "your proposal")
        require(g >= 0, "a proposal cannot be negative: use the size of h")
        require(abs(g.sum() - 1) < 1e-6, "your proposal should sum to 1")
        size = np.abs(h)
        require(
            not np.allclose(g, size / size.sum()),
            "that is |h| w with w = 1, and ignores how likely each outcome is",
        )
        hint = "Which g makes |h| f / g the same for every outcome?"
        require_close(g, size * f / (size @ f), "your proposal", hint=hint)


@grader("ex-circular-proposal", part="variance")
def least_variance(answer: Any, rng: np.random.Generator) -> None:
    for h, f in _outcomes(rng):
        require_close(
            answer["variance"](h.copy(), f.copy()),
            (np.abs(h) @ f) ** 2 - (h @ f) ** 2,
            "your variance",
            atol=1e-9,
            hint="It is E[Y²] less the squared mean: zero only if h keeps one sign.",
        )


def _weighted_samples(rng: np.random.Generator) -> list[tuple[Floats, Floats, Floats]]:
    """Return draws, log weights and normalised weights; two of them overflow."""
    samples = []
    for offset in (0.0, 3000.0, -3000.0):
        x = rng.normal(2, 3, 40)
        log_w = offset + 0.2 * x + rng.standard_normal(40)
        samples.append((x, log_w, special.softmax(log_w)))
    return samples


def _survives(found: Any, what: str) -> None:
    require(
        not isinstance(found, float | tuple) or np.isfinite(found),
        f"{what} is not finite: subtract the largest log weight before exponentiating",
    )


@grader("ex-one-weighted-sample", part="mean", ready_made=("mclib.variance",))
def weighted_mean(answer: Any, rng: np.random.Generator) -> None:
    for x, log_w, w in _weighted_samples(rng):
        found, what = answer["mean"](x.copy(), log_w.copy()), "your (estimate, error)"
        _survives(found, what)
        value, error = as_array(found, 2, what)
        hint = "Divide the weights by their sum, not by n."
        require_close(value, w @ x, "your estimate", hint=hint)
        hint = "Square the weights as well as the deviations, add, and take the root."
        right = np.sqrt(w**2 @ (x - w @ x) ** 2)
        require_close(error, right, "your standard error", hint=hint)


@grader("ex-one-weighted-sample", part="quantile", ready_made=("mclib.variance",))
def weighted_quantile(answer: Any, rng: np.random.Generator) -> None:
    for x, log_w, w in _weighted_samples(rng):
        share_up_to = (x <= x[:, None]) @ w
        for p in (0.1, 0.5, 0.93):
            require_close(
                answer["quantile"](x.copy(), log_w.copy(), p),
                x[share_up_to >= p].min(),
                f"your {p} quantile, with log weights near {log_w.max():.0f}",
                hint="Subtract the largest log weight, sort the weights along with "
                "the draws, and stop at the first running total that reaches p.",
            )


@grader("ex-one-weighted-sample", part="log_constant", ready_made=("mclib.variance",))
def log_constant(answer: Any, rng: np.random.Generator) -> None:
    for _, log_w, _ in _weighted_samples(rng):
        found, what = answer["log_constant"](log_w.copy()), "your log constant"
        _survives(found, what)
        require_close(
            found,
            special.logsumexp(log_w) - np.log(len(log_w)),
            what,
            rtol=0,
            atol=1e-6,
            hint="It is the log of the mean weight; add back what you subtracted.",
        )


@grader("ex-ruinous-year", part="tilt")
def year_tilt(answer: Any, _rng: np.random.Generator) -> None:
    for a in (1.5, 4.0):
        hint = "The tilted claims have rate 1 - θ, and should have mean a."
        require_close(answer["tilt"](a), 1 - 1 / a, f"your θ for a = {a}", hint=hint)


@grader("ex-ruinous-year", part="draws")
def year_draws(answer: Any, rng: np.random.Generator) -> None:
    for m, a in ((2, 1.5), (5, 4.0), (70, 3.0)):
        _judge_weighted(
            sampler_of(answer["draws"], rng, m, a),
            float(special.gammaincc(m, m * a)),
            f"m = {m}, a = {a}",
            largest=40,
            hint="The weight is exp(m ψ(θ) - θ S), and counts only on ruin.",
        )


_MONTHS = (("GBP", 3, 300), ("USD", 21, 2000))  # currency, days, level in points


def _points(currency: str) -> NDArray[np.int64]:
    """Return a currency's daily returns in whole hundredths of a per cent."""
    returns = datasets.exchange_rates(currency, first=2009).log_returns[:, 0]
    return np.round(1e4 * returns).astype(np.int64)


def _tilt_to_mean(values: Floats, mean: float) -> float:
    return optimize.brentq(
        lambda theta: special.softmax(theta * values) @ values - mean, 0, 1000
    )


@grader("ex-tilted-history", part="tilt")
def history_tilt(answer: Any, _rng: np.random.Generator) -> None:
    for currency, m, limit in _MONTHS:
        history, level = _points(currency) / 1e4, limit / 1e4
        require_close(
            answer["tilt"](history.copy(), m, level),
            _tilt_to_mean(history, level / m),
            f"your θ for m = {m}, level = {level}",
            rtol=0.01,
            hint="One tilted day should have the mean level / m; the normal law's "
            "formula for θ does not hold here.",
        )


@grader("ex-tilted-history", part="draws")
def history_draws(answer: Any, rng: np.random.Generator) -> None:
    for currency, m, limit in _MONTHS:
        points, level = _points(currency), (limit + 0.5) / 1e4
        one_day, total = np.bincount(points - points.min()) / len(points), np.ones(1)
        for _ in range(m):
            total = np.convolve(total, one_day)
        _judge_weighted(
            sampler_of(answer["draws"], rng, points / 1e4, m, level),
            float(total[limit + 1 - m * points.min() :].sum()),
            f"m = {m}, level = {level}",
            largest=20,
            size=4000,
            hint="The weight is exp(m ψ(θ) - θ S), where exp(ψ) is the mean of "
            "exp(θ x) over the history, and not its sum.",
        )


@grader("ex-weakest-link")
def weakest_link(answer: Any, rng: np.random.Generator) -> None:
    for d, a in ((4, 1.0), (3, 4.0), (20, 6.0)):
        _judge_weighted(
            sampler_of(answer, rng, d, a),
            float(-np.expm1(d * special.log_ndtr(a))),
            f"d = {d}, a = {a}",
            largest=20,
            # Given that one link fails, a second is too rare to show in the draws.
            may_be_constant=a > 3,
            hint="Any one link can fail: mix d proposals, and weight by the density "
            "of the whole mixture.",
        )


@grader("ex-eventual-ruin", part="tilt")
def ruin_tilt(answer: Any, _rng: np.random.Generator) -> None:
    for c in (1.5, 4.0):
        hint = "Solve E[exp(θ claim)] E[exp(-θ premium)] = 1 for its positive root."
        require_close(answer["tilt"](c), 1 - 1 / c, f"your θ for c = {c}", hint=hint)


@grader("ex-eventual-ruin", part="draws")
def ruin_draws(answer: Any, rng: np.random.Generator) -> None:
    for b, c in ((0.5, 1.6), (15.0, 4.0)):
        _judge_weighted(
            sampler_of(answer["draws"], rng, b, c),
            math.exp(-(1 - 1 / c) * b) / c,
            f"b = {b}, c = {c}",
            largest=3,
            size=5000,
            hint="Tilt both the claims and the premiums, stop each path at its own "
            "ruin, and weight it by its loss at that moment, overshoot included.",
        )


def _judge_weighted(
    sampler: Callable[[int], Any],
    exact: float,
    case: str,
    *,
    largest: float,
    hint: str,
    size: int = _SIZE,
    may_be_constant: bool = False,
) -> None:
    """Require unbiased weighted draws whose relative variance is below `largest`."""
    what = f"your draws for {case}"
    values = as_array(sampler(size), size, what)
    require(
        np.count_nonzero(values) > size / 100,
        f"{what} are nearly all zero: the proposal must make the event common",
    )
    require(
        not np.isin(values, (0, 1)).all(), f"{what} are bare indicators: weight them"
    )
    require(may_be_constant or np.ptp(values) > 0, f"{what} are all equal. {hint}")
    relative = values / exact
    # With so large a variance the test of the mean would have no power.
    require(
        relative.var() < largest,
        f"{what} have relative variance {relative.var():.3g}, above {largest}. {hint}",
    )
    require(
        relative.mean() > 0.6,
        f"{what} find only {relative.mean():.2g} of the probability. {hint}",
    )
    what = f"{what}, divided by the true probability,"
    if not may_be_constant or relative.std() > 0.1:
        require_unbiased(
            lambda n: as_array(sampler(n), n, what) / exact, 1, size, what, hint=hint
        )
    elif abs(relative.mean() - 1) > 1e-3:
        require_mean(relative, 1, what, hint=hint)
