"""Measure the coverage of every estimator's 95% interval, and print it as Markdown."""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from benchmarks.calibration import CASES, examine
from benchmarks.calibration.study import Count, fault
from benchmarks.environments import THREAD_LIMITS
from benchmarks.report import table


def row(name: str, mode: str, counts: list[Count]) -> list[str]:
    claim, first, last = CASES[name].claim, counts[0], counts[-1]
    verdict = "ok"
    if first_fault := fault(claim, first):
        final = fault(claim, last)
        verdict = (
            f"{first_fault}; {last.runs:,} more runs: {last.quiet_coverage:.1%}, "
            + (f"**{final}**" if final else "ok")
        )
    shares = first.covered / first.runs, first.warned / first.runs, first.quiet_coverage
    return [
        f"{name} ({claim.value})" if claim.value else name,
        mode,
        f"{first.evaluations:,.0f}",
        *(f"{share:.1%}".replace("nan%", "") for share in shares),
        verdict,
    ]


def main() -> int:
    parser = argparse.ArgumentParser(f"python -m {__package__}", description=__doc__)
    parser.add_argument("names", nargs="*", help="parts of the names of cases to run")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    if min(options.runs, options.processes) < 1:
        parser.error("--runs and --processes must be at least 1")
    for part in options.names:
        if not any(part in name for name in CASES):
            parser.error(f"no case matches {part!r}; they are:\n" + "\n".join(CASES))
    chosen = [name for name in CASES if any(p in name for p in options.names or [""])]
    cells = [(name, mode) for name in chosen for mode in CASES[name].modes]

    rows, outside, failed, total = [], 0, 0, 0.0
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    with ProcessPoolExecutor(options.processes, get_context("spawn")) as pool:
        futures = [pool.submit(examine, *cell, options.runs) for cell in cells]
        for (name, mode), future in zip(cells, futures):
            counts, seconds = future.result()
            rows.append(row(name, mode, counts))
            print(*rows[-1], f"{seconds:.1f} s", sep=" | ", file=sys.stderr)
            outside += len(counts) > 1
            failed += fault(CASES[name].claim, counts[-1]) is not None
            total += seconds
    headers = ["Case", "Run to", "Median n", "Covered", "Warned", "Covered if quiet"]
    print(table([*headers, "Result"], rows))
    print(
        f"\n{len(cells)} rows of {options.runs:,} runs, in {total:.0f} CPU-seconds. "
        f"Outside their band: {outside}. Still outside it in the follow-up: {failed}."
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
