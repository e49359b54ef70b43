"""Graders for chapter 27: tempering, annealed weights and the evidence."""

import functools
from typing import Any

import numpy as np
from scipy import special, stats

from mclib import Estimate
from mclib._types import Floats
from mclib.course import datasets
from mclib.course.grading import (
    as_array,
    as_number,
    describe,
    grader,
    require,
    require_close,
    require_estimate,
    require_proportion,
    require_unbiased,
)


@grader("ex-tempered-weights")
def tempered_weights(answer: Any, rng: np.random.Generator) -> None:
    """Integrate each tempered peak numerically, one coordinate at a time."""
    x = np.linspace(-100, 100, 20_001)
    for w, s, d, beta in [(0.3, 0.5, 1, 0.4), (0.8, 1.5, 3, 0.2), (0.5, 0.3, 10, 0.05)]:
        masses = [
            weight**beta * np.exp(beta * stats.norm.logpdf(x, 0, sd)).sum() ** d
            for weight, sd in [(w, s), (1 - w, 1)]
        ]
        found = as_number(answer(w, s, d, beta), "your weight")
        hint = "The height of a peak is tempered, but its volume, s**d, is not."
        if np.isclose(found, w**beta / (w**beta + (1 - w) ** beta)):
            hint = "That holds for modes of equal width; this one's width matters."
        what = f"hot_weight({w}, {s}, {d}, {beta})"
        require_close(found, masses[0] / sum(masses), what, hint=hint)


@grader("ex-offer-swaps")
def offer_swaps(answer: Any, rng: np.random.Generator) -> None:
    """Offer the same pair of states many times, and count the exchanges."""
    size = 4000
    for floor, x, y in [(0, 1.0, 2.0), (0, 2.0, -0.5), (-1e4, -0.5, 2.5)]:

        def log_f(z: Floats, floor: float = floor) -> Floats:
            return floor - z**2 / 2

        result = answer(np.full(size, x), np.full(size, y), log_f, 0.8, 0.3, rng)
        cold, hot = as_array(result, (2, size), "your pair (cold, hot)")
        swapped = (cold == y) & (hot == x)
        require(
            swapped | ((cold == x) & (hot == y)),
            "each pair must keep its two states or exchange them. Was one overwritten "
            "before it was handed over?",
        )
        hint = "Multiply log f(hot) - log f(cold) by beta_cold - beta_hot."
        if floor:
            hint = "Here f underflows to 0: work with its logarithm throughout."
        chance = min(1, np.exp(0.5 * (x**2 - y**2) / 2))
        if chance < 1 and swapped.all() and not floor:
            hint += " And does each pair have a uniform number of its own?"
        what = f"the share of swaps with cold = {x} and hot = {y}"
        require_proportion(swapped.sum(), size, chance, what, hint=hint)


@functools.cache
def _evidence_of_slope() -> float:
    """Given the deviation, the flows are jointly normal; integrate over it."""
    years, flows = datasets.nile()
    passed = (years - 1871) / 99
    lines = np.column_stack([1 - passed, passed])
    spreads, axes = np.linalg.eigh(200**2 * lines @ lines.T)
    sigmas = np.linspace(50, 300, 501)[:, None]
    logs = stats.norm.logpdf((flows - 900) @ axes, 0, np.sqrt(spreads + sigmas**2))
    return float(special.logsumexp(logs.sum(axis=1)) - np.log(500))


@grader("ex-nile-trend")
def nile_trend(answer: Any, rng: np.random.Generator) -> None:
    require(
        isinstance(answer, Estimate),
        f"give an Estimate, such as a run's .log_evidence, not {describe(answer)}",
    )
    require(answer.stderr < 0.1, "the standard error is above 0.1: take more particles")
    hint = "The priors are on the levels of 1871 and 1970, and on σ as in the chapter."
    if answer.value > _evidence_of_slope() + 50:
        hint = "Keep the constants of the normal density, σ and √(2π)."
    require_estimate(answer, _evidence_of_slope(), "your log evidence", hint=hint)


@grader("ex-annealed-ring")
def annealed_ring(answer: Any, rng: np.random.Generator) -> None:
    """Few, long rises magnify a wrong order or a wrong temperature."""
    hint = (
        "Weigh by the rise in beta times A before each sweep, sweep at the new "
        "temperature, and close the ring."
    )
    for m, beta, steps, size in [
        (3, 1.2, 2, 8000),
        (5, 0.9, 3, 8000),
        (8, 1.0, 8, 2000),
    ]:
        what = f"your weights for m = {m}, beta = {beta} and {steps} steps"
        sampler = functools.partial(_ring_sample, answer, (m, beta, steps), rng)
        exact = np.cosh(beta) ** m + np.sinh(beta) ** m
        weights = require_unbiased(sampler, exact, size, what, hint=hint)
    require(
        np.median(weights) > 0.3 * exact,
        f"{what} vary too much: is there a Gibbs sweep after every rise?",
    )


def _ring_sample(
    answer: Any, ring: tuple[int, float, int], rng: np.random.Generator, size: int
) -> Floats:
    weights = as_array(answer(*ring, size, rng), size, "your weights")
    require(weights > 0, "a weight is not positive: return W, and not its logarithm")
    return weights


@grader("ex-annealed-queens")
def annealed_queens(answer: Any, rng: np.random.Generator) -> None:
    boards = []
    for n in (6, 12, 20, 20):
        what = f"your board for n = {n}"
        columns, rows = as_array(answer(n, rng), n, what), np.arange(n)
        require(np.sort(columns) == rows, f"{what} must use each of 0 to {n - 1} once")
        require(
            len(set(rows + columns)) == len(set(rows - columns)) == n,
            f"{what} has two queens on a diagonal. Count both directions, and go on "
            "until no clash is left",
        )
        boards.append(columns)
    require(
        (boards[-1] != boards[-2]).any(),
        "two searches gave the same board: start at random, with the rng passed in",
    )


@grader("ex-harmonic-mean", part="tail index")
def harmonic_tail(answer: Any, rng: np.random.Generator) -> None:
    for s in (0.5, 3.0):
        hint = "Weigh by the posterior, which holds a factor L of its own."
        require_close(answer["tail index"](s), 1 + s**-2, f"tail_index({s})", hint=hint)


@grader("ex-harmonic-mean", part="widest prior")
def harmonic_prior(answer: Any, rng: np.random.Generator) -> None:
    found = as_number(answer["widest prior"], "widest_prior")
    require_close(found, 1, "widest_prior", hint="A variance needs the index above 2.")
