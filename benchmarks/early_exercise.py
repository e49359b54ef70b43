"""Both bounds on the Bermudan max-call, against its published values."""

import time

from benchmarks import report
from benchmarks.measure import Bench
from benchmarks.report import Section, Verdict
from mclib import finance
from tests.finance.published import max_call, values

SECONDS = 30
BOUNDS = [
    ("lower", finance.longstaff_schwartz, 0.005),
    ("upper", finance.dual_upper_bound, 0.02),
]


def max_calls(bench: Bench) -> Section:
    """Run each bound once, on one core, with its default settings."""
    clock = time.process_time if bench.cpu_time else time.perf_counter
    rows, verdicts = [], []
    for record in values("bermudan_multi_asset"):
        shares, published = record["inputs"]["assets"], record["value"]
        for seed, (side, bound, allowed) in enumerate(BOUNDS):
            start = clock()
            result = bound(*max_call(record), rng=seed, progress=False)
            seconds, miss = clock() - start, result.value / published - 1
            found = f"{result:.3f} ± {result.stderr:.3f}"
            figures = [f"{miss:+.2%}", *report.durations([seconds])]
            rows.append([shares, published, side, found, *figures])
            work = f"Max-call on {shares} shares, {side} bound"
            target = f"within {allowed:.1%}, under {SECONDS} s"
            met = abs(miss) <= allowed and seconds < SECONDS
            verdicts.append(Verdict(work, target, ", ".join(figures), "", met))
    headers = ["Shares", "Published", "Bound", "Estimate", "Off by", "Time"]
    return Section("Bermudan max-call, 9 dates", report.table(headers, rows), verdicts)
