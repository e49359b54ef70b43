"""Randomised quasi-Monte Carlo: even points with an honest error bar (chapter 20).

A scrambled point is uniform, so the mean over one scrambled sequence is unbiased. Its
points are dependent, so their scatter says nothing about its error. But the means of
independent scrambles are independent, and a few of them give Student's interval.
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np

from mclib import _arguments, _calls
from mclib._engine import (
    BLOCK,
    FIRST_ROUND,
    LARGEST_BLOCK,
    Estimate,
    Moments,
    Options,
    Run,
    Summary,
    Watch,
    examine,
    gather,
    stream,
    unseen,
)
from mclib._types import Floats, Function
from mclib.qmc import _nets
from mclib.qmc._sequences import checked_shape

_SMALLEST_BLOCK = 2048  # points; fewer would give NumPy rows too short to be quick


def estimate(
    f: Function,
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
        Gets shape (m, d), strictly inside the cube, and returns m values, or m rows
        for several means. Give the first coordinates to the variables that matter most.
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
        run.so_far = scrambles.estimate
        result = run.converge(scrambles.advance, first=first, doubling=True)
    return result.with_warning(*scrambles.doubts)


class _Seen(NamedTuple):
    """What is remembered of some points. The arrays have shape (answers, scrambles)."""

    pooled: Summary
    means: Floats
    lowest: Floats
    highest: Floats

    def merge(self, other: "_Seen") -> "_Seen":
        pooled = self.pooled.merge(other.pooled)
        share = other.pooled.moments.n / pooled.moments.n
        return _Seen(
            pooled,
            self.means + share * (other.means - self.means),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
        )


def _block(
    f: Function,
    basis: _nets.Words,
    keys: _nets.Words,
    size: int,
    start: int,
    watch: Watch | None,
) -> _Seen:
    """Summarise one stretch of every scramble. Safe to run anywhere, and twice."""
    points = _nets.scrambled(_nets.stretch(basis, start, size), keys)
    values = _calls.evaluate("f", f, points, several=True)
    pooled = Summary.of(values, watch)
    y = np.asarray(values, dtype=float).T.reshape(-1, len(points) // size, size)
    lowest, highest = y.min(axis=2), y.max(axis=2)
    means = np.clip(y.mean(axis=2), lowest, highest)  # exact for a constant
    return _Seen(pooled, means, lowest, highest)


class _Scrambles:
    """Independent scrambles that grow side by side, in constant memory."""

    def __init__(self, f: Function, d: int, copies: int, run: Run) -> None:
        self.f, self.d, self.copies, self.run = f, d, copies, run
        self.keys = _nets.draw_keys(d, copies, stream(run.seed()))
        self.seen: _Seen | None = None
        self.doubts: tuple[str, ...] = ()  # held back, so as not to prolong the run
        self.least_df: dict[int, float] = {}  # by answer, over a run's rounds
        width = max(d, run.width)
        points = max(BLOCK // width, min(_SMALLEST_BLOCK, LARGEST_BLOCK // width))
        self.block = _power_of_two(points // copies)

    def advance(self, total: int) -> Estimate:
        """Bring the evaluations up to at most `total`, and return the estimate."""
        done = self.seen.pooled.moments.n // self.copies if self.seen else 0
        length = _power_of_two(total // self.copies)
        self.run.progress.total = length * self.copies
        basis = _nets.generators(self.d, max(length.bit_length() - 1, 12))
        size = min(self.block, done or length)
        task = partial(_block, self.f, basis, self.keys, size)
        tasks = (
            partial(task, start, self.seen.pooled.watch if self.seen else None)
            for start in range(done, length, size)
        )
        for block in self.run.map(tasks):
            self.seen = self.seen.merge(block) if self.seen else block
            self.run.progress.add(size * self.copies)
        result = self.estimate()
        self.doubts = result.warnings
        return replace(result, warnings=())

    def estimate(self) -> Estimate:
        """Return the estimate so far, its warnings attached but not issued."""
        if (seen := self.seen) is None:
            raise LookupError("nothing has been drawn yet")
        parts = [self._answer(seen, j) for j in range(len(seen.means))]
        if len(parts) == 1:
            return replace(parts[0], details={"replicates": seen.means[0]})
        details = {"replicates": seen.means.T}
        return gather(parts, Moments.of(seen.means.T).correlation, details)

    def _answer(self, seen: _Seen, j: int) -> Estimate:
        # The scrambles' means are independent draws: Student's interval applies.
        means = Moments.of(seen.means[j])
        value, stderr = means.mean, means.sd / math.sqrt(self.copies)
        df = self.copies - 1.0

        pooled, extremes = seen.pooled.moments, seen.pooled.extremes[j]
        n, sd, event = pooled.n, np.ravel(pooled.sd)[j], seen.pooled.event
        floor, doubts = examine(extremes, n, value, sd, size=abs(value), event=event)
        if spread := extremes.high[-1] - extremes.low[0]:
            floor = max(floor, math.ulp(value))
            errors = (seen.means[j] - value) / spread
            distinct = np.unique((errors * n / self.copies).round(6))
            if len(distinct) < min(
                3, self.copies
            ):  # at a step, the means can all agree
                stderr = math.hypot(stderr, unseen(n, jump=spread)[0])
            else:  # allow for skewed means by Satterthwaite's rule, as if gamma
                skewness = _skewness(errors, seen.highest[j], extremes.high[::-1])
                skewness -= _skewness(-errors, -seen.lowest[j], -extremes.low)
                df = max(1 / (1 / df + 0.75 * skewness**2 / self.copies), min(df, 2))
        if self.run.n is None:
            # Stopping at the first narrow interval favours lucky ones. So pay for the
            # looks, and do not let a lucky round forget a skewness seen earlier.
            self.least_df[j] = min(self.least_df.get(j, df), df)
            df = 1 / (1 / self.least_df[j] + 0.5 / (self.copies - 1))
        return Estimate(value, max(stderr, floor), n, df, doubts)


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
