"""Repeat an estimator, count how often its interval covers, and judge the count."""

import warnings
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from statistics import median
from typing import NamedTuple

import numpy as np

from mclib import Estimate, ReliabilityWarning

FIXED, TOLERANCE = MODES = ("fixed n", "tolerance")
BAND = (0.93, 0.97)
MOST_WARNED = 0.1  # an ordinary case may not pass by warning
PILOTS = 5


class Claim(Enum):
    """What a case's interval promises."""

    EXACT = ""
    WARNS = "built to warn"
    CAUTIOUS = "may be wide"
    LOWER = "lower bound"
    UPPER = "upper bound"


@dataclass(frozen=True)
class Case:
    """`run` takes ``rng=`` and either ``n=`` or ``atol=``.

    `truth` may depend on the run, as when the run chooses its own time step. The
    tolerance is `atol`, or else the half-width typical of `stop` evaluations. That is
    past a run's first look, so its stopping rule really decides.
    """

    name: str
    run: Callable[..., Estimate]
    truth: float | Callable[[Estimate], float]
    n: int = 2**12
    claim: Claim = Claim.EXACT
    modes: Sequence[str] = MODES
    stop: int = 2**14
    atol: float | None = None

    def covers(self, result: Estimate) -> bool:
        truth = self.truth(result) if callable(self.truth) else self.truth
        low, high = result.ci()
        low_holds = low <= truth or self.claim is Claim.UPPER
        return low_holds and (truth <= high or self.claim is Claim.LOWER)


class Count(NamedTuple):
    runs: int
    covered: int
    warned: int
    misled: int  # missed the truth without a warning
    evaluations: float  # in a median run

    @property
    def quiet_coverage(self) -> float:
        """The coverage among the runs that did not warn."""
        quiet = self.runs - self.warned
        return 1 - self.misled / quiet if quiet else np.nan


def repeat(case: Case, mode: str, runs: range) -> Count:
    """Make the runs of these numbers. A run's seed is its case, mode and number."""

    def run(series: str, number: int, **size: float) -> Estimate:
        seed = zlib.crc32(f"{case.name}, {series}".encode()), number
        return case.run(rng=np.random.default_rng(seed), **size)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        size: dict[str, float] = {"n": case.n}
        if mode == TOLERANCE:
            pilots = (run("pilot", k, n=case.stop) for k in range(PILOTS))
            size = {"atol": case.atol or median(p.half_width() for p in pilots)}
        results = [run(mode, number, **size) for number in runs]
    covered = np.array([case.covers(result) for result in results])
    warned = np.array([bool(result.warnings) for result in results])
    hits, doubts, misled = np.sum(
        [covered, warned, ~covered & ~warned], axis=1
    ).tolist()
    return Count(len(runs), hits, doubts, misled, median(r.n for r in results))


def fault(claim: Claim, count: Count, band: tuple[float, float] = BAND) -> str | None:
    """Return what is wrong with a count, if anything."""
    least, most = band
    if claim is Claim.WARNS:
        return "misleads" if 1 - count.misled / count.runs < least else None
    if count.warned > MOST_WARNED * count.runs:
        return "warns too often"
    if claim in (Claim.LOWER, Claim.UPPER):
        least = (1 + least) / 2  # only one end of the interval can miss
    if count.quiet_coverage < least:
        return "too narrow"
    return "too wide" if claim is Claim.EXACT and count.quiet_coverage > most else None
