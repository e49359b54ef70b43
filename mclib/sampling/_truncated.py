"""The normal law confined to an interval (chapter 7).

Drawing normals until one lands inside is hopeless in a tail, and the textbook
inversion formula fails there in floating point. But far out the normal density is
nearly exponential, and on a short interval nearly flat, so an exponential proposal
cut to the interval is almost always accepted exactly where the others give up. A large
sample near the centre repays a tighter envelope still, made of thin rectangles.

Everything below is in standard units, on an interval (a, b) that has been mirrored
if need be so that b >= |a|.
"""

import math
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr, ndtr, ndtri_exp

from mclib._arguments import choice, floats, generator, open_uniform, shape
from mclib._types import (
    Array,
    Bools,
    Floats,
    Ints,
    Sample,
    Seed,
    Size,
)
from mclib.sampling._common import (
    BLOCK,
    affordable,
    finished,
    flat,
    until_accepted,
)

Proposals: TypeAlias = tuple[Floats, Bools]  # the candidates, and which are accepted
Propose: TypeAlias = Callable[..., Proposals]

_STRIPS = 1000
_WORTH_STRIPS = 100_000  # draws that repay the millisecond of building them


def truncated_normal(
    low: ArrayLike,
    high: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    mean: ArrayLike = 0.0,
    sd: ArrayLike = 1.0,
    method: str = "auto",
) -> Sample:
    """Draw a normal variable given that it lies between `low` and `high`.

    Parameters
    ----------
    low, high : array_like
        The bounds, in the units of the data. Either may be infinite.
    size, rng : optional
        The sample's shape, and a seed or generator.
    mean, sd : array_like
        The mean and standard deviation *before* truncation.
    method : {"auto", "rejection", "inversion", "exponential"}
        "rejection" draws normals until one is inside. "inversion" uses one uniform
        a draw and works with the logarithm of the tail probability. "exponential"
        rejects from a translated exponential law. Each refuses an interval that it
        cannot serve. "auto" serves all, however narrow or far out, accepting over
        60% of its proposals.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> print(truncated_normal(40, np.inf, 100_000, rng=1).mean().round(3))
    40.025
    >>> x = truncated_normal([0, 5], [1, 6], rng=1, mean=3, sd=2)
    >>> np.floor(x)
    array([0., 5.])
    """
    method = choice("method", method, ("auto", "rejection", "inversion", "exponential"))
    low, high = floats("low", low, finite=False), floats("high", high, finite=False)
    mean, sd = floats("mean", mean), floats("sd", sd, above=0)
    dimensions, rng = shape(size, low, high, mean, sd), generator(rng)
    low, high, mean, sd = np.broadcast_arrays(low, high, mean, sd)
    if (empty := low >= high).any():
        raise ValueError(
            f"low must be below high, got low={low[empty][0]}, high={high[empty][0]}"
        )
    with np.errstate(over="ignore"):
        # The law is flat long before this; the cap keeps the width from underflowing.
        sd = np.minimum(sd, 1e290 * (high - low))
        mirrored = high - mean < mean - low
        edge, step = np.where(mirrored, high, low), np.where(mirrored, -sd, sd)
        a, b = (edge - mean) / step, (np.where(mirrored, low, high) - mean) / step
        width = (high - low) / sd  # b - a would lose digits

    if method == "inversion":
        draws = mean + step * _invert(a, b, open_uniform(dimensions, rng))
    elif method == "auto" and _suits_strips(a, width, math.prod(dimensions)):
        draws, ends = np.empty(dimensions), (a.item(), b.item())
        _one_interval(
            draws.reshape(-1), _propose_in_strips, (*ends, *_strips(*ends)), rng
        )
        draws *= step
        draws += mean
    else:
        by_normals = (a < -0.4) & (width > 2.4)  # where normal proposals do better
        if method != "auto":
            by_normals = np.full(a.shape, method == "rejection")
            _require_fair_rate(method, a, b, by_normals, math.prod(dimensions))
        draws = _reject(a, b, width, by_normals, dimensions, rng)
        # Exponential draws are distances from the edge, which keeps their digits.
        draws *= step
        draws += np.where(by_normals, mean, edge)
    draws = np.asarray(draws)
    return finished(np.clip(draws, low, high, out=draws))


def _invert(a: Floats, b: Floats, u: Floats) -> Floats:
    """Solve P(Z > z) = P(Z > a) - u P(a < Z < b) in logarithms."""
    log_tail = log_ndtr(-a)
    with np.errstate(invalid="ignore"):
        share = -np.expm1(log_ndtr(-b) - log_tail)
    if not ((share > 1e-9 * (1 - log_tail)) & (a < 1e3)).all():
        raise ValueError(
            "the interval from low to high is too narrow or too far out for method "
            "'inversion' to resolve; use method='auto'"
        )
    return np.asarray(-ndtri_exp(log_tail + np.log1p(-u * share)))


