"""Fixed amounts of work: points of an integral, draws, and steps of chains."""

import math
from statistics import NormalDist

from benchmarks.measure import Bench, Side, Timing
from benchmarks.problems import COVARIANCE, INTERVALS
from benchmarks.report import Section, Verdict, durations, rounded, speed_up, table

INTEGRAL = Side("mclib", "mclib.integral", warm_up=10**5)
INTEGRAND_SD = math.sqrt(2 * math.pi + 4 - math.pi**2)
FIRST_CALL = "First call (imports, compiling)"
TIMES = ["One core", "Two cores"]


def integral(bench: Bench) -> Section:
    n = round(1e8 * bench.effort)
    sides = [
        INTEGRAL,
        Side("mclib, jit=True", "jit.mean", warm_up=10**5),
        Side("C loop on drand48, -O2", "c.plain_loop"),
        Side("Vectorised C, -O3 -march=native (the limit)", "c.vector_loop"),
    ]
    timings = bench.in_turns([(side, n) for side in sides])
    for side, timing in zip(sides, timings):
        _require_right(side, timing, math.pi, INTEGRAND_SD / math.sqrt(n))
    rows = [
        [side.label, *durations([*t.seconds, t.first_call])]
        for side, t in zip(sides, timings)
    ]
    title = f"4/(1+x²), {n:,} points"
    arrays, compiled, loop, limit = (timing.seconds for timing in timings)
    plain = speed_up(title, "the C loop, and no slower on one core", arrays, loop, 2)
    ratios = [ours / theirs for ours, theirs in zip(compiled, limit)]
    one, two = (f"{ratio:.1f}×" for ratio in ratios)
    work, near = f"{title}, jit=True", "within 2.5× the time of vectorised C"
    verdicts = [
        plain._replace(met=plain.met and arrays[0] <= loop[0]),
        speed_up(work, "the C loop", compiled, loop, 10),
        Verdict(work, near, one, two, max(ratios) <= 2.5),
    ]
    return Section(title, table(["Program", *TIMES, FIRST_CALL], rows), verdicts)


def loops(bench: Bench) -> Section:
    """Time compiled loops that arrays suit badly, beside the same loops in C."""
    slopes, odds = [j / 10 for j in range(1, 11)], (20 / 18) ** 10
    genz = math.cos(1 + sum(slopes) / 2) * math.prod(
        2 * math.sin(c / 2) / c for c in slopes
    )
    rows, verdicts = [], []
    for name, function, size, truth in (
        ("Genz's oscillatory integral, 10-d", "genz", 1e7, genz),
        ("Gambler's ruin", "ruin", 1e6, odds / (1 + odds)),
    ):
        n, timings = round(size * bench.effort), []
        for side in (
            Side("mclib, jit=True", f"jit.{function}", warm_up=10**4),
            Side("C loop on drand48, -O2", "c.plain_loop", {"function": function}),
        ):
            timings.append(t := bench.time(side, n, budget=2.5))
            _require_right(side, t, truth, 0.5 / math.sqrt(n))
            rows.append(
                [name, f"{n:,}", side.label, *durations([*t.seconds, t.first_call])]
            )
        ours, theirs = (timing.seconds for timing in timings)
        verdict = speed_up(
            f"{name}, jit=True", "the C loop, on one core too", ours, theirs, 1
        )
        verdicts.append(verdict._replace(met=verdict.met and ours[0] <= theirs[0]))
    headers = ["Work", "Draws", "Program", *TIMES, FIRST_CALL]
    return Section("Compiled loops", table(headers, rows), verdicts)


def scaling(bench: Bench) -> Section:
    sizes = [round(n * bench.effort) for n in (1e8, 1e9)]
    small, large = timings = bench.in_turns([(INTEGRAL, n) for n in sizes])
    _require_right(INTEGRAL, large, math.pi, INTEGRAND_SD / math.sqrt(sizes[1]))
    rows = [
        [f"{n:,}", *durations(t.seconds), f"{max(t.megabytes):.0f} MB"]
        for n, t in zip(sizes, timings)
    ]
    ratios = [b / a for a, b in zip(small.seconds, large.seconds)]
    one, two = (f"{r:.1f}×, {m:.0f} MB" for r, m in zip(ratios, large.megabytes))
    title, met = f"{sizes[1]:,} points", ratios[1] < 11 and max(large.megabytes) < 200
    target = "under 11× the time of a tenth as many; under 200 MB"
    body = table(["Points", *TIMES, "Peak memory of the process"], rows)
    return Section(title, body, [Verdict(title, target, one, two, met)])


def truncated(bench: Bench) -> Section:
    n, rows, verdicts = round(1e6 * bench.effort), [], []
    title = f"{n:,} truncated normals"
    samplers = {
        "mclib": "mclib.truncated",
        "scipy.stats.truncnorm": "scipy.truncnorm",
        "SciPy's UNU.RAN, with its set-up": "scipy.unuran",
    }
    for name, (low, high) in INTERVALS.items():
        seconds = []
        for label, function in samplers.items():
            side = Side(label, function, {"interval": name})
            timing = bench.time(side, n, budget=0.5)
            _require_right(side, timing, _truncated_mean(low, high), n**-0.5)
            seconds.append(timing.seconds)
            rows.append([f"({low:g}, {high:g})", label, *durations(timing.seconds)])
        work = f"{title}, {name}"
        verdicts.append(speed_up(work, "truncnorm", seconds[0], seconds[1], 10))
    return Section(title, table(["Interval", "Sampler", *TIMES], rows), verdicts)


def mcmc(bench: Bench) -> Section:
    """Compare like with like at a usual number of chains, and at a large one."""
    title, rows, verdicts = "Effective samples a second, 5-d Gaussian", [], []
    steps, variance = max(round(2000 * bench.effort), 500), COVARIANCE[-1, -1]
    for count in (32, 512):
        sides = [Side("mclib", "mclib.chains", {"count": count}, 10)] + [
            Side(f"emcee, {move}", "emcee.chains", {"count": count, "move": move}, 10)
            for move in ("stretch", "differential")
        ]
        costs = []
        for side in sides:
            timing = bench.time(side, steps * (5 if count == 32 else 1))
            size = timing.results["ess"]
            _require_right(side, timing, variance, variance * math.sqrt(2 / size))
            costs.append([seconds / size for seconds in timing.seconds])
            rates = [rounded(1 / cost) for cost in costs[-1]]
            rows.append([count, side.label, *rates, rounded(size)])
        work = f"{title}, {count} chains"
        for side, cost in zip(sides[1:], costs[1:]):
            verdicts.append(speed_up(work, f"{side.label} move", costs[0], cost, 20))
    headers = ["Chains", "Sampler", *TIMES, "Effective size"]
    return Section(title, table(headers, rows), verdicts)


def _truncated_mean(low: float, high: float) -> float:
    # Not from scipy.stats, which would swell the peak memory that workers inherit.
    law = NormalDist()
    return (law.pdf(low) - law.pdf(high)) / (law.cdf(-low) - law.cdf(-high))


def _require_right(side: Side, timing: Timing, truth: float, stderr: float) -> None:
    if not abs((mean := timing.results["mean"]) - truth) < 6 * stderr:
        raise RuntimeError(f"{side.label} gave {mean}, not {truth} ± {stderr:.2g}")
