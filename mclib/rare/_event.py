"""What the rare-event methods share: the event, and the run that follows a pilot."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mclib import _arguments, _calls
from mclib._engine import Estimate, Options, Problem, Run, Tally
from mclib._types import Draw, Floats, Function

DEFAULT_N = 10**6
FEWEST = 2000  # evaluations that leave room for a pilot and an estimate
MOST_DIMENSIONS = 50_000  # a pilot holds several copies of some hundreds of points


@dataclass(frozen=True)
class Event:
    """The event that a score of `d` standard normals exceeds a threshold."""

    function: Function
    d: int
    threshold: float

    @classmethod
    def checked(cls, score: Function, d: int, threshold: float) -> "Event":
        """Check the arguments that state the event."""
        _arguments.function("score", score)
        _arguments.real("d", _arguments.count("d", d), at_most=MOST_DIMENSIONS)
        return cls(score, int(d), _arguments.real("threshold", threshold))

    def score(self, z: Floats) -> Floats:
        """Return the score of each row. It may be infinite, but not NaN."""
        scores = _calls.call("score", self.function, z.copy())  # it may write to z
        _calls.require_finite("score returned", np.clip(scores, -1, 1), z)
        return scores

    def next_level(self, scores: Floats, share: float) -> float:
        """Return a level that about `share` of the scores exceed, or the threshold."""
        top = scores.max()
        if top > self.threshold and np.mean(scores > self.threshold) >= share:
            return self.threshold
        lower = np.sort(scores[scores < top])
        if len(lower) == 0:
            raise ValueError(
                f"score is tied at {top:.6g} on all {len(scores):,} pilot points, so "
                f"nothing shows the way to the threshold {self.threshold:.6g}. Either "
                "it never reaches it, or it is flat here: use a score that rises "
                "steadily towards the event, not an indicator"
            )
        rank = min(int((1 - share) * len(scores)) - 1, len(lower) - 1)
        return min(float(lower[rank]), self.threshold)

    def out_of_reach(self, levels: list[float], advice: str) -> ValueError:
        """Return the error for a pilot that has to stop below the threshold."""
        return ValueError(
            f"score never reached the threshold {self.threshold:.6g}: the pilot "
            f"stopped at {levels[-1]:.6g}, after {len(levels)} levels. If it can get "
            f"there, {advice}"
        )


def start(n: float | None, options: Options) -> tuple[Run, int]:
    """Return the run, and the most evaluations that it may spend."""
    if n is None and options.get("atol") is None and options.get("rtol") is None:
        n = DEFAULT_N
    run = Run(n, **options)
    return run, _arguments.count("n" if run.n else "max_n", run.n or run.max_n, FEWEST)


def finish(
    run: Run,
    draw: Draw,
    d: int,
    *,
    cost: int,
    spent: int,
    details: Mapping[str, Any],
    doubts: Callable[[Estimate], tuple[str, ...]],
) -> Estimate:
    """Average draws of `cost` evaluations each, after a pilot that `spent` some."""
    tally = Tally(Problem(draw), max(d, run.width))

    def so_far() -> Estimate:
        mean = tally.estimate()
        return replace(
            mean,
            n=spent + cost * mean.n,
            warnings=doubts(mean) + mean.warnings,
            details={**details, "pilot": spent},
        )

    def advance(total: int) -> Estimate:
        run.progress.total = draws = max((total - spent) // cost, 2)
        tally.extend(run, draws)
        return so_far()

    run.so_far = so_far
    return run.converge(advance, first=spent + cost * 2**12)