def _require_fair_rate(
    method: str, a: Floats, b: Floats, by_normals: Array, total: int
) -> None:
    # Exponential proposals fail only when the interval starts far below the mean.
    with np.errstate(divide="ignore", over="ignore"):
        costs = np.where(by_normals, 1 / (ndtr(-a) - ndtr(-b)), 1 - np.minimum(a, 0))
    if total and not affordable(cost := float(np.mean(costs)), total):
        raise ValueError(
            f"method {method!r} has an acceptance rate of about {1 / cost:.2g} "
            "between this low and high; use method='auto'"
        )


def _reject(
    a: Floats,
    b: Floats,
    width: Floats,
    by_normals: Array,
    dimensions: tuple[int, ...],
    rng: np.random.Generator,
) -> Floats:
    """Return Z where `by_normals`, and Z - a elsewhere."""
    draws = np.empty(math.prod(dimensions))
    if a.size == 1:
        if by_normals.all():
            _one_interval(draws, _propose_normal, (a.item(), b.item()), rng)
        else:
            _one_interval(
                draws, _propose_exponential, _envelope(a.item(), width.item()), rng
            )
        return draws.reshape(dimensions)
    a, b, width, by_normals = (flat(x, dimensions) for x in (a, b, width, by_normals))
    draws[by_normals] = _many_intervals(
        _propose_normal, (a[by_normals], b[by_normals]), rng
    )
    envelope = _envelope(a[~by_normals], width[~by_normals])
    draws[~by_normals] = _many_intervals(_propose_exponential, envelope, rng)
    return draws.reshape(dimensions)


def _propose_normal(
    n: int, rng: np.random.Generator, a: Sample, b: Sample
) -> Proposals:
    z = rng.standard_normal(n)
    return z, (a < z) & (z < b)


def _envelope(a: Sample, width: Sample) -> tuple[Floats, Floats, Floats]:
    """Return the proposal's rate, that rate less a, and its mass within `width`."""
    with np.errstate(over="ignore", divide="ignore"):
        # The best rate for a tail is (a + sqrt(a^2 + 4)) / 2, here without the
        # cancellation. On a short interval the midpoint does better.
        peak = np.minimum(np.exp(-np.arcsinh(a / 2)), width / 2)
        rate = np.maximum(a + peak, 1e-100 / width)  # a rate of 0 means uniform
        return rate, peak, -np.expm1(-rate * width)


def _propose_exponential(
    n: int, rng: np.random.Generator, rate: Floats, peak: Floats, mass: Floats
) -> Proposals:
    distance = np.log1p(rng.random(n) * -mass) / -rate
    return distance, rng.random(n) < np.exp(-0.5 * (distance - peak) ** 2)


def _suits_strips(a: Floats, width: Floats, total: int) -> bool:
    return (
        a.size == 1 and total >= _WORTH_STRIPS and a.item() < 3 and width.item() > 0.01
    )


def _strips(a: float, b: float) -> Floats:
    """Cover the density with rectangles of equal area, outwards from its mode.

    Returns their inner edges, their signed widths, and the share of each that lies
    wholly under the density.
    """
    area = math.sqrt(2 * math.pi) * float(ndtr(-a) - ndtr(-b)) / _STRIPS
    rows = []
    for sign, end in ((1, b), (-1, -a)):
        x, end = max(a, 0.0), min(end, 37.0)  # beyond lies a probability of 1e-299
        while x < end:
            width = area * math.exp(x * x / 2)
            share = math.exp(-width * (x + width / 2))
            inside = x + width < end and share > 0.5
            rows.append((sign * x, sign * width, share if inside else 0.0))
            x += width
    return np.array(rows).T.copy()


def _propose_in_strips(
    n: int, rng: np.random.Generator, a: float, b: float, *strips: Floats
) -> Proposals:
    edges, widths, shares = strips
    height = rng.random(n) * edges.size
    strip = height.astype(np.intp)
    height -= strip
    accepted = height < shares.take(strip)
    # A height known to be below the share is still uniform: reuse it as a position.
    z = edges.take(strip) + height * (widths / np.maximum(shares, 0.5)).take(strip)
    doubtful = np.flatnonzero(~accepted)
    edge, width = edges[strip[doubtful]], widths[strip[doubtful]]
    z[doubtful] = x = (edge + width * rng.random(doubtful.size)).clip(-40, 40)
    under = height[doubtful] < np.exp((edge**2 - x**2) / 2)
    accepted[doubtful] = under & (a < x) & (x < b)
    return z, accepted


def _one_interval(
    draws: Floats,
    propose: Propose,
    parameters: Sequence[Sample],
    rng: np.random.Generator,
) -> None:
    """Fill `draws` for one interval, where any accepted proposal suits any slot."""
    filled, batch = 0, 8
    while (missing := draws.size - filled) > 0:
        batch = min(max(2 * batch, 2 * missing), BLOCK // 2)
        candidates, accepted = propose(batch, rng, *parameters)
        kept = candidates.compress(accepted)[:missing]
        draws[filled : filled + kept.size] = kept
        filled += kept.size


def _many_intervals(
    propose: Propose, parameters: Sequence[Floats], rng: np.random.Generator
) -> Floats:
    """Return one accepted proposal for each of many intervals."""

    def attempt(slots: Ints) -> Proposals:
        return propose(slots.size, rng, *(values[slots] for values in parameters))

    return until_accepted(attempt, parameters[0].size)[0]
