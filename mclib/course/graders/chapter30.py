"""Graders for chapter 30: jumps, quantiles and risk."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy import signal, stats

from mclib._engine import Estimate
from mclib._types import Array, Floats
from mclib.course.grading import (
    as_array,
    as_number,
    describe,
    draws,
    grader,
    require,
    require_close,
    require_estimate,
    require_law,
    require_mean,
    require_proportion,
    require_variance,
    used_more_than,
)


@grader("ex-largest-draw")
def largest_draw(answer: Any, rng: np.random.Generator) -> None:
    """Require the least n with 1 - p**n at least the level."""
    for p, level in ((0.95, 0.95), (0.99, 0.9), (0.6, 0.999)):
        least = next(n for n in itertools.count(1) if 1 - p**n >= level)
        what = f"your n for p = {p} and level = {level}"
        found = as_number(answer(p, level), what)
        require(not least - 1 <= found < least, f"{what} is just too few: round up")
        require_close(found, least, what, hint="All n fall short with chance p**n.")


def _discrete_risk(values: Array, chances: Floats, p: float) -> tuple[float, float]:
    """Return the quantile and the shortfall of a law on increasing values."""
    q = values[np.searchsorted(np.cumsum(chances), p)]
    return q, q + chances @ np.maximum(values - q, 0) / (1 - p)


def _judge_loans(found: Any, loans: int) -> None:
    k = np.arange(loans + 1)
    q, shortfall = _discrete_risk(100.0 * k, stats.binom.pmf(k, loans, 0.04), 0.95)
    pair = as_array(found, 2, "your pair (value at risk, shortfall)")
    hint = "It is the least x with P(X <= x) >= 0.95."
    require_close(pair[0], q, "your value at risk", hint=hint)
    hint = "Average the worst 5% of outcomes, which include part of the atom at q."
    require_close(pair[1], shortfall, "your shortfall", hint=hint)


@grader("ex-two-loans", part="one")
def one_loan(answer: Any, rng: np.random.Generator) -> None:
    """Require both measures for one loan."""
    _judge_loans(answer["one"], 1)


@grader("ex-two-loans", part="two")
def two_loans(answer: Any, rng: np.random.Generator) -> None:
    """Require both measures for the sum of two."""
    _judge_loans(answer["two"], 2)


@grader("ex-aftershocks", ready_made=("mclib.processes",))
def aftershocks(answer: Any, rng: np.random.Generator) -> None:
    """Require Poisson counts, and times that are uniform on the process's own clock."""
    # One bound is affordable here, but in the last case it would fill the memory.
    before = rng.bit_generator.state
    answer(3.0, 1e-4, 10.0, rng)
    require(
        not used_more_than(200_000, before, rng),
        "for K = 3 and c = 0.0001 you used over 200,000 random numbers to make about "
        "35 shocks, and c = 1e-9 is out of reach: lower the bound as the rate falls, "
        "or change the clock",
    )
    for k, c, horizon, runs in ((2.0, 0.7, 5.0, 3000), (3.0, 1e-9, 1000.0, 200)):
        case, total = f"for K = {k:g} and c = {c:g}", k * np.log1p(horizon / c)
        histories = [as_array(answer(k, c, horizon, rng)) for _ in range(runs)]
        for times in histories:
            require(times.ndim == 1, "return one array of times, even if it is empty")
            require(np.diff(times) > 0, f"your times {case} should increase")
            require(
                (times > 0) & (times <= horizon),
                f"some of your times {case} lie outside the range (0, horizon]",
            )
        counts, what = [len(times) for times in histories], f"your counts {case}"
        hint = "The count is Poisson, and its mean is the integral of the rate."
        require_mean(counts, total, what, hint=hint)
        require_law(counts, stats.poisson(total), what, hint=hint)
        clock = k * np.log1p(np.concatenate(histories) / c)
        what = f"your times {case}, as expected numbers of shocks so far,"
        hint = "Early times should be the most crowded."
        require_law(clock, stats.uniform(0, total), what, hint=hint)


@grader("ex-safe-reserve")
def safe_reserve(answer: Any, rng: np.random.Generator) -> None:
    """Require the order statistic of the least sufficient rank."""
    for n, p, level in (
        (200, 0.9, 0.95),
        (25, 0.5, 0.8),
        (1000, 0.99, 0.999),
        (59, 0.95, 0.95),
        (58, 0.95, 0.95),
    ):
        x, what = rng.standard_cauchy(n), f"your reserve for n = {n} and p = {p}"
        # The k-th of n uniform points has a beta law.
        ranks = np.arange(1, n + 1)
        enough = ranks[stats.beta.sf(p, ranks, n + 1 - ranks) >= level]
        found = answer(x.copy(), p, level)
        if not enough.size:
            require(found == np.inf, f"{what} should be np.inf: no draw is sure enough")
            continue
        found = as_number(found, what)
        require(found in x, f"{what} should be one of the draws, not between two")
        rank = np.sum(x <= found)
        require(
            rank == enough[0],
            f"{what} has rank {rank}, which is too "
            f"{'low' if rank < enough[0] else 'high'}. Rank k will do if fewer than "
            "k draws fall below the quantile, and only one tail is cut off",
        )


