"""Graders for chapter 3: integrals as means, and stable running sums."""

import math
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import integrate

from mclib.course.grading import (
    as_number,
    grader,
    require,
    require_close,
    require_estimate,
)


@grader("ex-ball-volume")
def ball_volume(answer: Any, rng: np.random.Generator) -> None:
    """Check the value, and that the error bar is that of n uniform points."""
    n = 50_000
    for d in (2, 3, 6):
        exact = math.pi ** (d / 2) / math.gamma(d / 2 + 1)
        found = answer(d, n, rng)
        hint = "The cube has volume 2**d, and the ball has radius 1."
        require_estimate(found, exact, f"your volume for d = {d}", hint=hint)
        error = math.sqrt(exact * (2**d - exact) / n)
        hint = "The error scales with the cube's volume, as the value does."
        require_close(found.stderr, error, "your standard error", rtol=0.1, hint=hint)


@grader("ex-improper-variance")
def improper_variance(answer: Any, rng: np.random.Generator) -> None:
    """Compare with quadrature of the second moment."""

    def exact(rate: float) -> float:
        moment = integrate.quad(lambda x: x * x * np.exp((rate - 2) * x), 0, np.inf)
        return float(moment[0]) / rate - 1

    for rate in (1.0, 0.3, 1.6):
        found = as_number(answer["variance"](rate), "your variance")
        forgot = math.isclose(found, exact(rate) + 1, rel_tol=1e-6)
        hint = "That is the second moment: subtract the squared mean." if forgot else ""
        require_close(found, exact(rate), f"your variance at rate {rate}", hint=hint)
    for rate in (3.0, 2.0):
        require(
            answer["variance"](rate) == math.inf,
            f"at rate {rate}, does the integral of h²/g converge?",
        )
    best = min(np.arange(1, 20) / 10, key=exact)
    require_close(answer["best rate"], best, "your best rate", rtol=0.01)


class _Watched(float):
    """A number that can be weakly referenced, to see whether it is being kept."""


def _values_kept(answer: Any, rng: np.random.Generator) -> int:
    """Return how many of a stream's values are still held when it runs out."""
    handed_out: list[weakref.ref[_Watched]] = []
    kept: list[bool] = []

    def stream() -> Iterator[tuple[float, ...]]:
        for _ in range(100):
            pair = tuple(map(_Watched, rng.random(2)))
            handed_out.extend(map(weakref.ref, pair))
            yield pair
        kept.extend(reference() is not None for reference in handed_out)

    answer(stream())
    return sum(kept)


@grader("ex-running-covariance")
def running_covariance(answer: Any, rng: np.random.Generator) -> None:
    """Feed an iterator that can be read once, near zero and far from it."""
    for offset, n in ((0.0, 10), (5.0, 200), (1e9, 200)):
        x = np.arange(n) / n + rng.random(n) / n
        pairs = np.column_stack([x, 3 * x + rng.random(n) / 10]) + offset
        found = as_number(answer(map(tuple, pairs.tolist())), "your covariance")
        exact = np.cov(pairs.T)[0, 1]
        hint = "Multiply one deviation from the old mean by one from the new mean."
        if offset > 1e6:
            hint = "Sums of products cancel in floating point: subtract means first."
        elif math.isclose(found, exact * (n - 1) / n):
            hint = "Divide by n - 1."
        what = f"your covariance of values near {offset:g}"
        require_close(found, exact, what, rtol=1e-4, hint=hint)
    require(
        _values_kept(answer, rng) < 20,
        "the value is right, but you store the pairs: keep only running totals",
    )
