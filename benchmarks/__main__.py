"""Time mclib beside its peers, and print the results as Markdown."""

import argparse
import sys
import time

from benchmarks import (
    early_exercise,
    environments,
    filters,
    peaks,
    posterior,
    pricers,
    report,
    throughput,
)
from benchmarks.measure import Bench
from benchmarks.report import Section, Verdict


def cross_check(bench: Bench) -> Section:
    done = environments.run("peers", 1, "benchmarks.cross_check")
    agreed = done.returncode == 0
    verdict = Verdict("Prices against QuantLib's", "all agree", "", "", agreed)
    return Section("Prices against QuantLib's", f"```\n{done.stdout}```", [verdict])


ROWS = {
    "integral": throughput.integral,
    "loops": throughput.loops,
    "asian": pricers.asian,
    "basket": pricers.basket,
    "max-call": early_exercise.max_calls,
    "quadrature": pricers.quadrature,
    "truncated": throughput.truncated,
    "mcmc": throughput.mcmc,
    "schools": posterior.schools,
    "nile": filters.nile,
    "vegas": peaks.peak,
    "scaling": throughput.scaling,
    "cross-check": cross_check,
}


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", help=f"any of {', '.join(ROWS)}; or all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the work")
    parser.add_argument(
        "--cpu-time", action="store_true", help="count CPU seconds, on a busy machine"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.rows if name not in ROWS]:
        parser.error(f"no row is called {unknown[0]!r}; choose from {', '.join(ROWS)}")
    bench = Bench(0.1 if options.quick else 1.0, options.cpu_time)
    if bench != Bench():
        print(f"A trial, not a result: {bench}.\n")
    print(f"{report.machine()}\n")

    verdicts: list[Verdict] = []
    for name in options.rows or ROWS:
        start = time.perf_counter()
        section = ROWS[name](bench)
        print(f"{name} took {time.perf_counter() - start:.0f} s", file=sys.stderr)
        print(f"### {section.title}\n\n{section.body}\n", flush=True)
        verdicts += section.verdicts
    rows = [[*v[:-1], "met" if v.met else "**missed**"] for v in verdicts]
    headers = ["Work", "Target", "One core", "Two cores", "Result"]
    print(f"### Targets\n\n{report.table(headers, rows)}\n")
    print("† Extrapolated beyond the largest run.")


if __name__ == "__main__":
    main()
