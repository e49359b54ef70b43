"""Graders for chapter 24, on early exercise."""

import itertools
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from mclib._types import Bools, Floats
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_mean,
    require_unbiased,
    require_variance,
)

_LIBRARY = (
    "mclib.finance.longstaff_schwartz",
    "mclib.finance.dual_upper_bound",
    "mclib.finance.price",
)


@grader("ex-bracket-for-a-price")
def bracket_for_a_price(answer: Any, rng: np.random.Generator) -> None:
    """Check both ends, at several levels."""
    for case in ((4.4, 0.02, 4.6, 0.07, 0.95), (26.0, 0.3, 25.9, 0.1, 0.8)):
        lower, lower_se, upper, upper_se, level = case
        what = f"your interval for {case}"
        found = as_array(answer(*case), 2, what)
        centres, steps = np.array([lower, upper]), np.array([-lower_se, upper_se])
        require(
            not np.allclose(found, centres + special.ndtri(level) * steps),
            "each end then fails with probability 1 - level; they must share that risk",
        )
        right = centres + special.ndtri((1 + level) / 2) * steps
        hint = (
            "Move each estimate outwards by its own error, times the level's quantile."
        )
        require_close(found, right, what, rtol=0, atol=2e-4, hint=hint)


@grader("ex-call-exercise-threshold")
def call_exercise_threshold(answer: Any, rng: np.random.Generator) -> None:
    """Check the threshold on both sides of rate = dividend."""
    for case in ((100, 0.06, 0.02, 0.5), (40, 0.1, 0.07, 2.0), (100, 0.02, 0.08, 0.25)):
        strike, rate, dividend, gap = case
        what = f"your threshold for (strike, rate, dividend, gap) = {case}"
        found = as_number(answer(*case), what)
        require(
            found >= strike * (1 - 1e-9),
            f"{what} is below the strike, where exercise pays nothing",
        )
        require(
            not np.isclose(found, strike * rate / dividend),
            "K r / q is the limit for dates close together; keep the gap between them",
        )
        ratio = np.expm1(-rate * gap) / np.expm1(-dividend * gap)
        hint = "Set S - K equal to the bound on waiting, and solve for S."
        require_close(found, strike * max(1, ratio), what, hint=hint)


@grader("ex-boundary-rule")
def boundary_rule(answer: Any, rng: np.random.Generator) -> None:
    """Follow the rule path by path, and name the usual ways of not doing so."""
    for strike, rate, dates in (
        (40, 0.06, np.arange(1, 7) / 6),
        (90, 0.2, np.array([0.5, 0.7, 2])),
    ):
        paths = strike * np.exp(0.15 * rng.standard_normal((300, len(dates))).cumsum(1))
        levels = strike * np.linspace(0.85, 1, len(dates))
        given = answer(paths.copy(), dates.copy(), levels.copy(), strike, rate)
        found = as_array(given, len(paths), "your rewards")
        below = paths <= levels
        first = below & (below.cumsum(axis=1) == 1)
        rewards = np.exp(-rate * dates) * (strike - paths)
        undiscounted = ((strike - paths) * first).sum(axis=1)
        require(
            np.allclose(found[~below.any(axis=1)], 0),
            "a path that never reaches the boundary pays nothing; note that argmax "
            "returns 0 when every entry is False",
        )
        for wrong, reason in (
            (undiscounted, "your rewards are not discounted"),
            (
                undiscounted * np.exp(-rate * dates[-1]),
                "discount from the date of exercise, not from maturity",
            ),
            (
                (rewards * below).max(axis=1),
                "you chose the best date, which needs foresight; stop at the first",
            ),
        ):
            require(not np.allclose(found, wrong), reason)
        hint = "Each path is paid once, on the first date at or below its level."
        require_close(found, (rewards * first).sum(axis=1), "your rewards", hint=hint)


def _waiting(count: int) -> Floats:
    """Return the seller's continuation values C_0, ..., C_N."""
    waiting = np.zeros(count + 1)
    for k in reversed(range(count)):
        waiting[k] = (1 + waiting[k + 1] ** 2) / 2
    return waiting