@grader("ex-reinsurance", part="draws")
def retained_claims(answer: Any, rng: np.random.Generator) -> None:
    """Require the moments of the capped compound sum, and its atom at zero."""
    for rate, cap in ((0.7, 4.0), (5.0, 10.0)):
        what = f"your draws for rate {rate:g} and cap {cap:g}"
        x = draws(partial(_retained, answer["draws"], rate, cap, rng), 40_000, what)
        hint = "A claim is U**(-2/3). Cap each claim, not the year's total."
        require_mean(x, rate * (3 - 2 / np.sqrt(cap)), what, hint=hint)
        hint = "Draw a Poisson count for each year, and every claim separately."
        require_variance(x, rate * (4 * np.sqrt(cap) - 3), what, hint=hint)
        empty = f"the share of zeros among {what}"
        require_proportion(np.sum(x == 0), len(x), np.exp(-rate), empty, hint=hint)


def _retained(f: Any, rate: float, cap: float, rng: np.random.Generator, n: int) -> Any:
    return f(rate, cap, n, rng)


@grader("ex-reinsurance", part="shortfall")
def retained_shortfall(answer: Any, rng: np.random.Generator) -> None:
    """Require the shortfall, found here from the sum's Fourier transform."""
    values = 0.01 * np.arange(2**14)
    tail = np.where(values < 9.995, np.maximum(values + 0.005, 1) ** -1.5, 0)
    claim = -np.diff(tail, prepend=1)
    chances = np.fft.irfft(np.exp(5 * (np.fft.rfft(claim) - 1)))
    found = answer["shortfall"]
    require(
        isinstance(found, Estimate),
        f"your shortfall should be the Estimate itself, not {describe(found)}",
    )
    require(found.stderr < 0.1, "your standard error is above 0.1: take more draws")
    exact = _discrete_risk(values, chances, 0.99)[1]
    hint = (
        "Take a rate of 5 and a cap of 10. The shortfall is the mean beyond the 0.99 "
        "quantile, and not the quantile."
    )
    require_estimate(found, exact, "your shortfall", slack=0.01, hint=hint)


@grader("ex-filtered-history")
def filtered_history(answer: Any, rng: np.random.Generator) -> None:
    """Require each day's forecast, made from earlier days alone."""
    # In the last case window * p is a whole number, with no rounding error.
    for days, window, p in ((80, 30, 0.85), (120, 50, 0.95), (70, 32, 0.875)):
        x = rng.standard_t(4, days) * np.exp(np.sin(np.arange(days) / 9))
        found = as_array(answer(x.copy(), window, p), days - window, "your forecasts")
        shocked = np.r_[x[:-1], 1000]
        require(
            np.allclose(answer(shocked, window, p), found),
            "your last forecast changes with the last loss: it may use only the past",
        )
        first = np.mean(x[:window] ** 2)
        later = signal.lfilter([0.06], [1, -0.94], x[:-1] ** 2, zi=[0.94 * first])[0]
        sd = np.sqrt(np.r_[first, later])
        windows = np.lib.stride_tricks.sliding_window_view((x / sd)[:-1], window)
        exact = sd[window:] * np.sort(windows)[:, int(np.ceil(window * p)) - 1]
        hint = (
            "Divide each past loss by its own day's forecast deviation, take the "
            "order statistic of rank ceil(window * p), counting from 1, and multiply "
            "by today's."
        )
        require_close(found, exact, "your forecasts", hint=hint)


@grader("ex-far-shortfall", part="risk")
def weighted_risk(answer: Any, rng: np.random.Generator) -> None:
    """Require the weighted quantile, shortfall and standard error."""
    for n, shift, p in ((60, 1.5, 0.9), (400, 5.0, 1 - 1e-6)):
        x = rng.normal(shift, 1, n)
        w = np.exp(shift**2 / 2 - shift * x)
        found = as_array(answer["risk"](x.copy(), w.copy(), p), 3, "your three results")
        q = x[(x > x[:, None]) @ w / n <= 1 - p].min()
        excess = w * np.maximum(x - q, 0) / (1 - p)
        hint = "Add the weights strictly above a draw, and divide by n, not their sum."
        require_close(found[0], q, "your quantile", hint=hint)
        hint = "Weight the excess over q, and not q itself."
        require_close(found[1], q + excess.mean(), "your shortfall", hint=hint)
        hint = "Use the weighted excesses of all n draws, zeros included."
        require_close(found[2], stats.sem(excess), "your standard error", hint=hint)


@grader("ex-far-shortfall", part="tilted")
def tilted_claims(answer: Any, rng: np.random.Generator) -> None:
    """Require the tilted compound sum, and its weight."""

    def pairs(theta: float, n: int) -> Floats:
        return as_array(answer["tilted"](theta, n, rng), (2, n), "your x and w")

    def totals(theta: float, n: int) -> Any:
        return pairs(theta, n)[0]

    for theta in (0.15, 0.4):
        what, scale = f"your totals for θ = {theta}", 1 / (1 - theta)
        x = draws(partial(totals, theta), 20_000, what)
        hint = "The tilt raises both the rate and the scale of the claims."
        require_mean(x, 20 * scale**3, what, hint=hint)
        require_variance(x, 60 * scale**4, what, hint=hint)
        x, w = pairs(theta, 100)
        exact = np.exp(10 * (scale**2 - 1) - theta * x)
        hint = "The weight is exp(ψ(θ) - θ x), where ψ(θ) = log E[exp(θ X)]."
        require_close(w, exact, f"your weights for θ = {theta}", atol=0, hint=hint)
