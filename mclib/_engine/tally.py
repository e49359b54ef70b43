"""A stream of draws, folded block by block into moments and extremes."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from mclib import _calls
from mclib._engine.reliability import Extremes, silence, unseen_error
from mclib._engine.run import BLOCK, Run, stream
from mclib._moments import Moments
from mclib._result import Estimate
from mclib._types import Draw, Floats

SMALLEST_BLOCK = 1024  # draws; fewer would spend their time in Python's loops
# Threads queue for the interpreter between NumPy calls, which costs a cheap draw all
# its gain. So once a run has proved long, it moves to blocks with fewer, longer calls.
LONG_RUN = 64  # blocks
LONG_BLOCK = 4 * BLOCK
LARGEST_BLOCK = 2**21  # floats; wide draws give way to keep memory small
OPENING = 256  # values by which a repeated block is recognised
ROUNDING = 4 * math.ulp(1.0)  # no relative error can be claimed below this


@dataclass(frozen=True)
class Fit:
    """A statistic of the column means, with its gradient in them.

    The gradient gives the standard error by the delta method; None means that the
    draws so far say nothing. `fitted` counts parameters taken from the same draws.
    """

    value: float
    gradient: Any
    fitted: int = 0
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


class Probe(NamedTuple):
    """Turns rows into the numbers whose tails decide the statistic's error."""

    weights: Floats
    centre: Floats | None  # given when the columns are independent draws

    def __call__(self, rows: Floats) -> Floats:
        if self.centre is not None:
            return ((rows - self.centre) * self.weights).ravel()
        combined: Floats = np.einsum("mk,k->m", rows, self.weights)
        return combined


class Block(NamedTuple):
    """What is remembered of some draws."""

    moments: Moments
    extremes: Extremes
    probe: Probe | None
    indicator: bool
    opening: bytes  # its first values, unless so monotonous that chance repeats them


@dataclass(frozen=True)
class Problem:
    """What to draw, and what to make of the means.

    Without a `statistic`, ``draw(size, rng)`` gives `size` numbers and the answer is
    their mean. With one it gives `size` rows, whose columns are dependent (`joint`)
    or independent. One draw costs `cost` evaluations.
    """

    draw: Draw
    statistic: Callable[[Moments], Fit] | None = None
    joint: bool = True
    cost: int = 1

    def block(
        self,
        size: int,
        seed: np.random.SeedSequence,
        probe: Probe | None,
        limits: tuple[float, float] | None,
    ) -> Block:
        """Draw and summarise one block. Safe to run anywhere, and more than once."""
        # A draw may spawn from its generator, which would alter the seed it was given.
        fresh = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
        result = _calls.call_raw(
            "draw", self.draw, size, stream(fresh), usage="the arguments (size, rng)"
        )
        values = _calls.returned("draw", result)
        if self.statistic is None:
            values = _calls.drawn("draw", values, size)
        moments = Moments.of(values, joint=self.joint)
        if self.statistic is not None:
            probe = probe or self._probe(values, self.statistic(moments).gradient)
            values = probe(values)
        indicator = np.asarray(result).dtype.kind == "b"
        first = values[:OPENING]
        varied = np.count_nonzero(first[1:] != first[:-1]) > OPENING // 4
        opening = first.tobytes() if varied else b""
        return Block(moments, Extremes.of(values, limits), probe, indicator, opening)

    def _probe(self, rows: Floats, gradient: Any) -> Probe:
        usable = gradient is not None and np.any(gradient)
        weights = gradient / np.abs(gradient).max() if usable else np.ones(len(rows.T))
        return Probe(weights, None if self.joint else np.median(rows, axis=0))


