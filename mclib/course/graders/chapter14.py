"""Graders for chapter 14: strata and low-discrepancy points."""

import math
from typing import Any

import numpy as np
from scipy import special, stats

from mclib import qmc
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
)


@grader("ex-first-visit")
def first_visit(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the cell's digits, written out and read backwards."""
    for cell, base, m in ((120, 10, 3), (1, 2, 4), (46, 3, 5), (123_456_789, 2, 30)):
        what = f"your index for cell {cell}, base {base} and m = {m}"
        require_close(
            as_number(answer(cell, base, m), what),
            int(np.base_repr(cell, base).zfill(m)[::-1], base),
            what,
            rtol=0,
            hint="Reverse all m digits of the cell, leading zeros included.",
        )


@grader("ex-post-stratification", ready_made=("mclib.variance",))
def post_stratification(answer: Any, rng: np.random.Generator) -> None:
    """Use samples whose shares are far from the probabilities, so that both matter."""
    for weights in ([0.7, 0.3], [0.1, 0.5, 0.15, 0.25]):
        probs, k = np.array(weights), len(weights)
        labels = rng.integers(k, size=3000)
        values = rng.normal(5 + 3 * labels, 1 + labels)
        found = answer(values.copy(), labels.copy(), probs.copy())
        value, stderr = as_array(found, 2, "your estimate and its standard error")
        strata = [values[labels == j] for j in range(k)]
        hint = "Weight each stratum's mean by its known probability, not its share."
        exact = probs @ [x.mean() for x in strata]
        require_close(value, exact, "your estimate", hint=hint)
        require_close(
            stderr,
            math.hypot(*(probs * [stats.sem(x) for x in strata])),
            "your standard error",
            rtol=0.003,
            hint="Add the p² s² / n of the strata, each with its own count n.",
        )


@grader("ex-certain-interval")
def certain_interval(answer: Any, rng: np.random.Generator) -> None:
    """Check the centre and Koksma's radius, for a rising and a falling function."""
    for name, h, n in (
        ("exp(x)", np.exp, 64),
        ("4 / (1 + x²)", lambda x: 4 / (1 + x**2), 43),
    ):
        where = f"for h(x) = {name} and n = {n}"
        low, high = as_array(answer(h, n), 2, f"your interval {where}")
        require(low <= high, f"your ends {where} are swapped: a variation is positive")
        points = qmc.van_der_corput(n)
        hint = "Average h over the first n points, the origin included."
        centre = h(points).mean()
        require_close((low + high) / 2, centre, f"your centre {where}", hint=hint)
        require_close(
            (high - low) / 2,
            abs(h(1) - h(0)) * stats.kstest(points, "uniform").statistic,
            f"your half-width {where}",
            rtol=1e-3,
            hint="It is the variation over all of [0, 1] times the exact discrepancy.",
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
        draws(
            lambda size: answer(np.full(size, k - 1), k, v.copy(), rng),
            2000,
            "your rows within one stratum",
            shape=d,
        )


@grader("ex-fixed-size-points", part="line")
def points_on_a_line(answer: Any, rng: np.random.Generator) -> None:
    """Require the least discrepancy there is."""
    for n in (1, 7, 100):
        require(
            _discrepancy(answer["line"](n), (n,)) <= 0.5 / n + 1e-12,
            f"on the line, with n = {n}, a lower discrepancy is possible: each point "
            "should balance the gap just before it against the gap just after",
        )


@grader("ex-fixed-size-points", part="square")
def points_in_a_square(answer: Any, rng: np.random.Generator) -> None:
    """Require a lower discrepancy than Halton's."""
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


@grader("ex-sobol-coordinate", ready_made=("mclib.qmc", "scipy.stats.qmc"))
def sobol_coordinate(answer: Any, rng: np.random.Generator) -> None:
    """Compare with SciPy's coordinates, put back in the order of their index."""
    recipes = {
        2: ([], [1]),
        3: ([1], [1, 3]),
        4: ([0, 1], [1, 3, 1]),
        5: ([1, 0], [1, 1, 1]),
        6: ([0, 0, 1], [1, 1, 3, 3]),
    }
    for j, (a, starts) in recipes.items():
        bits = j + 4
        index = np.arange(2**bits)
        listed = qmc.sobol(2**bits, j)[:, -1]
        exact = listed[np.argsort(index ^ (index >> 1))]
        what = f"your values for a = {a} and starts = {starts}"
        found = as_array(answer(list(a), list(starts), bits), 2**bits, what)
        require(
            not np.array_equal(found, listed),
            f"{what} are in SciPy's order: list them by their index",
        )
        powers = 2 ** np.arange(bits)
        hint = "Point 2^(k-1) is the direction number m_k / 2^k: check the recurrence."
        what_alone = f"the direction numbers among {what}"
        require_close(found[powers], exact[powers], what_alone, hint=hint)
        hint = "Your direction numbers are right. Combine them by exclusive or."
        require_close(found, exact, what, hint=hint)
