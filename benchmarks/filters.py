"""The time that a particle filter takes over the Nile's log-likelihood."""

from benchmarks.measure import Bench, Side
from benchmarks.report import Section, durations, speed_up, table

EXACT = -632.5456251156737  # by Kalman's filter
OURS = Side("mclib", "mclib.nile", warm_up=2000)
BOOTSTRAP = Side(
    "particles", "particles.nile", {"resampling": "systematic", "ESSrmin": 0.5}
)
QUASI = Side("particles, quasi-Monte Carlo", "particles.nile", {"qmc": True})


def nile(bench: Bench) -> Section:
    """Plain filters are brought to equal error by the square-root law."""
    title, rows, costs = "The Nile's log-likelihood", [], []
    for side, n, seeds in [
        (OURS, 10**4, 200),
        (BOOTSTRAP, 10**4, 200),
        (QUASI, 512, 50),
    ]:
        error, seconds = bench.error(side, n, seeds, EXACT), bench.time(side, n).seconds
        costs.append([each * error**2 for each in seconds])
        rows.append([side.label, f"{n:,}", f"{error:.3f}", *durations(seconds)])
    headers = ["Program", "Particles", "RMS error", "One core", "Two cores"]
    verdict = speed_up(f"{title}, to equal error", "particles", costs[0], costs[1], 3)
    return Section(title, table(headers, rows), [verdict])
