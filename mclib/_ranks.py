"""The order statistics near one quantile of a long stream, in little memory.

After n draws, only those within a few times sqrt(n) ranks of the sample's quantile
can ever become the answer. They are kept, in a window that narrows as n grows, and
the rest are only counted and summed. So memory grows like the root of n.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from mclib import _calls
from mclib._engine import BLOCK, Run, stream
from mclib._types import Draw, Floats, Ints

MARGIN = 12  # standard deviations of a rank, either side, for which the window allows
HIGHEST = 1000  # draws remembered for a look at the tail


class Window(NamedTuple):
    """Which draws to keep. Those above are summed as (x - origin) / unit."""

    low: float = -math.inf
    high: float = math.inf
    origin: float = 0.0
    unit: float = 1.0

    def powers(self, values: Floats, counts: Ints | int) -> Floats:
        """Return the number, the sum and the sum of squares of some draws."""
        with np.errstate(over="ignore"):
            x = (values - self.origin) / self.unit
            return np.array([np.sum(counts * x**power) for power in range(3)])


class Part(NamedTuple):
    """What is remembered of some draws. Equal values share one place."""

    below: int
    values: Floats
    counts: Ints
    above: Floats  # see Window.powers
    highest: Floats

    def narrowed(self, window: Window) -> "Part":
        """Let go of the values outside a window."""
        under, over = self.values < window.low, self.values > window.high
        inside = ~(under | over)
        return self._replace(
            below=self.below + int(self.counts[under].sum()),
            values=self.values[inside],
            counts=self.counts[inside],
            above=self.above + window.powers(self.values[over], self.counts[over]),
        )


def _block(
    draw: Draw, window: Window, size: int, seed: np.random.SeedSequence
) -> tuple[Part, bytes]:
    """Summarise a block, and give its first values if chance would not repeat them."""
    rng = stream(np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key))
    result = _calls.call_raw("draw", draw, size, rng, usage="the arguments (size, rng)")
    x = _calls.drawn("draw", result, size)
    _calls.require_finite("draw returned", x)
    rest = x[x >= window.low]
    values, counts = np.unique(rest[rest <= window.high], return_counts=True)
    above = window.powers(rest[rest > window.high], 1)
    highest = np.sort(rest)[-HIGHEST:].copy()
    varied = np.count_nonzero(np.diff(x[:256])) > 64
    opening = x[:256].tobytes() if varied else b""
    return Part(size - len(rest), values, counts, above, highest), opening


def _join(parts: list[Part]) -> Part:
    below, values, counts, above, highest = zip(*parts, strict=True)
    distinct, place = np.unique(np.concatenate(values), return_inverse=True)
    totals = np.bincount(place, np.concatenate(counts)).astype(np.int64)
    top = np.sort(np.concatenate(highest))[-HIGHEST:].copy()
    return Part(sum(below), distinct, totals, np.sum(above, axis=0), top)


class RankedSample:
    """The draws so far, as far as they bear on the `p` quantile and the tail above."""

    kept: Part

    def __init__(self, draw: Draw, p: float) -> None:
        self.draw, self.p, self.n, self.window = draw, p, 0, Window()
        self._opening = b""

    def extend(self, run: Run, total: int) -> None:
        """Bring the number of draws up to `total`."""
        size = max(BLOCK // run.width, 2)
        while self.n < total:
            # The window moves only between rounds, so no worker can see a stale one.
            stop = min(self.n + min(self.n + size, 128 * size), total)
            task = partial(_block, self.draw, self.window)
            sizes = [min(size, stop - start) for start in range(self.n, stop, size)]
            parts = [self.kept] if self.n else []
            for part, opening in run.map(partial(task, m, run.seed()) for m in sizes):
                if opening and opening == self._opening:
                    raise ValueError(
                        "draw returned the same values twice, so they are not "
                        "independent; use the rng that it is given"
                    )
                self._opening = opening
                parts.append(part)
            run.progress.add(stop - self.n)
            self.kept, self.n = _join(parts), stop
            self._narrow()

    def ranked(self, rank: float) -> float:
        """Return the draw of this rank, counting from 1; infinite beyond the ends."""
        if not 1 <= rank <= self.n:
            return math.inf if rank > self.n else -math.inf
        if not self._holds(rank):
            raise ValueError(
                "draw's values drift from one call to the next, so they are not "
                "independent draws of one law"
            )
        place = np.searchsorted(np.cumsum(self.kept.counts), rank - self.kept.below)
        return float(self.kept.values[place])

    def _holds(self, rank: float) -> bool:
        return bool(0 < rank - self.kept.below <= self.kept.counts.sum())

    def _narrow(self) -> None:
        low, high, origin, unit = self.window
        centre = math.ceil(self.n * self.p)
        reach = math.ceil(MARGIN * (math.sqrt(centre * (1 - self.p)) + MARGIN))
        if self._holds(centre - reach):
            low = self.ranked(centre - reach)
        if self._holds(centre + reach):
            high = self.ranked(centre + reach)
        if self.window.high == math.inf:  # nothing has been summed yet
            origin = self.ranked(centre)
            unit = float(self.kept.highest[-1] - origin) or abs(origin) or 1.0
        self.window = Window(low, high, origin, unit)
        self.kept = self.kept.narrowed(self.window)
