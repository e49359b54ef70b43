"""VEGAS: importance sampling from a grid that adapts to the integrand (chapter 29).

Each axis of the unit cube is cut into bins that are equally likely, so points crowd
where the bins are narrow. A pilot moves the edges. Then they are frozen, and the
estimate comes from fresh points alone, so the adaptation cannot bias it. Those points
are scrambled Sobol' points, which do best on the flat integrand that the grid leaves.
"""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments, qmc
from mclib._engine import Estimate, Options, Run, stream
from mclib._types import Floats, Function, Ints

ROUNDS = 8
PILOT_SHARE = 0.25
LONGEST_PILOT = 2**18  # evaluations
MOST_BINS = 512
POINTS_PER_BIN = 4  # for each dimension, since the noise of the axes multiplies
DAMPING = 0.5  # the power to which a round's correction is raised
DEFENCE = 0.4  # the share of uniform draws, divided among four or more axes
FEWEST = 1000  # evaluations that leave room for a pilot and an estimate


def vegas(f: Function, d: int, n: float | None, **options: Unpack[Options]) -> Estimate:
    """Estimate the mean of `f` over the unit cube."""
    # One generator serves both stages in turn, so they never share their numbers.
    options["rng"] = _arguments.generator(options.get("rng"))
    run = Run(n, **options)
    budget = _arguments.count("n" if run.n else "max_n", run.n or run.max_n, FEWEST)
    pilot = min(PILOT_SHARE * budget, LONGEST_PILOT if run.n else 2**15)
    size = min(int(pilot) // ROUNDS, 2**22 // d)
    edges = _adapt(f, d, size, stream(run.seed()))

    spent = ROUNDS * size
    left, replicates = budget - spent, 16
    if run.n:  # a scramble's length is a power of 2, so their number fills the budget
        replicates = left >> ((left // 16).bit_length() - 1)
    else:
        options["max_n"] = left
    weighted = partial(_weighted, f, edges)
    mean = qmc.estimate(weighted, d, run.n and left, replicates=replicates, **options)
    return replace(mean, n=spent + mean.n, details={"edges": edges, "pilot": spent})


def _through(edges: Floats, u: Floats) -> tuple[Floats, Floats, Ints]:
    """Map uniform points through the grid; return them, 1 / density, and their bins."""
    bins, axes = edges.shape[1] - 1, np.arange(len(edges))
    index = (u * bins).astype(np.int64)
    widths = np.diff(edges)[axes, index]
    x = edges[axes, index] + (u * bins - index) * widths
    inside = np.clip(x, 2.0**-1022, _arguments.BELOW_ONE)
    return inside, np.prod(bins * widths, axis=1), index


def _weighted(f: Function, edges: Floats, u: Floats) -> Floats:
    x, weights, _ = _through(edges, u)
    values: Floats = f(x) * weights
    return values


def _adapt(f: Function, d: int, size: int, rng: np.random.Generator) -> Floats:
    """Return the edges of the bins, shape (d, bins + 1), after the pilot's rounds."""
    bins = min(max(size // (POINTS_PER_BIN * d), 1), MOST_BINS)
    edges = np.tile(np.linspace(0, 1, bins + 1), (d, 1))
    for _ in range(ROUNDS):
        x, weights, index = _through(edges, _arguments.open_uniform((size, d), rng))
        values = np.abs(f(x) * weights)
        if values.any():
            squares = (values / values.max()) ** 2
            for axis in range(d):
                totals = np.bincount(index[:, axis], squares, bins)
                counts = np.bincount(index[:, axis], minlength=bins)
                edges[axis] = _refine(edges[axis], totals, counts, DEFENCE / max(d, 4))
    return edges


def _refine(edges: Floats, totals: Floats, counts: Ints, uniform: float) -> Floats:
    """Move one axis's edges, so that each bin has the same root-mean-square value."""
    reach = len(totals) // 32 + 1
    window = np.bartlett(2 * reach + 3)[1:-1]  # neighbours are pooled, against noise
    pooled = [np.convolve(x, window)[reach:-reach] for x in (totals, counts)]
    mass = np.sqrt(pooled[0] / np.maximum(pooled[1], 1)) ** DAMPING
    # A share is spread evenly: it bounds the weights where the pilot saw nothing.
    mass = (1 - uniform) * mass / mass.sum() + uniform * np.diff(edges)
    cdf = np.r_[0, np.cumsum(mass)]
    moved: Floats = np.interp(np.linspace(0, cdf[-1], len(edges)), cdf, edges)
    return moved
