"""Graders for chapter 4: the four classical variance reductions."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from mclib import Estimate
from mclib.course.grading import (
    as_array,
    grader,
    require,
    require_close,
    require_estimate,
)

_HINTS = {
    "plain": "The standard error is the standard deviation over √n.",
    "importance": "Draw from g(x) = (4 - 2x)/3 and average h/g.",
    "control": "Subtract 4 - 2x at the same points, and add back its integral.",
    "antithetic": "Take the error from the n/2 pair means.",
    "strata": "Combine the variances within the ten strata, not that of all values.",
}


def _variances(h: Callable[[Any], Any]) -> dict[str, float]:
    """Return each method's variance per evaluation, by the midpoint rule."""
    x = (np.arange(10_000) + 0.5) / 10_000
    y, line = h(x), 4 - 2 * x
    return {
        "plain": y.var(),
        "importance": np.mean(3 * y**2 / line) - y.mean() ** 2,
        "control": (y - line).var(),
        "antithetic": (y + y[::-1]).var() / 2,
        "strata": y.reshape(10, -1).var(axis=1).mean(),
    }


def _grade_method(
    name: str, method: Any, h: Callable[[Any], Any], exact: float, rng: Any
) -> None:
    n, sizes = 50_000, []

    def counted(x: Any) -> Any:
        sizes.append(np.size(x))
        return h(x)

    result = method(counted, n, rng)
    if isinstance(result, Estimate):
        result = result.value, result.stderr
    value, stderr = as_array(result, 2, f"the estimate and error from {name}")
    require(sum(sizes) == n, f"{name} evaluated h {sum(sizes):,} times, not n = {n:,}")
    error, hint = math.sqrt(_variances(h)[name] / n), _HINTS[name]
    require_estimate(Estimate(value, error, n), exact, f"{name}'s estimate", hint=hint)
    require_close(stderr, error, f"{name}'s standard error", rtol=0.05, hint=hint)


@grader("ex-pi-tables")
def pi_tables(answer: Any, rng: np.random.Generator) -> None:
    """Check each method's cost, value and error on two integrands."""
    for name in _HINTS:
        _grade_method(name, answer[name], lambda x: 4 / (1 + x**2), math.pi, rng)
        _grade_method(name, answer[name], np.exp, math.e - 1, rng)


@grader("ex-two-strata")
def two_strata(answer: Any, rng: np.random.Generator) -> None:
    """Compare with a search over the share."""
    t = np.arange(1, 100_000) / 100_000
    for v1, sigma1, v2, sigma2 in ((0.5, 1, 0.5, 3), (0.2, 5, 0.8, 1), (3, 2, 1, 0.5)):
        variances = (v1 * sigma1) ** 2 / t + (v2 * sigma2) ** 2 / (1 - t)
        share, least = as_array(answer(v1, sigma1, v2, sigma2), 2)
        hint = "Minimise a²/t + b²/(1 - t), where a = v₁σ₁ and b = v₂σ₂."
        require_close(share, t[variances.argmin()], "your share", atol=1e-3, hint=hint)
        require_close(least, variances.min(), "your variance", rtol=1e-3)
