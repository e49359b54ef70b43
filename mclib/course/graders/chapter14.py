"""Graders for chapter 14: strata and low-discrepancy points."""

from typing import Any

import numpy as np
from scipy import special, stats

from mclib import qmc
from mclib.course.grading import (
    as_array,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
)


@grader("ex-allocation-with-costs")
def allocation_with_costs(answer: Any, rng: np.random.Generator) -> None:
    """Check that the budget is spent, and that no transfer of it would help."""
    for k, budget in ((3, 1000.0), (6, 50_000.0)):
        probs, sigmas = rng.dirichlet(np.full(k, 5.0)), rng.uniform(0.5, 4, k)
        costs = rng.permutation(np.geomspace(2, 50, k))
        found = answer(probs.copy(), sigmas.copy(), costs.copy(), budget)
        counts = as_array(found, k, "your counts")
        require(counts > 0, "every stratum needs some draws")
        require_close(counts @ costs, budget, "the total cost of your draws", rtol=1e-3)
        # The fall in variance from one more draw in each stratum.
        gains = (probs * sigmas / counts) ** 2
        require(not _level(gains), "your shares ignore the costs")
        require(
            not _level(gains / costs**2), "the costs should enter by their square root"
        )
        require(
            _level(gains / costs),
            "moving some of the budget between your strata would lower the variance",
        )


def _level(values: Any) -> bool:
    return bool(np.ptp(values) < 0.01 * values.mean())


@grader("ex-stratified-direction")
def stratified_direction(answer: Any, rng: np.random.Generator) -> None:
    """Check the law along the direction, across it, and their independence."""
    n = 20_000
    for k, d in ((4, 2), (25, 5)):
        v = rng.uniform(0.5, 1, d) * rng.choice([-1, 1], d)
        v /= np.linalg.norm(v)
        labels = rng.integers(k, size=n)
        z = as_array(answer(labels.copy(), k, v.copy(), rng), (n, d), "your draws")
        position = k * special.ndtr(z @ v) - labels
        require(
            abs(position - 0.5) <= 0.5 + 1e-9,
            "some rows lie outside their stratum: replace the whole component along v",
        )
        require_law(
            position,
            stats.uniform(),
            "the positions within the strata",
            hint="Draw a fresh uniform U for each row, and take Φ⁻¹((j + U) / k).",
        )
        require_covariance(
            z,
            np.eye(d),
            "your draws, pooled over random labels",
            hint="Across v they should be ordinary independent normals.",
        )
        across = np.linalg.svd(v[None])[2][-1]
        require_law(z @ across, stats.norm(), "a component across v")


@grader("ex-fixed-size-points")
def fixed_size_points(answer: Any, rng: np.random.Generator) -> None:
    """Measure the discrepancy of both sets."""
    for n in (1, 7, 100):
        require(
            _discrepancy(answer["line"](n), (n,)) <= 0.5 / n + 1e-12,
            f"on the line, with n = {n}, a lower discrepancy is possible: each point "
            "should balance the gap just before it against the gap just after",
        )
    for n in (256, 1024):
        found = _discrepancy(answer["square"](n), (n, 2))
        halton = qmc.star_discrepancy(qmc.halton(n, 2))
        require(
            found < halton - 1e-12,
            f"in the square, with n = {n}, your discrepancy {found:.4f} does not beat "
            f"Halton's {halton:.4f}",
        )


def _discrepancy(answer: Any, shape: tuple[int, ...]) -> float:
    points = as_array(answer, shape, "your points")
    require((points >= 0) & (points <= 1), "your coordinates should lie in [0, 1]")
    return qmc.star_discrepancy(points)
