"""Three ways in which an error bar lies, read off the extreme draws (chapter 6).

The interval rests on the central limit theorem. That needs enough draws that differ
from the rest, a finite variance, and a sample large for its skewness. The largest
and smallest thousand draws of a run are enough to look into all three.

No test on a sample can see a region that the sample missed: a quiet run is evidence,
not proof.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats

KEPT = 1000  # draws remembered at each end
ENOUGH = 25  # hits at which a 95% interval for a rare event covers about 94%
SHORTEST_TAIL = 10  # fewer excesses than this say nothing about a shape


@dataclass(frozen=True, eq=False)
class Extremes:
    """The smallest and the largest values of a sample, each in increasing order."""

    low: Floats
    high: Floats

    @classmethod
    def of(cls, values: Floats, limits: tuple[float, float] | None) -> "Extremes":
        """Keep the extremes, passing over values within `limits`."""
        if limits is None:
            ordered = np.sort(values)
            return cls(ordered[:KEPT].copy(), ordered[-KEPT:].copy())
        low, high = values[values < limits[0]], values[values > limits[1]]
        return cls(np.sort(low)[:KEPT].copy(), np.sort(high)[-KEPT:].copy())

    @property
    def limits(self) -> tuple[float, float] | None:
        """The range of values that can no longer be among the extremes."""
        return (self.low[-1], self.high[0]) if len(self.low) == KEPT else None

    def merge(self, other: "Extremes") -> "Extremes":
        """Return the extremes of the two samples taken together."""
        # The stable sort is the one that notices runs already in order.
        low = np.sort(np.concatenate([self.low, other.low]), kind="stable")
        high = np.sort(np.concatenate([self.high, other.high]), kind="stable")
        return Extremes(low[:KEPT], high[-KEPT:])

    def doubts(self, n: int, mean: float, scatter: float) -> tuple[str, ...]:
        """Return the first reason found to distrust the error bar of `n` draws."""
        if scatter <= 0:
            return ()
        doubt = self._sparse(n) or self._heavy(n) or self._skewed(n, mean, scatter)
        return (doubt,) if doubt else ()

    def _sparse(self, n: int) -> str | None:
        common = self.low[min(ENOUGH, n // 2)]
        differing = int((self.low < common).sum() + (self.high > common).sum())
        if differing >= min(ENOUGH, n / 5):
            return None
        which = "were non-zero" if common == 0 else "differed from the rest"
        return (
            f"only {differing} of {n:,} draws {which}, too few for an error bar; "
            "take more draws or use importance sampling"
        )

    def _heavy(self, n: int) -> str | None:
        for tail in (self.high, -self.low[::-1]):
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
                f"heavy tail: the tail index is about {1 / shape:.2g}; below 2 the "
                "variance is infinite and the error bar means nothing"
            )
        return None

    def _skewed(self, n: int, mean: float, scatter: float) -> str | None:
        low, high = self.low[: n // 2], self.high[-(n // 2) :]
        deviations = (np.concatenate([low, high]) - mean) / math.sqrt(scatter)
        skewness = math.sqrt(n) * float(np.sum(deviations**3))
        if n < 8 * ENOUGH or n >= ENOUGH * skewness**2:
            return None
        return (
            f"a few draws dominate: {n:,} draws are too few for a skewness of "
            f"{skewness:.3g}; take more draws or reduce the variance"
        )


def unseen_error(n: int) -> float:
    """Return the error bar of an event unseen in `n` draws: its 95% limit is 3 / n."""
    return 3 / n / 1.96


def silence(observation: str) -> str:
    """Return the warning that goes with `unseen_error`."""
    return f"{observation}: the error bar only says how likely an unseen event can be"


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
