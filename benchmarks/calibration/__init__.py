"""How often does a 95% interval cover the truth? See docs/calibration.md."""

import time

from benchmarks.calibration import (
    adaptive,
    dynamics,
    means,
    particles,
    posteriors,
    prices,
)
from benchmarks.calibration.study import Case, Count, fault, repeat

FOLLOW_UP = 4  # times as many further runs, for a case outside its band
CASES: dict[str, Case] = {
    case.name: case
    for module in (means, posteriors, dynamics, prices, adaptive, particles)
    for case in module.cases()
}


def examine(name: str, mode: str, runs: int) -> tuple[list[Count], float]:
    """Return the count, that of a follow-up if it needed one, and the CPU time."""
    case, start = CASES[name], time.process_time()
    counts = [repeat(case, mode, range(runs))]
    if fault(case.claim, counts[0]):
        counts.append(repeat(case, mode, range(runs, (1 + FOLLOW_UP) * runs)))
    return counts, time.process_time() - start