class Tally:
    """The draws of one problem so far. Memory does not grow with their number."""

    def __init__(self, problem: Problem, width: int = 1) -> None:
        self.problem = problem
        floats = width * problem.cost
        floor = min(SMALLEST_BLOCK // problem.cost, LARGEST_BLOCK // floats)
        self._block_size = max(BLOCK // floats, floor, 2)
        self._long_block_size = max(LONG_BLOCK // floats, self._block_size)
        self._so_far: Block | None = None

    @property
    def moments(self) -> Moments:
        """The moments of all draws so far."""
        assert self._so_far is not None
        return self._so_far.moments

    def extend(self, run: Run, total: int) -> None:
        """Bring the number of draws up to `total`."""
        if self._so_far is None:
            # The first block goes alone, since it fixes the probe for the others.
            self._absorb(run, 0, min(total, self._block_size))
        self._absorb(run, self.moments.n, total)

    def _absorb(self, run: Run, start: int, stop: int) -> None:
        for block in run.map(self._tasks(run, start, stop)):
            run.progress.add(block.moments.n * self.problem.cost)
            self.add(block)

    def add(self, block: Block) -> None:
        """Merge in the next block."""
        if (past := self._so_far) is not None:
            if block.opening and block.opening == past.opening:
                raise ValueError(
                    "draw returned the same values twice, so they are not "
                    "independent; use the rng that it is given, not a seed of its own"
                )
            block = block._replace(
                moments=past.moments.merge(block.moments),
                extremes=past.extremes.merge(block.extremes),
            )
        self._so_far = block

    def _tasks(self, run: Run, start: int, stop: int) -> Iterator[Callable[[], Block]]:
        while start < stop:
            past = self._so_far
            # Stale limits only let more values through: the extremes are the same.
            probe, limits = (past.probe, past.extremes.limits) if past else (None, None)
            long = start >= LONG_RUN * self._block_size
            length = min(
                self._long_block_size if long else self._block_size, stop - start
            )
            start += length
            yield partial(self.problem.block, length, run.seed(), probe, limits)

    def estimate(self) -> Estimate:
        """Return the estimate so far, its warnings attached but not issued."""
        moments, statistic = self.moments, self.problem.statistic
        fit = statistic(moments) if statistic else Fit(moments.mean, np.ones(()))
        n, df = moments.n * self.problem.cost, max(moments.n - 1.0 - fit.fitted, 1.0)
        if fit.gradient is None:
            return Estimate(fit.value, math.inf, n, df, fit.warnings, fit.details)
        scale = float(np.abs(fit.gradient).max()) or 1.0
        parts = self._scatter_along(fit.gradient / scale)
        stderr = scale * math.sqrt(max(parts.sum(), 0) / (df * moments.n))
        if not self.problem.joint and parts.any():
            df /= float(np.sum((parts / parts.sum()) ** 2))  # Welch and Satterthwaite
        floor, doubts = self._examine(fit.value)
        unit = scale if self.problem.joint else float(np.abs(fit.gradient).sum())
        stderr = max(stderr, unit * floor)
        return Estimate(fit.value, stderr, n, df, fit.warnings or doubts, fit.details)

    def _scatter_along(self, weights: Any) -> Any:
        """Return terms that sum to the scatter of a combination of the columns."""
        scatter = self.moments.scatter
        return weights * (scatter @ weights if scatter.ndim == 2 else scatter * weights)

    def _examine(self, value: float) -> tuple[float, tuple[str, ...]]:
        """Return a floor for the standard error, and reasons to distrust it."""
        assert self._so_far is not None
        moments, extremes, probe, indicator, _ = self._so_far
        independent = not self.problem.joint
        count = moments.n * (len(moments.mean) if independent else 1)
        spread = float(extremes.high[-1] - extremes.low[0])
        means = moments.mean if independent else np.ravel(moments.mean)[:1]
        if spread == 0:
            unseen = unseen_error(count)
            if not means.any() and not np.ravel(moments.scatter)[0]:
                return unseen, (silence(f"none of {count:,} draws was non-zero"),)
            if np.ptp(means):
                return unseen * np.ptp(means), (silence("no stratum's draws varied"),)
            # Rows are floats, so there an event that always happened shows as a 1.
            if indicator or (moments.scatter.ndim == 2 and value == 1):
                return unseen, (silence(f"all {count:,} draws hit the event"),)
            return 0.0, ()
        if spread < 1e-140:  # squares underflow; half the range bounds the deviation
            return spread / 2 / math.sqrt(count), ()
        weights = probe.weights if probe else np.ones(())
        scatter = float(self._scatter_along(weights).sum())
        size = float(np.abs(weights * moments.mean).max())
        if spread <= 1e-12 * size:  # nothing but rounding is left to examine
            return min(spread, ROUNDING * size), ()
        mean = 0.0 if independent else float(np.sum(weights * moments.mean))
        return 0.0, extremes.doubts(count, mean, scatter)
