"""Graders for chapter 12: bridges and maxima."""

from typing import Any

import numpy as np
from scipy import stats

from mclib import processes
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_law,
)


@grader("ex-brownian-maximum")
def brownian_maximum(answer: Any, rng: np.random.Generator) -> None:
    """Check the joint law of the end point and the maximum, and the maximum's cdf."""
    for t in (1.0, 0.3, 4.0):
        what = f"your pairs for T = {t}"
        end, top = as_array(answer["draw"](t, 20_000, rng), (20_000, 2), what).T
        require_law(end, stats.norm(0, np.sqrt(t)), f"your end points for T = {t}")
        require(
            top >= np.maximum(end, 0) - 1e-9,
            "a maximum is at least 0 and at least the end point of its own path",
        )
        require(
            np.mean(np.isclose(top, np.abs(end))) < 0.9,
            "|W_T| has the law of the maximum, but is not the maximum of that path",
        )
        require(
            np.mean(top == np.maximum(end, 0)) < 1e-3,
            "some of your maxima lie at an end of the path, as only those over a grid "
            "do: draw the maximum of the bridge",
        )
        require_law(
            processes.crossing_probability(top, 0, end, t),
            stats.uniform(),
            f"the crossing probabilities of your maxima for T = {t}",
            hint="They should be uniform: check the term 2 T log U under the root",
        )
        for m in (0.2, 1.5):
            require_close(
                answer["cdf"](m, t),
                stats.halfnorm.cdf(m, scale=np.sqrt(t)),
                f"your cdf at m = {m}, T = {t}",
                hint="Of the paths that reach m, half end above it",
            )


@grader("ex-moving-floor")
def moving_floor(answer: Any, rng: np.random.Generator) -> None:
    """Compare the survival probabilities with a product of crossing probabilities."""
    times = np.array([0, 0.2, 1, 1.5])
    for sigma, floor in ((1.0, np.full(4, -1.0)), (2.0, np.array([-2, -1, -1.5, 0]))):
        paths = sigma * processes.brownian(times, 200, rng)
        paths[0] = floor - 1
        height = paths - floor
        dead = (height <= 0).any(axis=1)
        touches = processes.crossing_probability(
            0, height[:, :-1], height[:, 1:], sigma**2 * np.diff(times)
        )
        what = f"your probabilities for σ = {sigma}"
        found = as_array(answer(times.copy(), paths, floor, sigma), len(paths), what)
        require(
            np.abs(found[dead]) < 1e-12,
            "a path that is under the floor at any grid point survives with "
            "probability 0, even if it is under it at every one",
        )
        require_close(
            found,
            np.where(dead, 0, np.prod(1 - touches, axis=1)),
            what,
            atol=1e-9,
            hint="Multiply over the steps, each with its own variance σ²Δ and with "
            "the heights above the floor at its two ends",
        )


@grader("ex-bridge-two-barriers")
def bridge_two_barriers(answer: Any, rng: np.random.Generator) -> None:
    """Check the double reflection, and the series against Kolmogorov's law."""
    for m in (0.6, 0.35, 1.2):
        require_close(
            answer["up_then_down"](m),
            stats.norm.pdf(4 * m) / stats.norm.pdf(0),
            f"your chance of m and then -m, for m = {m}",
            hint="Where does a path that ended at 0 end after two reflections?",
        )
        what = f"your chance of either barrier, for m = {m}"
        either = as_number(answer["either"](m), what)
        one = processes.crossing_probability(m, 0, 0, 1)
        require(
            not np.isclose(either, 1 - (1 - one) ** 2),
            "touching m and touching -m are not independent events",
        )
        require_close(
            either,
            stats.kstwobign.sf(m),
            what,
            rtol=1e-4,
            hint="The terms alternate in sign, and a small m needs ten or so of them",
        )
