"""Effective draws a second on the eight schools, beside NumPyro's NUTS."""

import math

from benchmarks.measure import Bench, Side
from benchmarks.report import Section, rounded, speed_up, table
from benchmarks.schools import TAU_MEAN, TAU_SD

DRAWS = 102_400  # in all the chains together
SD_OF_TAU_SQUARED = 60  # a round figure from above


def schools(bench: Bench) -> Section:
    title, rows = "Effective draws a second, eight schools", []
    n = max(round(DRAWS * bench.effort / 256), 100) * 256

    def cost(side: Side) -> list[float]:
        timing = bench.time(side, n)
        size, found = timing.results["ess"], timing.results["mean"]
        if abs(found - TAU_MEAN**2 - TAU_SD**2) > 6 * SD_OF_TAU_SQUARED / math.sqrt(
            size
        ):
            raise RuntimeError(f"{side.label} gave {found} for the mean of tau squared")
        rates = [rounded(size / seconds) for seconds in timing.seconds]
        rows.append([side.label, side.settings["count"], *rates, rounded(size)])
        return [seconds / size for seconds in timing.seconds]

    def nuts(label: str, count: int, warmup: int, compile_again: bool) -> list[float]:
        settings = {"count": count, "warmup": warmup, "compile_again": compile_again}
        return cost(Side(label, "numpyro.schools", settings, warm_up=n))

    ours = cost(Side("mclib", "mclib.schools", {"count": 256}, warm_up=2560))
    fresh = nuts("NumPyro, with its compilation", 1, 300, True)
    compiled = [nuts("NumPyro, compiled before", c, 150, False) for c in (32, 256)]
    verdicts = [
        speed_up(title, "NumPyro, with its compilation", ours, fresh, 10),
        speed_up(title, "NumPyro, compiled before", ours, min(compiled, key=min), 1),
    ]
    headers = ["Sampler", "Chains", "One core", "Two cores", "Effective size"]
    return Section(title, table(headers, rows), verdicts)
