"""What an estimator hands to the engine: a draw, and a statistic of its means."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mclib import _calls
from mclib._engine.reliability import Extremes, Limits, examine
from mclib._moments import Moments, propagate
from mclib._result import Estimate, gather
from mclib._types import Array, Draw, Floats

BLOCK = 2**16  # floats in a block: a few such arrays fit in the processor's cache
SMALLEST_BLOCK = 1024  # draws; fewer would spend their time in Python's loops
LARGEST_BLOCK = 2**21  # floats; wide draws give way to keep memory small
LONG_RUN = 64  # blocks, after which they grow fourfold; see `Problem.block_length`


@dataclass(frozen=True)
class Fit:
    """A statistic of the column means, with its gradient in them.

    For k answers, `value` has shape (k,) and `gradient` (k, columns). The gradient
    gives the standard error by the delta method; None means that the draws so far
    say nothing. `fitted` counts parameters taken from the same draws.
    """

    value: float | Floats
    gradient: Floats | None
    fitted: int = 0
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


class Watch(NamedTuple):
    """How a block looks for extreme draws, as the blocks before it decided."""

    # Numbers that the first block fixes for all: for a statistic, the weights that
    # turn a row into the terms whose tails decide each answer's error.
    probe: Floats | None
    limits: tuple[Limits, ...]


class Summary(NamedTuple):
    """All that is remembered of some draws."""

    moments: Moments
    extremes: tuple[Extremes, ...]  # one for each answer
    event: bool  # whether the draws were truth values
    probe: Floats | None = None
    fingerprint: bytes = b""  # the first values, to detect a draw that ignores its rng

    @classmethod
    def of(
        cls,
        values: Array,
        watch: Watch | None,
        terms: Array | None = None,
        probe: Floats | None = None,
    ) -> "Summary":
        """Summarise a block. The extremes are those of `terms`, or of the values."""
        moments = Moments.of(values)
        terms = values if terms is None else terms
        columns = np.asarray(terms, dtype=float).reshape(len(terms), -1).T
        limits = watch.limits if watch else (None,) * len(columns)
        if len(limits) != len(columns):
            raise ValueError("every draw must hold equally many values")
        extremes = tuple(map(Extremes.of, columns, limits))
        # Values that seldom change, as a rare event's, can repeat by chance.
        first = columns[0, :256]
        varied = np.count_nonzero(first[1:] != first[:-1]) > 64
        fingerprint = first.tobytes() if varied else b""
        return cls(moments, extremes, values.dtype == bool, probe, fingerprint)

    @property
    def watch(self) -> Watch:
        """What the next block needs to know."""
        return Watch(self.probe, tuple(ends.limits for ends in self.extremes))

    def merge(self, other: "Summary") -> "Summary":
        """Return the summary of these draws and the next ones, taken together."""
        return other._replace(
            moments=self.moments.merge(other.moments),
            extremes=tuple(map(Extremes.merge, self.extremes, other.extremes)),
            event=self.event,
        )


@dataclass(frozen=True, eq=False)
class Problem:
    """What to draw, and what to make of the means.

    ``draw(size, rng)`` gives `size` numbers or rows. The answer is the `statistic`
    of their means, or else the means themselves. One draw costs `cost` evaluations.
    """

    draw: Draw
    statistic: Callable[[Moments], Fit] | None = None
    cost: int = 1
    # Blocks that may travel to a worker together. It is 1 if they keep growing, since
    # the time of the early ones then says nothing of the later.
    longest_batch: ClassVar[int] = 256

    def block_length(self, done: int, width: int) -> int:
        """Return how many draws the block that follows the first `done` should hold."""
        floats = width * self.cost
        least = max(min(SMALLEST_BLOCK // self.cost, LARGEST_BLOCK // floats), 2)
        length = max(BLOCK // floats, least)
        # Threads queue for the interpreter between NumPy calls, which costs a cheap
        # draw all its gain. So a run that has proved long makes fewer, longer calls.
        return length if done < LONG_RUN * length else max(4 * BLOCK // floats, least)

    def summarise(
        self, size: int, rng: np.random.Generator, watch: Watch | None
    ) -> Summary:
        """Draw one block and reduce it. `watch` is None for the first."""
        result = _calls.call_raw("draw", self.draw, size, rng, usage=_calls.DRAW_USAGE)
        if self.statistic is None:
            values = _calls.drawn("draw", result, size, several=True)
            if watch is None and values.shape == (size, size) and size > 64:
                raise ValueError(
                    f"got {size} values for each of {size} draws, which suggests that "
                    f"shapes ({size},) and ({size}, 1) were mixed up in a formula"
                )
            return Summary.of(_calls.keep_event(result, values), watch)
        rows = np.asarray(result)
        probe = watch.probe if watch else _probe(self.statistic(Moments.of(rows)), rows)
        assert probe is not None
        return Summary.of(rows, watch, np.einsum("mc,kc->mk", rows, probe), probe)

    def estimate(self, summary: Summary) -> Estimate:
        """Return the estimate so far, its warnings attached but not issued."""
        moments, identity = summary.moments, np.eye(len(summary.extremes))
        fit = self.statistic(moments) if self.statistic else Fit(moments.mean, identity)
        values = np.atleast_1d(fit.value)
        n, df = moments.n * self.cost, max(moments.n - 1.0 - fit.fitted, 1.0)
        if fit.gradient is None:
            unknown = [Estimate(v, math.inf, n, df, fit.warnings) for v in values]
            return gather(unknown, identity, fit.details)

        # The delta method: the statistic errs as the mean of gradient . row does.
        gradient = np.atleast_2d(fit.gradient)
        sd, correlation = propagate(gradient, moments.sd, moments.correlation)
        stderrs = sd * math.sqrt((moments.n - 1) / (df * moments.n))

        probe = identity if summary.probe is None else summary.probe
        term_sd, _ = propagate(probe, moments.sd, moments.correlation)
        parts = []
        for j, value in enumerate(values):
            means = probe[j] * moments.mean
            floor, doubts = examine(
                summary.extremes[j],
                moments.n,
                means.sum(),
                term_sd[j],
                size=np.abs(means).max(),
                # Rows are floats, so there an event that always happened shows as 1.
                event=summary.event or (self.statistic is not None and value == 1),
            )
            stderr = max(stderrs[j], floor * (np.abs(gradient[j]).max() or 1.0))
            parts.append(Estimate(value, stderr, n, df, fit.warnings or doubts))
        return gather(parts, correlation, fit.details)


def _probe(fit: Fit, rows: Array) -> Floats:
    """Return each answer's gradient, scaled to at most 1; all ones if it has none."""
    probe = np.ones((np.size(fit.value), rows.shape[1]))
    if fit.gradient is not None:
        gradient = np.atleast_2d(fit.gradient)
        largest = np.abs(gradient).max(axis=1, keepdims=True)
        np.divide(gradient, largest, out=probe, where=largest > 0)
    return probe
