"""The loop itself: blocks are drawn wherever the run puts them, and merged in order."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mclib import _arguments
from mclib._engine.problem import Problem, Summary, Watch
from mclib._engine.run import Run, stream
from mclib._moments import Moments
from mclib._result import Estimate


class Tally:
    """The draws of one problem so far. Memory does not grow with their number."""

    def __init__(self, problem: Problem, width: int = 1) -> None:
        _arguments.require_memory((2, problem.cost, width))
        self.problem, self.width = problem, width
        self._summary: Summary | None = None

    @property
    def summary(self) -> Summary:
        """What is remembered of the draws so far."""
        if self._summary is None:
            raise LookupError("nothing has been drawn yet")
        return self._summary

    @property
    def moments(self) -> Moments:
        """The moments of the draws so far."""
        return self.summary.moments

    def estimate(self) -> Estimate:
        """Return the estimate so far, its warnings attached but not issued."""
        return self.problem.estimate(self.summary)

    def extend(self, run: Run, total: int) -> None:
        """Bring the number of draws up to `total`."""
        if self._summary is None:
            # The first block goes alone, since it tells the others what to watch.
            self._add(run, 0, min(total, self.problem.block_length(0, self.width)))
            self.width = max(self.width, len(self.summary.extremes))
        self._add(run, self.moments.n, total)

    def _add(self, run: Run, start: int, stop: int) -> None:
        tasks = self._tasks(run, start, stop)
        for block in run.map(tasks, self.problem.longest_batch):
            past = self._summary
            if past and block.fingerprint and block.fingerprint == past.fingerprint:
                raise ValueError(
                    "draw returned the same values twice, so they are not "
                    "independent; use the rng that it is given, not a seed of its own"
                )
            self._summary = past.merge(block) if past else block
            run.progress.add(block.moments.n * self.problem.cost)

    def _tasks(
        self, run: Run, start: int, stop: int
    ) -> Iterator[Callable[[], Summary]]:
        while start < stop:
            size = min(self.problem.block_length(start, self.width), stop - start)
            start += size
            # Workers run ahead of the merging, so their limits may be out of date.
            # That only lets more values through: the extremes come out the same.
            watch = self._summary.watch if self._summary else None
            yield partial(_block, self.problem, size, run.seed(), watch)


def _block(
    problem: Problem, size: int, seed: np.random.SeedSequence, watch: Watch | None
) -> Summary:
    """Do one block's work. Safe to run anywhere, and more than once."""
    # A draw may spawn from its generator, which would alter the seed it was given.
    fresh = np.random.SeedSequence(seed.entropy, spawn_key=seed.spawn_key)
    return problem.summarise(size, stream(fresh), watch)
