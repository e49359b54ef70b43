"""Randomised quasi-Monte Carlo: even points with an honest error bar (chapter 20).

A scrambled point is uniform, so the mean over one scrambled sequence is unbiased. Its
points are dependent, so their scatter says nothing about its error. But the means of
independent scrambles are independent, and a few of them give Student's interval.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from mclib import _arguments, _calls
from mclib._engine import (
    BLOCK,
    FIRST_ROUND,
    LARGEST_BLOCK,
    Estimate,
    Extremes,
    Moments,
    Options,
    Run,
    silence,
    stream,
    unseen_error,
)
from mclib._types import Floats
from mclib.qmc import _nets
from mclib.qmc._sequences import checked_shape

_SMALLEST_BLOCK = 2048  # points; fewer would give NumPy rows too short to be quick


def estimate(
    f: Callable[[Floats], Any],
    d: int,
    n: float | None = None,
    *,
    replicates: int = 16,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the mean of `f` over the unit cube from scrambled Sobol' points.

    Parameters
    ----------
    f : callable
        Gets shape (m, d), strictly inside the cube, and returns m values. Give the
        first coordinates to the variables that matter most.
    d : int
        The dimension.
    n : int, optional
        The most evaluations to spend. It is rounded down to `replicates` times a
        power of 2, and the result's `n` is the number really spent. A run to a
        tolerance doubles that number, keeping the points it has.
    replicates : int
        The number of independent scrambles. More give a steadier error bar but, for
        the same `n`, a larger error.
    **options
        As for `mclib.estimate`: tolerances, `rng`, `workers` and the rest.

    Returns
    -------
    Estimate
        ``details["replicates"]`` holds each scramble's mean. `df` is at most
        ``replicates - 1``: it is lowered, to keep the interval's coverage, in a run
        to a tolerance and when one extreme point decides each scramble's error.

    Warns
    -----
    ReliabilityWarning
        As `mclib.estimate` does.

    Notes
    -----
    If `f` jumps along one coordinate alone, a single point of each scramble decides
    the error, and all of them may fall on the same side. Split the domain there.

    Examples
    --------
    >>> from mclib import qmc
    >>> result = qmc.estimate(lambda u: 8 * u.prod(axis=1), 3, 100_000, rng=0)
    >>> round(result.value, 3), result.n
    (1.0, 65536)
    """
    _arguments.function("f", f)
    replicates = _arguments.count("replicates", replicates, 2)
    _, d = checked_shape(replicates, d)
    with Run(n, **options) as run:
        most = replicates * _nets.MAX_POINTS
        run.max_n = min(run.max_n, most)
        if not replicates <= (budget := run.n or run.max_n) <= most:
            raise ValueError(
                f"{'n' if run.n else 'max_n'} must be from replicates={replicates} to "
                f"2**30 times that, got {budget}"
            )
        scrambles = _Scrambles(f, d, replicates, run)
        first = max(FIRST_ROUND, replicates)
        result = run.converge(scrambles.advance, first=first, doubling=True)
    return result.with_warning(*scrambles.doubts())


class _Summary(NamedTuple):
    """What is remembered of some points; all but `extremes` go by scramble."""

    moments: Moments
    lowest: Floats
    highest: Floats
    extremes: Extremes
    indicator: bool

    def merge(self, other: "_Summary") -> "_Summary":
        return _Summary(
            self.moments.merge(other.moments),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            self.extremes.merge(other.extremes),
            self.indicator,
        )


def _block(
    f: Callable[[Floats], Any],
    basis: _nets.Words,
    keys: _nets.Words,
    size: int,
    start: int,
    limits: tuple[float, float] | None,
) -> _Summary:
    """Summarise one stretch of every scramble. Safe to run anywhere, and twice."""
    points = _nets.scrambled(_nets.stretch(basis, start, size), keys)
    result = _calls.evaluate("f", f, points)
    values = result.astype(np.float64, copy=False)
    columns = values.reshape(-1, size).T
    return _Summary(
        Moments.of(columns, joint=False),
        columns.min(axis=0),
        columns.max(axis=0),
        Extremes.of(values, limits),
        result.dtype.kind == "b",
    )


