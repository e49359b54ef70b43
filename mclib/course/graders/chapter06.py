"""Graders for chapter 6: how fast the error falls, and when its estimate fails."""

import math
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_proportion,
)

THROWS = 200_000


def _on_tiles(length: float) -> float:
    return (4 * length - length**2) / math.pi


@grader("ex-needle-on-tiles")
def needle_on_tiles(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula, the simulation and the comparison with boards."""
    lengths = (0.3, 0.7, 1.0)
    for length in lengths:
        what = f"your probability for length {length}"
        found = as_number(answer["probability"](length), what)
        require(
            not math.isclose(found, 4 * length / math.pi),
            f"{what} counts a needle twice when it crosses both families of lines",
        )
        require_close(found, _on_tiles(length), what)
    for length in lengths:
        what = f"your throws for length {length}"
        throws = as_array(answer["throws"](length, THROWS, rng), THROWS, what)
        require(np.isin(throws, (0, 1)), f"{what} should each be True or False")
        require_proportion(
            throws.sum(),
            THROWS,
            _on_tiles(length),
            f"the share of crossings among {what}",
            hint="Test both families of lines, with one uniform angle for both.",
        )
    boards, tiles = 2 / math.pi, _on_tiles(1)
    require_close(
        answer["worth"],
        ((1 - boards) / boards) / ((1 - tiles) / tiles),
        "the worth of a throw on tiles",
        rtol=0.01,
        hint="Compare the squared relative errors, (1 - p) / (n p).",
    )


@grader("ex-wilson-interval")
def wilson_interval(answer: Any, rng: np.random.Generator) -> None:
    """Compare the ends with the roots of the defining quadratic."""
    for hits, n in [(0, 2500), (4, 2500), (7, 20), (500, 1000), (50, 50)]:
        what = f"your interval for {hits} hits in {n} draws"
        low, high = as_array(answer(hits, n), 2, what)
        require(low <= high, f"{what} should give its lower end first")
        require(
            low < high,
            f"{what} has no width: use the variance under the candidate p, "
            "not under the observed fraction",
        )
        share, spread = hits / n, 1.96**2 / n
        ends = np.sort(np.roots([1 + spread, -2 * share - spread, share**2]))
        hint = "Square the condition and solve the quadratic in p."
        require_close([low, high], ends, what, rtol=1e-3, atol=1e-9, hint=hint)


@grader("ex-tough-case-budget")
def tough_case_budget(answer: Any, rng: np.random.Generator) -> None:
    """Check both formulas at several budgets."""
    for n, epsilon in [(10**6, 0.01), (10**12, 0.01), (100, 0.1)]:
        require_close(
            answer["largest_b"](n, epsilon),
            math.sqrt(math.log1p(n * epsilon**2)),
            f"your largest b for n = {n:g} and epsilon = {epsilon}",
            hint="The squared relative error is (exp(b²) - 1) / n.",
        )
    for b, n in [(5, 10**5), (2, 1000), (4, 100)]:
        what = f"your share for b = {b} and n = {n}"
        found, share = as_number(answer["share"](b, n), what), ndtr(-ndtri(1 / n) - b)
        require(
            not math.isclose(found, 1 - share, rel_tol=1e-6),
            f"{what} is the part that the run misses; give the part that it sees",
        )
        hint = "Multiplying the normal density by exp(bz) moves its centre to b."
        require_close(found, share, what, hint=hint)
