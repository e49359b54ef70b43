"""Ask a side for its time, or for its time to reach a given error."""

import json
import sys
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import Any, NamedTuple

import numpy as np

from benchmarks import environments
from benchmarks.problems import Call

CORES = (1, 2)
FITTED_RUNGS = 5
ROUNDS = 5
ENVIRONMENTS = {
    "qmcpy": "peers",
    "quantlib": "peers",
    "emcee": "peers",
    "particles": "particles",
    "vegas": "peers",
    "financepy": "financepy",
    "numpyro": "numpyro",
}


@dataclass(frozen=True)
class Side:
    """A function of `benchmarks.sides`, as "module.name", with its settings."""

    label: str
    function: str
    settings: dict[str, Any] = field(default_factory=dict)
    warm_up: int = 256
    steepest: float = -1.5  # the best slope that its errors could have against n


class Timing(NamedTuple):
    """Median seconds and peak memory for each of `CORES`, and what came out."""

    seconds: list[float]
    megabytes: list[float]
    results: dict[str, float]
    first_call: float  # seconds, on little work: mostly compilation, if there is any


class Pricing(NamedTuple):
    """The seconds and the size at which an error is reached."""

    seconds: list[float]
    n: float
    rungs: list[tuple[int, float]]

    @property
    def extrapolated(self) -> bool:
        return self.n > self.rungs[-1][0]


def size_for(goal: float, rungs: list[tuple[int, float]], steepest: float) -> float:
    """Return where a power law through the last errors meets the goal.

    A fit gives no credit for one lucky size. Its slope is kept between -1/2 and
    `steepest`, and it is never followed below the first size.
    """
    log_n, log_error = np.log(rungs[-FITTED_RUNGS:]).T
    slope = np.clip(np.polyfit(log_n, log_error, 1)[0], steepest, -0.5)
    crossing = log_n.mean() + (np.log(goal) - log_error.mean()) / slope
    return max(float(np.exp(crossing)), rungs[0][0])


@dataclass(frozen=True)
class Bench:
    """`effort` scales the work: 1 for a real run, less to try the machinery."""

    effort: float = 1.0
    cpu_time: bool = False

    def time(self, side: Side, n: int, budget: float = 1.0) -> Timing:
        timing = {"n": n, "budget": budget * self.effort}
        answers = [self._ask(side, cores, timing=timing) for cores in CORES]
        summaries = answers[0]["summaries"]
        return Timing(
            [answer["seconds"] for answer in answers],
            [answer["megabytes"] for answer in answers],
            {key: fmean(one[key] for one in summaries) for key in summaries[0]},
            answers[0]["first_call"],
        )

    def in_turns(self, work: list[tuple[Side, int]]) -> list[Timing]:
        """Time each side at its size in several rounds, and take the medians.

        A shared processor can run at half speed for seconds on end. Taking turns
        keeps such a spell from falling on one side alone.
        """
        rounds = [
            [self.time(side, n) for side, n in work]
            for _ in range(max(round(ROUNDS * self.effort), 1))
        ]
        return [
            Timing(
                np.median([t.seconds for t in timings], axis=0).tolist(),
                np.max([t.megabytes for t in timings], axis=0).tolist(),
                timings[0].results,
                median(t.first_call for t in timings),
            )
            for timings in zip(*rounds)
        ]

    def error(self, side: Side, n: int, seeds: int, truth: float) -> float:
        """Return the root-mean-square error of `n` evaluations."""
        seeds = max(round(seeds * self.effort), 2)
        job = {"sizes": [n], "seeds": seeds, "truth": truth, "goal": 0, "budget": 0}
        return float(self._ask(side, 1, errors=job)[0][1])

    def time_to_error(
        self, call: Call, side: Side, first: int, seeds: int, budget: float
    ) -> Pricing:
        """Find the size that reaches the error, and time the nearest one tried."""
        ladder = {
            "sizes": [first * 2**k for k in range(20)],
            "seeds": seeds,
            "truth": call.reference,
            "goal": call.error,
            "budget": budget * self.effort,
        }
        rungs = [(n, error) for n, error in self._ask(side, 1, errors=ladder)]
        needed = size_for(call.error, rungs, side.steepest)
        nearest = min((n for n, _ in rungs), key=lambda n: abs(np.log(n / needed)))
        seconds = self.time(side, nearest).seconds
        return Pricing([s * needed / nearest for s in seconds], needed, rungs)

    def _ask(self, side: Side, cores: int, **task: Any) -> Any:
        print(f"  {side.label}: {next(iter(task))} on {cores}", file=sys.stderr)
        job = {**vars(side), **task, "cores": cores, "cpu_time": self.cpu_time}
        environment = ENVIRONMENTS.get(side.function.split(".")[0], "book")
        done = environments.run(
            environment, cores, "benchmarks.worker", json.dumps(job)
        )
        done.check_returncode()
        return json.loads(done.stdout.splitlines()[-1])  # FinancePy prints a banner
