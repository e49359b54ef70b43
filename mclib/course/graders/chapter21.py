"""Graders for chapter 21: merged moments, peeking, and reproducible parallel runs."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
from scipy import stats

from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_proportion,
)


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
    size = 5000
    for looks, hint in (
        (1, "The interval can exclude zero on either side."),
        (12, "Each look uses all the draws so far, and any look may announce."),
    ):
        announced = as_array(answer(looks, size, rng), size, "your result")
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

    def run(seed: int) -> tuple[float, frozenset[tuple[int, float]]]:
        drawn: list[tuple[int, float]] = []

        def draw(size: int, rng: np.random.Generator) -> Any:
            require(hasattr(pool.task, "number"), "draw the blocks on the pool")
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
    seeds = {seed, seed + 1, 0, 2, blocks, *(10**k for k in range(7))}
    means = {block_mean for each in seeds for _, block_mean in run(each)[1]}
    require(
        len(means) == len(seeds) * blocks,
        "another seed should give other draws in every block. With seed + i, "
        "neighbouring seeds share theirs, and other arithmetic fares little better: "
        "use SeedSequence(seed).spawn",
    )
