"""The ways in which an error bar lies, read off the extreme draws (chapter 6).

The interval rests on the central limit theorem. That needs enough draws that differ
from the rest, a finite variance, and a sample large for its skewness. The largest
and smallest thousand draws of a run are enough to look into all three, and `examine`
does so for every estimator.

No test on a sample can see a region that the sample missed: a quiet run is evidence,
not proof.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats

KEPT = 1000  # draws remembered at each end
ENOUGH = 25  # hits at which a 95% interval for a rare event covers about 94%
SHORTEST_TAIL = 10  # fewer excesses than this say nothing about a shape
ROUNDING = 4 * math.ulp(1.0)  # no relative error can be claimed below this

Limits: TypeAlias = tuple[float, float] | None
Finding: TypeAlias = tuple[float, tuple[str, ...]]  # the least error to claim; warnings


@dataclass(frozen=True, eq=False)
class Extremes:
    """The smallest and the largest values of a sample, each in increasing order."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, limits: Limits) -> "Extremes":
        """Keep the extremes, passing over values within `limits`."""
        if limits is None:
            ordered = np.sort(values)
            return cls(ordered[:KEPT].copy(), ordered[-KEPT:].copy())
        low, high = values[values < limits[0]], values[values > limits[1]]
        return cls(np.sort(low)[:KEPT].copy(), np.sort(high)[-KEPT:].copy())

    @property
    def limits(self) -> Limits:
        """The range of values that can no longer be among the extremes."""
        return (self.low[-1], self.high[0]) if len(self.low) == KEPT else None

    def merge(self, other: "Extremes") -> "Extremes":
        """Return the extremes of the two samples taken together."""
        # The stable sort is the one that notices runs already in order.
        low = np.sort(np.concatenate([self.low, other.low]), kind="stable")
        high = np.sort(np.concatenate([self.high, other.high]), kind="stable")
        return Extremes(low[:KEPT], high[-KEPT:])


def examine(
    extremes: Extremes, n: int, mean: float, sd: float, *, size: float, event: bool
) -> Finding:
    """Return a floor for the standard error of `n` draws, and reasons to distrust it.

    `size` is that of the numbers from which a draw was computed, and so of its
    rounding. `event` says that the draws are truth values.
    """
    spread = float(extremes.high[-1]) - float(extremes.low[0])
    if spread == 0 and size == 0:
        return unseen(n, f"none of {n:,} draws was non-zero")
    if spread == 0 and event:
        return unseen(n, f"all {n:,} draws hit the event")
    if spread <= 1e-12 * size or sd == 0:  # a constant, but for rounding
        return min(spread, ROUNDING * size), ()
    doubt = (
        _sparse(extremes, n)
        or _heavy(extremes, n, mean, sd)
        or _skewed(extremes, n, mean, sd)
    )
    return 0.0, (doubt,) if doubt else ()


def unseen(n: int, observation: str = "", jump: float = 1.0) -> Finding:
    """Allow for a `jump` that `n` draws missed: its chance is below 3 / n, at 95%."""
    text = f"{observation}: the error bar only says how likely an unseen event can be"
    return jump * 3 / n / 1.96, (text,)


def _sparse(extremes: Extremes, n: int) -> str | None:
    common = extremes.low[min(ENOUGH, n // 2)]
    differing = int((extremes.low < common).sum() + (extremes.high > common).sum())
    if differing >= min(ENOUGH, n / 5):
        return None
    which = "were non-zero" if common == 0 else "differed from the rest"
    return (
        f"only {differing} of {n:,} draws {which}, too few for an error bar; "
        "take more draws or use importance sampling"
    )


def _heavy(extremes: Extremes, n: int, mean: float, sd: float) -> str | None:
    for tail, centre in ((extremes.high, mean), (-extremes.low[::-1], -mean)):
        # A thin shelf beside a ridge has a heavy shape, but goes no further than n
        # normal draws would.
        if tail[-1] < centre + sd * math.sqrt(2 * math.log(n)):
            continue
        excesses = _excesses(tail, n)
        shape = _pareto_shape(excesses)
        # A light tail gives a shape of 0, give or take 1/sqrt(len(excesses)).
        if shape <= 0.5 or shape * math.sqrt(len(excesses)) <= 3:
            continue
        # A bounded peak looks heavy too, until its very top is examined.
        top = excesses[-61:]
        if len(excesses) > 200 and _pareto_shape(top[top > top[0]] - top[0]) < 0:
            continue
        return (
            f"heavy tail: the most extreme of {n:,} draws fit a tail index of about "
            f"{1 / shape:.2g}, below the 2 that an error bar needs; unless the tail "
            "thins out just beyond them, the error may be far larger than shown"
        )
    return None


def _skewed(extremes: Extremes, n: int, mean: float, sd: float) -> str | None:
    ends = np.concatenate([extremes.low[: n // 2], extremes.high[-(n // 2) :]])
    skewness = float(np.sum(((ends - mean) / sd) ** 3)) / n
    if n < 8 * ENOUGH or n >= ENOUGH * skewness**2:
        return None
    return (
        f"a few draws dominate: {n:,} draws are too few for a skewness of "
        f"{skewness:.3g}; take more draws or reduce the variance"
    )


def _excesses(ordered: Floats, n: int) -> Floats:
    """Return by how much the largest of `n` draws exceed a high threshold."""
    tail = ordered[-int(min(n / 5, 3 * math.sqrt(n))) - 1 :]
    excesses: Floats = tail[tail > tail[0]] - tail[0]
    return excesses


def _pareto_shape(excesses: Floats) -> float:
    """Fit a generalised Pareto law to sorted excesses; its shape is 1 / tail index.

    For a given ratio of shape to scale the best shape is a mean of logarithms, so
    the likelihood is maximised over a grid of that one ratio.
    """
    if len(excesses) < SHORTEST_TAIL:
        return -math.inf
    x = np.maximum(excesses / excesses[-1], 1e-100)
    quartile = x[len(x) // 4]
    ratios = np.geomspace(1e-2, 1e3 / quartile, 150) - 1
    ratios = ratios[np.abs(ratios) > 1e-9]
    shapes = np.log1p(np.outer(ratios, x)).mean(axis=1)
    return float(shapes[np.argmax(np.log(ratios / shapes) - shapes)])


def tail_index(values: ArrayLike) -> float:
    """Estimate the a in ``P(|Y| > y) ~ y**-a``; moments of order below a exist.

    Parameters
    ----------
    values : array_like, shape (n,)
        At least 100 draws.

    Returns
    -------
    float
        The index of the heavier tail, from a generalised Pareto law fitted to the
        3 sqrt(n) most extreme draws, 1,000 at most. Large or infinite for a light
        tail.

    Examples
    --------
    >>> import numpy as np, mclib
    >>> u = (np.arange(100_000) + 0.5) / 100_000
    >>> round(mclib.tail_index(u ** (-1 / 1.5)), 1)
    1.5
    """
    sample = _arguments.floats("values", values, ndim=1)
    n = _arguments.count("the number of values", sample.size, 100)
    ends = Extremes.of(sample, None)
    shape = max(_pareto_shape(_excesses(t, n)) for t in (ends.high, -ends.low[::-1]))
    return 1 / shape if shape > 0 else math.inf
