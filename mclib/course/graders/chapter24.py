"""Graders for chapter 24, on early exercise."""

from typing import Any

import numpy as np

from mclib.course.grading import as_array, as_number, grader, require, require_close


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


@grader("ex-house-selling")
def house_selling(answer: Any, rng: np.random.Generator) -> None:
    """Check the value and the martingale against backward induction."""
    for count in (4, 1, 2, 9):
        waiting = np.zeros(count + 1)
        for k in reversed(range(count)):
            waiting[k] = (1 + waiting[k + 1] ** 2) / 2
        what = f"your value for {count} offer(s)"
        found = as_number(answer["value"](count), what)
        require(
            count == 1 or not np.isclose(found, count / (count + 1)),
            "that is the mean of the best offer, which only a clairvoyant can take",
        )
        require_close(found, waiting[0], what, hint="With one offer the value is 1/2.")

        offers = rng.random((100, count))
        what = f"your martingale for {count} offer(s)"
        fees = as_array(answer["martingale"](offers.copy()), offers.shape, what)
        surprises = np.maximum(offers, waiting[1:]) - waiting[:-1]
        require(
            count == 1 or not np.allclose(fees, surprises),
            "those are the increments; the martingale is their running sum",
        )
        hint = "Each increment is the value max(offer, C_k) less its mean C_(k-1)."
        require_close(fees, surprises.cumsum(axis=1), what, atol=1e-9, hint=hint)
