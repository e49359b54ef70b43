"""VEGAS: importance sampling from a grid that adapts to the integrand (chapter 29).

Each axis of the unit cube is cut into bins that are equally likely, so points crowd
where the bins are narrow. A pilot moves the edges. Then they are frozen, and the
estimate comes from fresh points alone, so the adaptation cannot bias it. Those points
are scrambled Sobol' points, which do best on the flat integrand that the grid leaves.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np

from mclib import _arguments, qmc
from mclib._engine import Estimate, Options, Run, finish, stream
from mclib._types import Floats, Function, Ints

# Each round aims at a power of |f|. Low powers make peaks broad, so that the first
# one to be hit does not draw all the points away from the others.
POWERS = (0.03, 0.06, 0.1, 0.15, 0.25, 0.4, 0.6, 1, 1, 1, 1, 1)
PILOT_SHARE = 0.25
LONGEST_PILOT = 2**18  # evaluations
MOST_BINS = 512
POINTS_PER_BIN = 4  # for each dimension, since the noise of the axes multiplies
DAMPING = 0.5  # the power to which a round's correction is raised
DEFENCE = 0.4  # the share of uniform draws, divided among four or more axes
SIGHTINGS = 100  # points remembered from each round
PROBES = 4  # evaluations that look for a valley between two peaks
FEWEST = 1000  # evaluations that leave room for a pilot and an estimate


def vegas(f: Function, d: int, n: float | None, **options: Unpack[Options]) -> Estimate:
    """Estimate the mean of `f` over the unit cube."""
    # One generator serves both stages in turn, so they never share their numbers.
    options["rng"] = _arguments.generator(options.get("rng"))
    run = Run(n, **options)
    budget = _arguments.count("n" if run.n else "max_n", run.n or run.max_n, FEWEST)
    pilot = min(PILOT_SHARE * budget, LONGEST_PILOT if run.n else 2**15)
    size = min(int(pilot) // len(POWERS), 2**22 // d)
    edges, seen = _adapt(f, d, size, stream(run.seed()))

    spent = len(POWERS) * size
    left, replicates = budget - spent, 16
    if run.n:  # a scramble's length is a power of 2, so their number fills the budget
        replicates, spare = divmod(left, 2 ** ((left // 16).bit_length() - 1))
    else:
        options["max_n"], spare = left - PROBES, PROBES
    probes, doubts = _other_peak(f, edges, seen, min(spare, PROBES))
    spent += probes
    weighted = partial(_weighted, f, edges)

    def estimate() -> Estimate:
        return qmc.estimate(
            weighted, d, run.n and left, replicates=replicates, **options
        )

    def with_pilot(mean: Estimate) -> Estimate:
        mean = mean.with_warning(*(_abandoned(edges, seen, spent, mean) or doubts))
        return replace(mean, n=spent + mean.n, details={"edges": edges, "pilot": spent})

    return finish(estimate, with_pilot)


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
    values: Floats = (np.transpose(f(x)) * weights).T
    return values


class _Sightings(NamedTuple):
    """The pilot's most telling points, with |f| there and their weights at the time.

    They come round by round, equally many from each, and each round's best last.
    """

    x: Floats
    heights: Floats
    weights: Floats


def _adapt(
    f: Function, d: int, size: int, rng: np.random.Generator
) -> tuple[Floats, _Sightings]:
    """Return the edges of the bins, shape (d, bins + 1), after the pilot's rounds."""
    bins = min(max(size // (POINTS_PER_BIN * d), 1), MOST_BINS)
    edges, seen = np.tile(np.linspace(0, 1, bins + 1), (d, 1)), []
    for power in POWERS:
        x, weights, index = _through(edges, _arguments.open_uniform((size, d), rng))
        heights = _heights(f, x)
        best = np.argsort(heights * weights)[-SIGHTINGS:]
        seen.append((x[best], heights[best], weights[best]))
        if (values := heights**power * weights).any():
            squares = (values / values.max()) ** 2
            for axis in range(d):
                totals = np.bincount(index[:, axis], squares, bins).astype(float)
                counts = np.bincount(index[:, axis], minlength=bins)
                edges[axis] = _refine(edges[axis], totals, counts, DEFENCE / max(d, 4))
    return edges, _Sightings(*map(np.concatenate, zip(*seen, strict=True)))


def _heights(f: Function, x: Floats) -> Floats:
    heights: Floats = np.abs(np.asarray(f(x), float)).reshape(len(x), -1).sum(axis=1)
    return heights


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


def _weights_at(edges: Floats, points: Floats) -> Floats:
    weights = np.ones(len(points))
    for axis, x in zip(edges, points.T, strict=True):
        weights *= (len(axis) - 1) * np.diff(axis)[np.searchsorted(axis, x) - 1]
    return weights


def _other_peak(
    f: Function, edges: Floats, seen: _Sightings, probes: int
) -> tuple[int, list[str]]:
    """Look for a peak of which the pilot met only the foot; count the evaluations.

    The first round's highest points lie on the slopes of every peak. One that the grid
    neglects, and that a valley parts from the last round's, is on a peak left out.
    """
    each = len(seen.x) // len(POWERS)
    early, heights, late = (
        seen.x[:each][-20:],
        seen.heights[:each][-20:],
        seen.x[-each:],
    )
    distances = np.array([np.sum((late - x) ** 2, axis=1) for x in early])
    order = np.argsort(-distances.min(axis=1))
    suspects = order[(_weights_at(edges, early) > 10)[order]][:probes]
    halfway = (early + late[distances.argmin(axis=1)])[suspects] / 2
    if not len(suspects) or np.all(_heights(f, halfway) >= heights[suspects] / 100):
        return len(suspects), []
    return len(suspects), [
        "the pilot met the foot of another peak, which the grid does not cover, so the "
        "answer may lack it; take more points, or split the box between the peaks"
    ]


def _abandoned(
    edges: Floats, seen: _Sightings, pilot: int, mean: Estimate
) -> list[str]:
    """Warn if the pilot saw a part of the integral that the frozen grid neglects."""
    weights = _weights_at(edges, seen.x)
    value, stderr = np.sum(np.abs(mean.value)), np.sum(mean.stderr)
    # One fresh point at such a place would move the answer by its whole error bar.
    neglected = seen.heights * weights > 2 * mean.n * stderr + 10 * value
    if np.sum((seen.heights * seen.weights)[neglected]) / pilot <= 2 * stderr:
        return []
    return [
        "the grid has moved away from a peak that the pilot saw, so the answer may "
        "lack it; take more points, or split the box between the peaks"
    ]
