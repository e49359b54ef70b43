"""Graders for chapter 16: rare events."""

from typing import Any

import numpy as np
from scipy import special

from mclib.course.grading import as_array, grader, require, require_close, require_mean

_SIZE = 40_000


@grader("ex-circular-proposal")
def circular_proposal(answer: Any, rng: np.random.Generator) -> None:
    """Require the proposal proportional to |h| f, and its variance."""
    for signs in ([1, 1, 1], [1, -1, 1, 1, -1, 1]):
        f = rng.dirichlet(np.ones(len(signs)))
        h = rng.uniform(0.5, 5, len(signs)) * signs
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
        require_close(
            answer["variance"](h.copy(), f.copy()),
            (size @ f) ** 2 - (h @ f) ** 2,
            "your variance",
            atol=1e-9,
            hint="It is E[Y²] less the squared mean: zero only if h keeps one sign.",
        )


@grader("ex-ruinous-year")
def ruinous_year(answer: Any, rng: np.random.Generator) -> None:
    """Require the tilt that centres the total, and efficient weighted draws."""
    for a in (1.5, 4.0):
        hint = "The tilted claims have rate 1 - θ, and should have mean a."
        require_close(answer["tilt"](a), 1 - 1 / a, f"your θ for a = {a}", hint=hint)
    for m, a in ((5, 4.0), (30, 2.0), (70, 3.0)):
        _judge_draws(
            answer["draws"](m, a, _SIZE, rng),
            float(special.gammaincc(m, m * a)),
            f"m = {m}, a = {a}",
            largest=40,
            hint="The weight is exp(m ψ(θ) - θ S), and counts only on ruin.",
        )


@grader("ex-weakest-link")
def weakest_link(answer: Any, rng: np.random.Generator) -> None:
    """Require efficient weighted draws that cover every way of breaking."""
    for d, a in ((3, 4.0), (4, 1.0), (20, 6.0)):
        _judge_draws(
            answer(d, a, _SIZE, rng),
            float(-np.expm1(d * special.log_ndtr(a))),
            f"d = {d}, a = {a}",
            largest=20,
            hint="Any one link can fail: mix d proposals, and weight by the density "
            "of the whole mixture.",
        )


def _judge_draws(
    draws: Any, exact: float, case: str, *, largest: float, hint: str
) -> None:
    what = f"your draws for {case}"
    relative = as_array(draws, _SIZE, what) / exact
    require(
        np.count_nonzero(relative) > _SIZE / 100,
        f"{what} are nearly all zero: the proposal must make the event common",
    )
    require(
        not np.isin(draws, (0, 1)).all(), f"{what} are bare indicators: weight them"
    )
    # With so large a variance the test of the mean would have no power.
    require(
        relative.var() < largest,
        f"{what} have relative variance {relative.var():.3g}, above {largest}. {hint}",
    )
    require(
        relative.mean() > 0.6,
        f"{what} find only {relative.mean():.2g} of the probability. {hint}",
    )
    # The best answers are almost constant, and may show no spread to judge them by.
    if abs(relative.mean() - 1) > 1e-3:
        require_mean(
            relative, 1, f"{what}, divided by the true probability,", hint=hint
        )
