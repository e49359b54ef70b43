"""Graders for chapter 1: the estimator and its interval."""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_estimate,
    require_proportion,
    require_unbiased,
)


def _one_at_a_time(play: Callable[[], Any], name: str, size: int) -> list[Any]:
    results = [play() for _ in range(size)]
    require(
        all(x is not None for x in results),
        f"{name} sometimes returns None: is a return statement missing?",
    )
    return results


def _require_share(
    sampler: Callable[[int], Any], size: int, p: float, what: str, hint: str
) -> None:
    """Require independent truth values that are True with probability `p`."""
    first = as_array(sampler(size), size, what)
    require(np.isin(first, (0, 1)), f"{what} should each be True or False")
    require_proportion(first.sum(), size, p, f"the share of True in {what}", hint=hint)
    require_unbiased(sampler, p, size, what, hint=hint)


def _require_probability(found: Any, p: float, n: int, what: str, hint: str) -> None:
    require_estimate(found, p, what, hint=hint)
    error = math.sqrt(p * (1 - p) / n)
    require_close(
        found.stderr,
        error,
        f"the standard error of {what}",
        rtol=0.2,
        hint="Make n independent draws.",
    )


@grader("ex-chevalier-bet")
def chevalier_bet(answer: Any, rng: np.random.Generator) -> None:
    """Compare the share of wins with one less the chance of no six."""
    hint = (
        "Throw the die `throws` times, and give up only after the last. A die is "
        "rng.integers(1, 7)."
    )
    for throws in (4, 1, 10):
        games = partial(_one_at_a_time, partial(answer, throws, rng), "any_six")
        _require_share(
            games,
            3000,
            1 - (5 / 6) ** throws,
            f"your results for throws = {throws}",
            hint,
        )


@grader("ex-how-much-longer")
def how_much_longer(answer: Any, rng: np.random.Generator) -> None:
    """Check the inverse-square law, allowing the answer to be rounded."""
    for n, stderr, target in ((10_000, 0.016, 0.001), (2500, 3.0, 1.5)):
        what = f"draws_needed({n}, {stderr}, {target})"
        found = as_number(answer(n, stderr, target), what)
        exact = n * (stderr / target) ** 2
        hint = "Halving the error takes four times the draws."
        if math.isclose(found, exact - n, rel_tol=1e-3):
            hint = "Count the draws in all, and not only the further ones."
        require_close(found, exact, what, rtol=1e-3, hint=hint)


@grader("ex-own-interval", ready_made=("mclib",))
def own_interval(answer: Any, rng: np.random.Generator) -> None:
    """Accept the normal or Student's interval, with either divisor."""
    for n, level in ((2000, 0.95), (5000, 0.99), (3000, 0.8)):
        values = rng.exponential(3.0, n)
        low, high = as_array(answer(values.copy(), level), 2, "your interval")
        require(low < high, "give the lower end first")
        require_close((low + high) / 2, values.mean(), "the centre of your interval")
        multiple = (high - low) / 2 / (values.std(ddof=1) / np.sqrt(n))
        require(multiple < 20, "your interval is for one value: divide by √n")
        require(
            not np.isclose(multiple, special.ndtri(level), rtol=0.005),
            "your interval is too narrow: each of the two tails gets half of 1 - level",
        )
        require_close(
            multiple,
            special.ndtri((1 + level) / 2),
            f"your half-width at level {level}, in standard errors",
            rtol=0.005,
            hint="The factor depends on the level; it is 1.96 only at 95%.",
        )


@grader("ex-shared-birthday")
def shared_birthday(answer: Any, rng: np.random.Generator) -> None:
    """Compare the share of matches with the product formula."""
    hint = "Any two people may match, not only neighbours or the first one."
    for people in (23, 10, 40):
        exact = 1 - float(np.prod(1 - np.arange(people) / 365))
        rooms = partial(lambda people, size: answer(people, size, rng), people)
        _require_share(rooms, 5000, exact, f"your rooms of {people}", hint)


def _reaches_goal(purse: int, goal: int, p: float) -> float:
    odds = (1 - p) / p
    return (odds**purse - 1) / (odds**goal - 1)


_NIGHTS = ((3, 7, 0.45), (2, 5, 0.6))


@grader("ex-night-at-roulette", part="one_night")
def one_night(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the gambler's ruin formula."""
    hint = "Gain a chip with probability p, and stop at exactly 0 or the goal."
    for night in _NIGHTS:
        games = partial(
            _one_at_a_time, partial(answer["one_night"], *night, rng), "one_night"
        )
        _require_share(
            games,
            3000,
            _reaches_goal(*night),
            f"your nights for (purse, goal, p) = {night}",
            hint,
        )


@grader("ex-night-at-roulette", part="chance")
def chance_of_goal(answer: Any, rng: np.random.Generator) -> None:
    hint = "Pass purse, goal and p on to one_night, and play n separate nights."
    for night in _NIGHTS:
        found = answer["chance"](*night, 4000, rng)
        _require_probability(
            found, _reaches_goal(*night), 4000, f"your chance for {night}", hint
        )
    seed = rng.integers(2**63)
    values = {
        answer["chance"](*_NIGHTS[0], 500, np.random.default_rng(seed)).value
        for _ in range(4)
    }
    require(
        len(values) == 1,
        "chance gives different results from the same seed: take every random number "
        "from rng, and pass rng=rng to mclib.estimate",
    )


@grader("ex-either-run")
def either_run(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a count over all strings of flips."""
    for k, flips in ((3, 8), (2, 5), (5, 12), (6, 6)):
        strings = ["".join(s) for s in itertools.product("HT", repeat=flips)]
        heads, tails = np.array([[face * k in s for s in strings] for face in "HT"])
        found, exact = as_number(answer(k, flips)), (heads | tails).mean()
        hint = "Count the repeats in a run of k, and the flips that can be repeats."
        if np.isclose(found, 2 * heads.mean()):
            hint = "Doubling counts twice the strings that have both kinds of run."
        elif np.isclose(found, heads.mean()):
            hint = "That is the chance for heads alone."
        require_close(found, exact, f"a run of {k} in {flips} flips", hint=hint)


@grader("ex-faked-flips", part="changes")
def changes(answer: Any, rng: np.random.Generator) -> None:
    hint = "Compare each flip from the second to the last with the one before it."
    for flips in ("HHTHTT", "THHHHHHH", "HTTTTH", "TTTT", "HTHTHTH"):
        runs = len(list(itertools.groupby(flips)))
        require_close(
            answer["changes"](flips), runs - 1, f"changes({flips!r})", hint=hint
        )


@grader("ex-faked-flips", part="p_value")
def p_value(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the binomial law of the number of changes."""
    hint = (
        "Simulate fair strings as long as flips, and count a tie as well: at least as "
        "many changes."
    )
    for flips in ("HTHHTHTT", "HHTHTTHHHTHTTTHH"):
        runs = len(list(itertools.groupby(flips)))
        exact = stats.binom(len(flips) - 1, 0.5).sf(runs - 2)
        found = answer["p_value"](flips, 10_000, rng)
        _require_probability(found, exact, 10_000, f"your p-value for {flips!r}", hint)
