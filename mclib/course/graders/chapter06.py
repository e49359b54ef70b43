"""Graders for chapter 6: how fast the error falls, and when its estimate fails."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_proportion,
    require_unbiased,
)


@grader("ex-plan-a-rare-run", part="draws_for")
def draws_for(answer: Any, rng: np.random.Generator) -> None:
    hint = "The squared relative error is (1 - p) / (n p)."
    for p, relative in ((1e-6, 0.1), (0.3, 0.002)):
        exact = stats.bernoulli.var(p) / (p * relative) ** 2
        require_close(
            answer["draws_for"](p, relative),
            exact,
            f"draws_for{p, relative}",
            rtol=1e-3,
            hint=hint,
        )


@grader("ex-plan-a-rare-run", part="clean_tests")
def clean_tests(answer: Any, rng: np.random.Generator) -> None:
    """Accept the rule of three, or the exact count that it approximates."""
    for limit in (1e-6, 0.002):
        require_close(
            answer["clean_tests"](limit),
            3 / limit,
            f"clean_tests({limit})",
            rtol=5e-3,
            hint="After n clean tests you may claim p <= 3 / n.",
        )


@grader("ex-largest-share")
def largest_share(answer: Any, rng: np.random.Generator) -> None:
    hint = (
        "Square the deviations from the mean, and then take the largest, which may be "
        "on either side."
    )
    for sign in (1, -1):
        values = 7 + sign * rng.exponential(2, 200) ** 2
        exact = np.max(stats.zscore(values) ** 2) / len(values)
        require_close(as_number(answer(values.copy())), exact, "your share", hint=hint)


@grader("ex-measure-coverage")
def measure_coverage(answer: Any, rng: np.random.Generator) -> None:
    """Miss on purpose with normal draws, so that the noncentral t law is exact."""
    n, runs = 100, 4000
    hint = (
        "An interval is wholly below when its upper end is; give that share first. "
        "The half-width is 1.96 s / √n."
    )
    for offset in (1.5, -2.0):  # of the draws' mean from `truth`, in standard errors
        truth = 5 - offset * 3 / math.sqrt(n)
        found = answer(lambda size, rng: rng.normal(5, 3, size), truth, n, runs, rng)
        below, above = shares = as_array(found, 2, "your two shares")
        require(
            (shares >= 0) & (shares <= 1), "return shares of the runs, and not counts"
        )
        law = stats.nct(n - 1, offset)
        for side, share, exact in (
            ("below", below, law.cdf(-1.96)),
            ("above", above, law.sf(1.96)),
        ):
            require_proportion(
                round(share * runs),
                runs,
                exact,
                f"your share of intervals {side} the truth",
                hint=hint,
            )
    found = answer(lambda size, rng: rng.random(size), -5.0, n, 20, rng)
    require_close(found, [0, 1], "your shares for a truth far below", hint=hint)


def _on_tiles(length: float) -> float:
    return (4 * length - length**2) / math.pi


_LENGTHS = (0.3, 0.7, 1.0)


@grader("ex-needle-on-tiles", part="probability")
def tile_probability(answer: Any, rng: np.random.Generator) -> None:
    for length in _LENGTHS:
        what = f"your probability for length {length}"
        found = as_number(answer["probability"](length), what)
        require(
            not math.isclose(found, 4 * length / math.pi),
            f"{what} counts a needle twice when it crosses both families of lines",
        )
        require_close(
            found,
            _on_tiles(length),
            what,
            hint=(
                "Find the chance of crossing neither family at a given angle, then "
                "average."
            ),
        )


@grader("ex-needle-on-tiles", part="throws")
def tile_throws(answer: Any, rng: np.random.Generator) -> None:
    hint = "Test both families of lines, with one uniform angle for both."
    for length in _LENGTHS:
        what = f"your throws for length {length}"
        sampler = partial(lambda length, n: answer["throws"](length, n, rng), length)
        require(
            np.isin(as_array(sampler(100), 100, what), (0, 1)),
            f"{what} should each be True or False",
        )
        require_unbiased(sampler, _on_tiles(length), 50_000, what, hint=hint)


@grader("ex-needle-on-tiles", part="worth")
def tile_worth(answer: Any, rng: np.random.Generator) -> None:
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


def _check_two_stages(
    answer: Any, scale: float, half_width: float, rng: np.random.Generator
) -> None:
    handed_out = [np.empty(0)]

    def draw(size: int, rng: np.random.Generator) -> Floats:
        require(size <= 10**7, f"you ask for {size:,} draws, which is far too many")
        handed_out.append(rng.exponential(scale, size))
        return handed_out[-1].copy()

    mean, n = as_array(answer(draw, half_width, rng), 2, "your mean and n")
    pilot, main = np.split(np.concatenate(handed_out), [1000])
    require(pilot.size == 1000, "begin with a pilot run of 1,000 draws")
    hint = "Solve 1.96 s / √n = half_width, with the s of 1,000 pilot draws."
    require_close(
        n, (1.96 * pilot.std(ddof=1) / half_width) ** 2, "your n", rtol=2e-3, hint=hint
    )
    require(
        main.size == n,
        f"you made {main.size:,} draws after the pilot, and not n = {n:,.0f} fresh "
        "ones",
    )
    require_close(mean, main.mean(), "your mean", hint="Average the fresh draws only.")


@grader("ex-two-stage-run")
def two_stage_run(answer: Any, rng: np.random.Generator) -> None:
    """Watch the draws that are asked for, and redo the arithmetic on them."""
    for scale, half_width in ((3.0, 0.05), (0.2, 0.004)):
        _check_two_stages(answer, scale, half_width, rng)


@grader("ex-tough-case-budget", part="largest_b")
def largest_b(answer: Any, rng: np.random.Generator) -> None:
    for n, epsilon in [(10**6, 0.01), (10**12, 0.01), (100, 0.1)]:
        require_close(
            answer["largest_b"](n, epsilon),
            math.sqrt(math.log1p(n * epsilon**2)),
            f"your largest b for n = {n:g} and epsilon = {epsilon}",
            hint="The squared relative error is (exp(b²) - 1) / n.",
        )


@grader("ex-tough-case-budget", part="share")
def visible_share(answer: Any, rng: np.random.Generator) -> None:
    for b, n in [(5, 10**5), (2, 1000), (4, 100)]:
        what = f"your share for b = {b} and n = {n}"
        found = as_number(answer["share"](b, n), what)
        share = special.ndtr(-special.ndtri(1 / n) - b)
        require(
            not math.isclose(found, 1 - share, rel_tol=1e-6),
            f"{what} is the part that the run misses; give the part that it sees",
        )
        hint = "Multiplying the normal density by exp(bz) moves its centre to b."
        require_close(found, share, what, hint=hint)
