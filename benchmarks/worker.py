"""Take one measurement in a fresh process: a job in JSON, an answer in JSON.

A job names a function of `benchmarks.sides`. It is called once before any clock starts,
so imports and compilation are timed apart.
"""

import importlib
import json
import math
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean, median
from typing import Any

Call = Callable[[int, int], Any]  # the amount of work, and a seed
Clock = Callable[[], float]

MOST_REPEATS = 25


def errors(
    call: Call, sizes: list[int], seeds: int, truth: float, goal: float, budget: float
) -> list[tuple[int, float]]:
    """Return the RMS error at each size, until it is well past the goal or too slow."""
    rungs, start = [], time.process_time()
    for n in sizes:
        # Fresh seeds for each size, so that the rungs' errors are independent.
        squares = [(call(n, n + seed) - truth) ** 2 for seed in range(seeds)]
        rungs.append((n, math.sqrt(fmean(squares))))
        passed = all(error < goal for _, error in rungs[-2:])
        if len(rungs) > 1 and (passed or time.process_time() - start > budget / 2):
            break
    return rungs


def timing(call: Call, clock: Clock, n: int, budget: float) -> dict[str, Any]:
    """Repeat a call while the budget lasts; return its median time and a summary."""
    seconds: list[float] = []
    summaries: list[dict[str, float]] = []
    while not seconds or (sum(seconds) < budget and len(seconds) < MOST_REPEATS):
        start = clock()
        result = call(n, len(seconds))
        seconds.append(clock() - start)
        if len(summaries) < 3:
            summaries.append(_summary(result))
    peak = peak_megabytes()
    return {"seconds": median(seconds), "summaries": summaries, "megabytes": peak}


def peak_megabytes() -> float:
    """Return the most memory that this program has held."""
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux that figure starts from the size of the process that launched this one.
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def _summary(result: Any) -> dict[str, float]:
    """Keep what is needed to check that a side did its work, and did it right."""
    if isinstance(result, float):
        return {"mean": result}
    if result.ndim == 1:
        return {"mean": result.mean()}
    from mclib import mcmc

    worst = min(mcmc.ess(result[..., j], method="mean") for j in range(result.shape[2]))
    return {"mean": (result[..., -1] ** 2).mean(), "ess": float(worst)}


def main(job: dict[str, Any]) -> Any:
    module, name = job["function"].split(".")
    function = getattr(importlib.import_module(f"benchmarks.sides.with_{module}"), name)
    call = partial(function, cores=job["cores"], **job["settings"])
    clock = time.process_time if job["cpu_time"] else time.perf_counter
    start = clock()
    call(job["warm_up"], 0)
    first_call = clock() - start
    if "errors" in job:
        return errors(call, **job["errors"])
    return timing(call, clock, **job["timing"]) | {"first_call": first_call}


if __name__ == "__main__":
    print(f"\n{json.dumps(main(json.loads(sys.argv[1])))}")