class _Scrambles:
    """Independent scrambles that grow side by side, in constant memory."""

    seen: _Summary

    def __init__(
        self, f: Callable[[Floats], Any], d: int, copies: int, run: Run
    ) -> None:
        self.f, self.d, self.copies, self.run = f, d, copies, run
        self.keys = _nets.draw_keys(d, copies, stream(run.seed()))
        self.length = 0  # points used from each scramble
        self.least_df = copies - 1.0  # over the rounds of a run to a tolerance
        width = max(d, run.width)
        points = max(BLOCK // width, min(_SMALLEST_BLOCK, LARGEST_BLOCK // width))
        self.block = _power_of_two(points // copies)

    def advance(self, total: int) -> Estimate:
        """Bring the evaluations up to at most `total`, and return the estimate."""
        length = _power_of_two(total // self.copies)
        self.run.progress.total = length * self.copies
        basis = _nets.generators(self.d, max(length.bit_length() - 1, 12))
        size = min(self.block, self.length or length)
        task = partial(_block, self.f, basis, self.keys, size)
        tasks = (
            partial(task, start, self.seen.extremes.limits if self.length else None)
            for start in range(self.length, length, size)
        )
        for block in self.run.map(tasks):
            self.seen = self.seen.merge(block) if self.length else block
            self.length += size
            self.run.progress.add(size * self.copies)
        return self._estimate()

    def _estimate(self) -> Estimate:
        means, n = self.seen.moments.mean, self.length * self.copies
        lowest, highest = self.seen.lowest.min(), self.seen.highest.max()
        # What no scramble has met may still have probability 3 / copies in each.
        unseen = unseen_error(n)
        df = self.copies - 1.0
        if lowest == highest:
            value, stderr = lowest, unseen if self._silent() else 0.0
        else:
            value, spread = means.mean(), highest - lowest
            errors = (means - value) / spread
            stderr = errors.std(ddof=1) / math.sqrt(self.copies)
            if len(np.unique((errors * self.length).round(6))) < min(3, self.copies):
                stderr = math.hypot(stderr, unseen)  # a step: the means can all agree
            else:
                df = self._degrees_of_freedom(errors)
            stderr = max(stderr * spread, math.ulp(value))
        if self.run.n is None:
            # Stopping at the first narrow interval favours lucky ones. So pay for the
            # looks, and do not let a lucky round forget a skewness seen earlier.
            self.least_df = min(self.least_df, df)
            df = 1 / (1 / self.least_df + 0.5 / (self.copies - 1))
        return Estimate(value, stderr, n, df, details={"replicates": means})

    def _degrees_of_freedom(self, errors: Floats) -> float:
        """Allow for skewed means by Satterthwaite's rule, as if they were gamma."""
        _, lowest, highest, extremes, _ = self.seen
        skewness = _skewness(errors, highest, extremes.high[::-1])
        skewness -= _skewness(-errors, -lowest, -extremes.low)
        df = 1 / (1 / (self.copies - 1) + 0.75 * skewness**2 / self.copies)
        return max(df, min(self.copies - 1, 2))

    def _silent(self) -> bool:
        """Tell whether equal values mean an unseen event rather than a constant."""
        return self.seen.indicator or not self.seen.highest.any()

    def doubts(self) -> tuple[str, ...]:
        """Return reasons to distrust the error bar, read off the pooled values."""
        moments, lowest, highest, extremes, _ = self.seen
        n, mean = self.length * self.copies, moments.mean.mean()
        if highest.max() == lowest.min() and self._silent():
            hit = "hit the event" if mean else "were 0"
            return (silence(f"all {n:,} values {hit}"),)
        if highest.max() - lowest.min() <= 1e-12 * abs(mean):
            return ()
        between = self.length * np.sum((moments.mean - mean) ** 2)
        return extremes.doubts(n, mean, moments.scatter.sum() + between)


def _skewness(errors: Floats, tops: Floats, pooled: Floats) -> float:
    """Return the skewness that each scramble's largest value lends to its mean.

    Sixteen means cannot show their own skewness, but the pooled values show the
    tail. Halving the rank raises an exponential tail, of skewness 2, by equal steps;
    the steps shrink for a lighter tail and grow for a heavier one. That skewness
    counts as far as the means follow the largest values. The powers are empirical:
    they give 95% coverage on normal and lognormal integrands in few dimensions.
    """
    rank = min(2 * len(tops), (len(pooled) - 1) // 4)
    step, previous = -np.diff(pooled[[rank, 2 * rank, 4 * rank]])
    if previous == 0 or np.ptp(tops) == 0:
        return 0.0
    link = np.corrcoef(errors, (tops - tops.min()) / np.ptp(tops))[0, 1]
    return float(2 * min(step / previous, 2) ** 2 * max(link, 0) ** 1.5)


def _power_of_two(limit: int) -> int:
    """Return the largest power of 2 that is at most `limit`, or 1."""
    return 1 << max(limit.bit_length() - 1, 0)
