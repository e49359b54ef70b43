"""The error of adaptive integration on a peak, for a fixed number of evaluations."""

from benchmarks.measure import Bench, Side
from benchmarks.report import Section, Verdict, durations, table

TUNED = {"pilot": 0.3, "alpha": 0.7, "passes": 2, "beta": 0}
SIDES = [
    Side("mclib", "mclib.peak", warm_up=5000),
    Side(
        "vegas, default grid",
        "vegas.peak",
        {"pilot": 0.3, "alpha": 0.5, "passes": 10},
        warm_up=5000,
    ),
    Side("vegas, tuned", "vegas.peak", TUNED, warm_up=5000),
]


def peak(bench: Bench) -> Section:
    title, rows, verdicts = "The peak of the vegas tutorial", [], []
    for n, seeds in ((10**5, 100), (10**6, 30)):
        errors = [bench.error(side, n, seeds, truth=1) for side in SIDES]
        for side, error in zip(SIDES, errors):
            seconds = bench.time(side, n, budget=0.5).seconds
            rows.append([f"{n:,}", side.label, f"{error:.1e}", *durations(seconds)])
        ratio = errors[0] / min(errors[1:])
        work, shown = f"{title}, {n:,} evaluations", f"{ratio:.2f} of it"
        verdicts.append(
            Verdict(work, "half the error of vegas", shown, "", ratio <= 0.5)
        )
    headers = ["Evaluations", "Program", "RMS error", "One core", "Two cores"]
    return Section(title, table(headers, rows), verdicts)
