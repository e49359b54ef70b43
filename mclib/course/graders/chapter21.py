"""Graders for chapter 21: streaming, arrays, parallel runs and stopping rules."""

import math
import threading
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import stats

from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_law,
    require_mean,
    require_proportion,
)

_PLANNED = (1.96 * 0.25 * math.sqrt(10_000) / 0.001) ** 2


@grader("ex-planning-a-run", part="draws")
def planned_draws(answer: Any, rng: np.random.Generator) -> None:
    hint = "Recover σ from the pilot's standard error, then solve 1.96 σ/√n = 0.001."
    require_close(answer["draws"], _PLANNED, "your count", rtol=0.015, hint=hint)


@grader("ex-planning-a-run", part="gigabytes")
def planned_memory(answer: Any, rng: np.random.Generator) -> None:
    hint = "A draw takes 8 bytes, and a gigabyte is 10⁹ of them."
    require_close(
        answer["gigabytes"], 8e-9 * _PLANNED, "your size", rtol=0.015, hint=hint
    )


@grader("ex-planning-a-run", part="minutes")
def planned_time(answer: Any, rng: np.random.Generator) -> None:
    minutes = _PLANNED * 0.02 / 10_000 / 16 / 60
    hint = "Scale up the pilot's time, share it among 16 cores, and convert to minutes."
    require_close(answer["minutes"], minutes, "your time", rtol=0.015, hint=hint)


class _Recorded:
    """A normal draw that hands out prepared values, and notes how many were asked."""

    def __init__(
        self, mean: float, sd: float, most: int, rng: np.random.Generator
    ) -> None:
        self.values, self.used, self.calls, self.largest = (
            rng.normal(mean, sd, most),
            0,
            0,
            0,
        )

    def __call__(self, size: int, rng: np.random.Generator) -> Floats:
        require(
            isinstance(size, int | np.integer), f"ask draw for an int, not {size!r}"
        )
        require(size >= 0, f"you asked draw for {size} values")
        require(self.used + size <= len(self.values), "you ask for far too many draws")
        self.used, self.calls = self.used + size, self.calls + 1
        self.largest = max(self.largest, size)
        return self.values[self.used - size : self.used].copy()

    @property
    def seen(self) -> Floats:
        return self.values[: self.used]


_ESTIMATORS = ("mclib.estimate", "mclib.summarise", "mclib.Moments")


