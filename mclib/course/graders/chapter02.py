"""Graders for chapter 2: inversion and rejection."""

from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_law,
    require_proportion,
)


@grader("ex-weibull-inversion")
def weibull_inversion(answer: Any, rng: np.random.Generator) -> None:
    """Compare with SciPy's quantiles."""
    u = np.linspace(0.05, 0.95, 10)
    for k, s in ((2.0, 3.0), (0.5, 1.0), (5.0, 0.2)):
        found = as_array(answer(u.copy(), k, s), u.shape, "your quantiles")
        require(
            found[-1] > found[0],
            "a quantile function increases; did you invert P(X > x) instead of F?",
        )
        exact = stats.weibull_min(k, scale=s).ppf(u)
        hint = "Solve exp(-(x/s)**k) = 1 - u: a logarithm, a k-th root, then the scale."
        require_close(found, exact, f"your quantiles for k = {k}, s = {s}", hint=hint)


@grader("ex-cauchy-envelope")
def cauchy_envelope(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the largest ratio on a fine grid."""

    def least_bound(s: float) -> float:
        x = np.linspace(0, 2, 2001)
        return float(np.max(stats.norm.pdf(x) / stats.cauchy.pdf(x, scale=s)))

    for s in (1.0, 0.4, 1.3, 2.0, 5.0):
        hint = "A narrow envelope touches the target away from x = 0."
        if s**2 > 2:
            hint = "For a wide envelope, where is the ratio largest?"
        found = as_number(answer["bound"](s), "your bound")
        what = f"your bound for s = {s}"
        require_close(found, least_bound(s), what, rtol=1e-4, hint=hint)
    best = min(np.arange(1, 41) / 20, key=least_bound)
    require_close(answer["best scale"], best, "your best scale", rtol=0.01)


@grader("ex-beta-rejection")
def beta_rejection(answer: Any, rng: np.random.Generator) -> None:
    """Check the law, and that the envelope is the lowest flat one."""
    proposals = 40_000
    for a, b in ((2.0, 2.0), (2.0, 5.0), (7.5, 1.5)):
        law, what = stats.beta(a, b), f"your draws for a = {a}, b = {b}"
        draws = as_array(answer(a, b, proposals, rng), None, what)
        require(draws.size < proposals, "return only the accepted proposals")
        require_law(draws, law, what, hint="Does your envelope reach the peak?")
        require_proportion(
            draws.size,
            proposals,
            1 / law.pdf((a - 1) / (a + b - 2)),
            "your acceptance rate",
            hint="The lowest envelope touches the curve at its mode.",
        )