@grader("ex-house-selling", part="value")
def house_value(answer: Any, rng: np.random.Generator) -> None:
    """Check the value against backward induction."""
    for count in (4, 1, 2, 9):
        what = f"your value for {count} offer(s)"
        found = as_number(answer["value"](count), what)
        require(
            count == 1 or not np.isclose(found, count / (count + 1)),
            "that is the mean of the best offer, which only a clairvoyant can take",
        )
        require_close(
            found, _waiting(count)[0], what, hint="With one offer the value is 1/2."
        )


@grader("ex-house-selling", part="martingale")
def house_martingale(answer: Any, rng: np.random.Generator) -> None:
    """Check the martingale against the sum of the value's surprises."""
    for count in (4, 1, 2, 9):
        offers, waiting = rng.random((100, count)), _waiting(count)
        what = f"your martingale for {count} offer(s)"
        fees = as_array(answer["martingale"](offers.copy()), offers.shape, what)
        surprises = np.maximum(offers, waiting[1:]) - waiting[:-1]
        require(
            count == 1 or not np.allclose(fees, surprises),
            "those are the increments; the martingale is their running sum",
        )
        hint = "Each increment is the value max(offer, C_k) less its mean C_(k-1)."
        require_close(fees, surprises.cumsum(axis=1), what, atol=1e-9, hint=hint)


