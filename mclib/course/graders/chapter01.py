"""Graders for chapter 1: the estimator and its interval."""

import itertools
from typing import Any

import numpy as np
from scipy import special

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_proportion,
)


@grader("ex-own-interval")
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
    rooms = 10_000
    for people in (23, 10, 40):
        matches = as_array(answer(people, rooms, rng), rooms, "your result")
        require(np.isin(matches, (0, 1)), "return True or False for each room")
        require_proportion(
            matches.sum(),
            rooms,
            1 - np.prod(1 - np.arange(people) / 365),
            f"the share of rooms of {people} with a match",
            hint="Any two people may match, not only neighbours or the first one.",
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