@grader("ex-streamed-estimate", ready_made=_ESTIMATORS)
def streamed_estimate(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the moments of what was drawn, then watch the memory."""
    for centre, n, block, hint in (
        (3, 12, 50, "It is √(M/(n − 1)/n)."),
        (3, 47, 10, "The gaps between the blocks' means add to the scatter."),
        (1e9, 300, 100, "Near 10⁹ a sum of squares cancels: merge summaries."),
    ):
        draw = _Recorded(centre, 2, 10 * n, rng)
        mean, stderr = as_array(answer(draw, n, block, rng), 2, "your result")
        require(
            draw.used == n,
            f"you used {draw.used} draws for n = {n} and block = {block}: the last "
            "block may have to be shorter",
        )
        require(draw.largest <= block, "ask for at most `block` draws at a time")
        weights = "Weight each block by its size."
        require_close(
            mean, draw.seen.mean(), "your mean", rtol=1e-12, atol=1e-9, hint=weights
        )
        exact = stats.sem(draw.seen)
        require_close(stderr, exact, "your standard error", rtol=1e-5, hint=hint)

    n, tracing = 60_000, tracemalloc.is_tracing()
    tracemalloc.start()
    try:
        tracemalloc.reset_peak()
        before, _ = tracemalloc.get_traced_memory()
        answer(lambda size, rng: rng.random(size), n, 500, rng)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        if not tracing:
            tracemalloc.stop()
    require(peak - before < 8 * n, "you keep the draws: keep only their summary")


class _Rationed(np.random.Generator):
    """A generator that may be asked for numbers only so many times."""

    calls = 0

    def __getattribute__(self, name: str) -> Any:
        found = super().__getattribute__(name)
        if name.startswith("_") or not callable(found):
            return found

        def counted(*arguments: Any, **keywords: Any) -> Any:
            self.calls += 1
            require(
                self.calls < 200,
                "you call rng 200 times or more: draw a claim for all the insurers "
                "at once, and loop only over the rounds",
            )
            return found(*arguments, **keywords)

        return counted


@grader("ex-loop-to-arrays")
def loop_to_arrays(answer: Any, rng: np.random.Generator) -> None:
    """The count exceeds k when k uniforms sum to at most the reserve."""

    def counts(reserve: float, size: int) -> Any:
        return answer(reserve, size, _Rationed(rng.bit_generator))

    alone = as_array(counts(10, 1), 1, "your result for size 1")
    for reserve in (1, 2.5, 10):
        what = f"your counts for a reserve of {reserve}"
        x = draws(partial(counts, reserve), 20_000, what)
        require(x % 1 == 0, f"{what} should be whole numbers")
        k = np.arange(1, 70)
        beyond = np.append(1, stats.irwinhall(k).cdf(reserve))
        hint = "Count the claim that crosses the reserve, and none after it."
        require_mean(x, beyond.sum(), what, hint=hint)
        require_law(
            x, stats.rv_discrete(values=(k, np.maximum(-np.diff(beyond), 0))), what
        )
    require(alone > 10, "a lone insurer's count is too small: go on until the last one")


@grader("ex-merge-third-moment")
def merge_third_moment(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the moments of the joined sample."""

    def summary(x: Any) -> tuple[float, ...]:
        return len(x), x.mean(), *(np.sum((x - x.mean()) ** k) for k in (2, 3))

    hints = {
        "count": "",
        "mean": "Weight each mean by its count.",
        "scatter": "The gap between the means adds to it.",
        "third moment": (
            "Cubing leaves a term in δM and a term in δ³ from each sample. Mind the "
            "signs: the two means lie on opposite sides of the overall mean."
        ),
    }
    for first, second in ((5, 12), (30, 1), (8, 8)):
        a, b = rng.exponential(1, first), 3 + rng.exponential(2, second)
        found = as_array(answer(summary(a), summary(b)), 4, "your merged summary")
        exact = summary(np.concatenate([a, b]))
        for j, (name, hint) in enumerate(hints.items()):
            require_close(found[j], exact[j], f"your {name}", hint=hint)


def _chance_of_announcing(looks: int) -> float:
    """Carry the density of the sum, on the paths still silent, from look to look."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    sums, masses = np.zeros(1), np.ones(1)
    for k in range(1, looks + 1):
        limit = 1.96 * np.sqrt(k)
        density = stats.norm.pdf(limit * nodes[:, None] - sums) @ masses
        sums, masses = limit * nodes, limit * weights * density
    return 1 - float(masses.sum())


@grader("ex-peeking")
def peeking(answer: Any, rng: np.random.Generator) -> None:
    """Compare the share of announcements with quadrature."""

    def analysts(looks: int, size: int) -> Any:
        return answer(looks, size, rng)

    size = 5000
    for looks, hint in (
        (1, "The interval can exclude zero on either side."),
        (12, "Each look uses all the draws so far, and any look may announce."),
    ):
        announced = draws(partial(analysts, looks), size, "your results")
        require(np.isin(announced, (0, 1)), "return True or False for each analyst")
        what, exact = f"the share with {looks} look(s)", _chance_of_announcing(looks)
        require_proportion(announced.sum(), size, exact, what, hint=hint)


class _Shuffling(ThreadPoolExecutor):
    """A pool in which each task waits a random time before it starts."""

    def __init__(self, rng: np.random.Generator) -> None:
        super().__init__(16)
        self._rng = rng
        self.submitted = 0
        self.overlapped = False
        self.task = threading.local()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kw: Any) -> Future[Any]:
        delay, number = self._rng.uniform(0, 0.03), self.submitted
        self.submitted += 1

        def later() -> Any:
            time.sleep(delay)
            self.task.number = number
            self.overlapped |= self.submitted > number + 1
            return fn(*args, **kw)

        return super().submit(later)


@grader("ex-same-bits")
def same_bits(answer: Any, rng: np.random.Generator) -> None:
    """Run on pools that shuffle their tasks, and look at what was drawn."""
    blocks, size = 16, 50
    integer_seeds: dict[int, list[int]] = {}  # the blocks' own, for each run

    def run(seed: int) -> tuple[float, frozenset[tuple[int, float]]]:
        drawn: list[tuple[int, float]] = []
        own = integer_seeds[seed] = []

        def draw(size: int, rng: np.random.Generator) -> Any:
            require(hasattr(pool.task, "number"), "draw the blocks on the pool")
            source: Any = getattr(getattr(rng, "bit_generator", None), "seed_seq", None)
            if np.isscalar(getattr(source, "entropy", None)) and not source.spawn_key:
                own.append(int(source.entropy))
            values = rng.standard_normal(size)
            drawn.append((pool.task.number, values.mean()))
            return values

        with _Shuffling(rng) as pool:
            mean = as_number(answer(draw, blocks, size, seed, pool), "your mean")
        require(len(drawn) == blocks, f"call draw once for each of the {blocks} blocks")
        require(
            pool.overlapped,
            "you wait for each block before starting the next, so only one worker is "
            "ever busy: hand over the tasks first, and collect the results afterwards",
        )
        means = {block_mean for _, block_mean in drawn}
        require(len(means) == blocks, "blocks share their draws: spawn a seed for each")
        require_close(mean, sum(means) / blocks, "your mean")
        return mean, frozenset(drawn)

    seed = int(rng.integers(2**32))
    outcomes = {run(seed) for _ in range(6)}
    require(
        len(outcomes) == 1,
        "one seed gave different results: tie each stream to its block, and combine "
        "the blocks in a fixed order",
    )
    # Home-made arithmetic on seeds collides at neighbours, small or round numbers.
    seeds = {seed, seed + 1, 0, 1, 2, blocks, *(10**k for k in range(7))}
    means = {block_mean for each in seeds for _, block_mean in run(each)[1]}
    require(
        len(means) == len(seeds) * blocks,
        "another seed should give other draws in every block. With seed + i, "
        "neighbouring seeds share theirs, and other arithmetic fares little better: "
        "use SeedSequence(seed).spawn",
    )
    # Evenly spaced seeds that miss each other here still meet in a longer run.
    first, second = (sorted(integer_seeds[each]) for each in (0, 1))
    if (
        len(set(steps := [b - a for a, b in pairwise(first)])) == 1
        and second
        and steps[0]
    ):
        meeting = abs(second[0] - first[0]) // steps[0]
        require(
            meeting > 10**9,
            f"your streams collide in a longer run: block {meeting:,} of seed 0 is "
            "block 0 of seed 1. Use SeedSequence(seed).spawn",
        )
    # A million random seeds of b bits hold about 2**(39 - b) equal pairs.
    require(
        not integer_seeds[seed] or max(integer_seeds[seed] + first) >= 2**32,
        "your blocks' seeds have 32 bits or fewer, so among a million blocks some "
        "will share their draws. Use SeedSequence(seed).spawn",
    )


@grader("ex-run-to-tolerance", ready_made=_ESTIMATORS)
def run_to_tolerance(answer: Any, rng: np.random.Generator) -> None:
    """Check the result against what was drawn, and the cost against the ideal."""
    first = 2000
    for sd, ideal, budget in (
        (1, 100, 10**5),
        (3, 9000, 10**5),
        (0.2, 17_000, 10**5),
        (5, 24_000, 10**5),
        (2, 10**6, 7001),
    ):
        draw, tolerance = _Recorded(5, sd, 10**6, rng), 1.96 * sd / math.sqrt(ideal)
        result = answer(draw, tolerance, first, budget, rng)
        mean, half, n = as_array(result, 3, "your result")
        require(draw.used <= budget, f"you made {draw.used:,} draws, past the budget")
        require(draw.used >= first, "start with `first` draws")
        require(n == draw.used, f"you made {draw.used:,} draws, but report {n:,.0f}")
        require_close(mean, draw.seen.mean(), "your mean", hint="Use every draw.")
        exact = 1.96 * stats.sem(draw.seen)
        require_close(
            half, exact, "your half-width", rtol=1e-3, hint="It is 1.96 s/√n."
        )
        require(
            exact <= tolerance * 1.001 or n == budget,
            "you stopped with the interval too wide and some budget left: look again "
            "after each round",
        )
        require(draw.calls <= 30, "too many calls: aim straight at the predicted size")
        require(
            n <= max(first, 1.5 * ideal),
            f"you used {n:,.0f} draws where {max(first, ideal):,} would do: aim just "
            "past the predicted size",
        )


@grader("ex-two-stage-rule")
def two_stage_rule(answer: Any, rng: np.random.Generator) -> None:
    """The rule is a function of the first stage, so it can be checked exactly."""
    for first, sd, tolerance in ((5, 3, 0.2), (3, 0.5, 0.1), (12, 2, 0.1), (8, 1, 20)):
        draw = _Recorded(5, sd, 10**5, rng)
        mean, n = as_array(answer(draw, tolerance, first, rng), 2, "your result")
        require(n >= first, "N is at least the size of the first stage")
        require(n == draw.used, f"you made {draw.used:,} draws, but report {n:,.0f}")
        bound = stats.t.ppf(0.975, first - 1) * draw.values[:first].std(ddof=1)
        require_close(
            n,
            max(first, math.ceil((bound / tolerance) ** 2)),
            f"your N after a first stage of {first}",
            hint="Use Student's 97.5% quantile and s², both on first − 1 degrees of "
            "freedom, and round up.",
        )
        require_close(mean, draw.seen.mean(), "your mean", hint="Average both stages.")