def _game(size: int, dates: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the rewards and four basis functions for the better of two walks."""
    walks = rng.standard_normal((size, dates, 2)).cumsum(axis=1)
    high, low = walks.max(axis=2), walks.min(axis=2)
    rewards = 0.8 ** np.arange(dates) * np.maximum(high - 0.3, 0)
    return rewards, np.stack([high**0, high, high**2, low], axis=2)


def _fitted(rewards: Floats, basis: Floats, mistake: str = "") -> Floats:
    """Fit the rule, rightly or with one of the usual mistakes."""
    collected, rows = rewards[:, -1], []
    for k in reversed(range(rewards.shape[1] - 1)):
        now, live = rewards[:, k], rewards[:, k] > 0
        used = live | (mistake == "all paths")
        rows.append(np.linalg.lstsq(basis[used, k], collected[used])[0])
        waiting = basis[:, k] @ rows[-1]
        if mistake == "carries the fit":
            collected = np.where(live, waiting, collected)
        rival = collected if mistake == "looks ahead" else waiting
        collected = np.where(live & (now > rival), now, collected)
    return np.array(rows[::-1])


@grader("ex-build-longstaff-schwartz", part="fit", ready_made=_LIBRARY)
def fit_rule(answer: Any, rng: np.random.Generator) -> None:
    """Compare the coefficients on the same training paths."""
    for dates in (5, 3):
        rewards, basis = _game(600, dates, rng)
        given = answer["fit"](rewards.copy(), basis.copy())
        found = as_array(given, (dates - 1, 4), "your coefficients")
        right = _fitted(rewards, basis)
        if np.allclose(found, right, rtol=1e-5, atol=1e-7):
            continue
        require(not np.allclose(found, right[::-1]), "put the earliest date first")
        for mistake, reason in (
            ("all paths", "regress only on the paths that are in the money"),
            (
                "carries the fit",
                "carry back what a path collects, not the fitted value",
            ),
            ("looks ahead", "decide by the fitted value, not by the path's own future"),
        ):
            require(not np.allclose(found, _fitted(rewards, basis, mistake)), reason)
        hint = (
            "A path that stops collects that date's reward; the others are unchanged."
        )
        require_close(found, right, "your coefficients", hint=hint)


@grader("ex-build-longstaff-schwartz", part="follow", ready_made=_LIBRARY)
def follow_rule(answer: Any, rng: np.random.Generator) -> None:
    """Use a rule whose fitted values are sometimes negative."""
    for dates in (5, 2):
        rewards, basis = _game(400, dates, rng)
        coefficients = [0.2, 0.6, 0, 0.3] + 0.05 * rng.standard_normal((dates - 1, 4))
        given = answer["follow"](coefficients.copy(), rewards.copy(), basis.copy())
        found = as_array(given, 400, "your rewards")
        beats = rewards[:, :-1] > np.einsum("nkp,kp->nk", basis[:, :-1], coefficients)
        stops = beats & (rewards[:, :-1] > 0)
        right = _at_first(stops, rewards)
        if np.allclose(found, right):
            continue
        require(
            not np.allclose(found, _at_first(beats, rewards)),
            "a fitted value can be negative, but do not stop for a reward of 0",
        )
        require(
            np.allclose(found[~stops.any(axis=1)], rewards[~stops.any(axis=1), -1]),
            "a path that never stops early collects the last date's reward",
        )
        hint = "Each path is paid once, on the first date on which the rule stops."
        require_close(found, right, "your rewards", hint=hint)


def _at_first(stops: Bools, rewards: Floats) -> Floats:
    """Return each row's reward at its first stop, or else at the last date."""
    first = np.column_stack([stops, np.ones(len(stops), bool)]).argmax(axis=1)
    return np.asarray(rewards[np.arange(len(rewards)), first])


# The dual's test is a pair of coin-tossing walks, whose paths can all be listed.
_START, _DATES, _INNER = np.array([1.0, 0.0]), 3, 150
_STEPS = np.array(list(itertools.product([-1.0, 1.0], repeat=2)))
_FEE = (
    "The fee is the running sum of the guess less its mean over successors of the "
    "previous state."
)


def _move(states: Floats, rng: np.random.Generator) -> Floats:
    require(np.ndim(states) == 2, "move takes states of shape (m, d), one to a row")
    jitter = 1e-9 * rng.random((len(states), 1))  # so that repeated draws show
    return np.asarray(states + _STEPS[rng.integers(4, size=len(states))] + jitter)


def _reward(k: int, states: Floats) -> Floats:
    require(1 <= k <= _DATES, f"the dates run from 1 to count, but you asked for {k}")
    return np.asarray(0.8**k * (np.max(states, axis=-1) + 3))


def _guess(weight: float, k: int, states: Floats) -> Floats:
    return np.asarray(weight * (_reward(k, states) + 0.3 * states[..., 0] + k))


def _exact_dual(weight: float) -> Floats:
    """Return max(G - M) on every path, with exact conditional means."""
    tosses = np.array(list(itertools.product(range(4), repeat=_DATES)))
    states = np.tile(_START, (len(tosses), 1))
    fee, net = np.zeros(len(tosses)), []
    for k in range(1, _DATES + 1):
        expected = _guess(weight, k, states[:, None] + _STEPS).mean(axis=1)
        states = states + _STEPS[tosses[:, k - 1]]
        fee = fee + _guess(weight, k, states) - expected
        net.append(_reward(k, states) - fee)
    return np.asarray(np.max(net, axis=0))


@grader("ex-dual-from-a-guess", ready_made=_LIBRARY)
def dual_from_a_guess(answer: Any, rng: np.random.Generator) -> None:
    """Compare the bound with its exact value, for no fee, a good one and a bad one."""

    def sampler(weight: float, inner: int, size: int) -> Any:
        guess = partial(_guess, weight)
        return answer(_START.copy(), _move, _reward, guess, _DATES, inner, size, rng)

    what, hint = "your draws for a guess of zero", "Each is then a path's best reward."
    best = _exact_dual(0)
    found = require_unbiased(partial(sampler, 0, 2), best.mean(), 1000, what, hint=hint)
    require_variance(found, best.var(), what, hint=hint)
    for weight, name in ((0.8, "a good guess"), (3, "a poor guess")):
        what, exact = f"your draws for {name}", _exact_dual(weight).mean()
        found = as_array(sampler(weight, _INNER, 1500), 1500, what)
        # Noise in the inner means can raise the bound, by less than this.
        nearest = np.clip(found.mean(), exact, exact + 0.025 * weight)
        require_mean(found, nearest, what, hint=_FEE)

    def cost(k: int, states: Floats) -> Floats:
        return _reward(k, states) - 100

    nothing = partial(_guess, 0)
    found = answer(_START.copy(), _move, cost, nothing, _DATES, 2, 50, rng)
    require(
        as_array(found, 50, "your draws") < 0,
        "when every reward is negative, so is the best one: start the running "
        "maximum from -np.inf, and not from 0",
    )
