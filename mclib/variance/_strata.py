"""Stratified sampling: fix how many draws fall in each part of the space.

The draws are dealt in *sweeps*. Each sweep visits every stratum at least once, in
the proportions of the allocation, and there are at least two sweeps. So no stratum
is dropped, each has a variance, and a run can grow by adding sweeps.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._arguments import BELOW_ONE
from mclib._box import Box
from mclib._engine import (
    DEFAULT_N,
    FIRST_ROUND,
    Estimate,
    Moments,
    Options,
    Problem,
    Run,
    Summary,
    Tally,
    Watch,
    examine,
    gather,
    unseen,
)
from mclib._moments import correlation_of
from mclib._types import Array, Bools, Floats, Function, Ints, Law

DrawWithin: TypeAlias = Callable[[Ints, np.random.Generator], ArrayLike]

HEDGE = 0.05  # of the draws stay proportional, in case the pilot missed something
LARGEST_PILOT = 100_000


def stratified(
    draw_within: DrawWithin,
    probs: ArrayLike,
    n: float | None = None,
    *,
    allocation: str | ArrayLike = "proportional",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate a mean as the weighted sum of its means within strata.

    Parameters
    ----------
    draw_within : callable
        ``draw_within(labels, rng)`` returns, for each label j in an integer array,
        one independent value, or row of values, from the law *conditional on*
        stratum j.
    probs : array_like, shape (k,)
        The probabilities of the strata.
    n : int, optional
        Evaluations, the pilot's included; rounded down to whole sweeps.
    allocation : {"proportional", "optimal"} or array_like, shape (k,)
        How the draws are shared out: by probability; by probability times standard
        deviation, as measured by a pilot run that takes a tenth of `n` and is then
        discarded; or by the given shares. Of several means, the first sets the optimum.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["counts"]`` holds the draws made in each stratum after the pilot.

    Examples
    --------
    >>> from mclib import variance
    >>> def within(labels, rng):
    ...     return ((labels + rng.random(len(labels))) / 2) ** 2
    >>> result = variance.stratified(within, [0.5, 0.5], rng=0)
    >>> round(result.value, 1), result.details["counts"]
    (0.3, array([50000, 50000]))
    """
    _arguments.function("draw_within", draw_within)
    p = _arguments.probabilities("probs", probs)
    k = int(np.count_nonzero(p))
    optimal = isinstance(allocation, str) and allocation == "optimal"
    shares = _shares(allocation, p)
    with Run(n, **options) as run:
        budget = run.n or run.max_n
        name = f"{'n' if run.n else 'max_n'}, for {k:,} strata,"
        _arguments.count(name, budget, (4 if optimal else 2) * k)
        planned = run.n or min(max(FIRST_ROUND, 40 * k), budget)
        spent = 0
        if optimal:
            rounds = max(min(planned // 10, LARGEST_PILOT) // k, 2)
            pilot = _tally(draw_within, p, (p > 0).astype(np.int64), run)
            pilot.extend(run, rounds)
            shares, spent = _optimal_shares(p, pilot.moments), rounds * k
        per_sweep = _apportion(_sweep_length(planned - spent, k), shares, p > 0)
        tally = _tally(draw_within, p, per_sweep, run)

        def so_far() -> Estimate:
            result, counts = tally.estimate(), per_sweep * tally.moments.n
            return replace(result, n=result.n + spent, details={"counts": counts})

        def advance(total: int) -> Estimate:
            tally.extend(run, max((total - spent) // tally.problem.cost, 2))
            return so_far()

        run.so_far = so_far
        return run.converge(advance, first=planned)


def _shares(allocation: str | ArrayLike, p: Floats) -> Floats:
    if isinstance(allocation, str):
        _arguments.choice("allocation", allocation, ("proportional", "optimal"))
        return p
    shares = _arguments.floats("allocation", allocation, at_least=0, ndim=1)
    if shares.shape != p.shape or not shares[p > 0].any():
        raise ValueError(f"allocation must be {len(p)} shares, not all 0, got {shares}")
    return np.where(p > 0, shares, 0.0) / float(shares[p > 0].sum())


def _optimal_shares(p: Floats, pilot: Moments) -> Floats:
    ideal = p.copy()
    ideal[p > 0] *= pilot.sd[:, 0]
    return (1 - HEDGE) * ideal / float(ideal.sum()) + HEDGE * p if ideal.any() else p


def _sweep_length(total: int, k: int) -> int:
    """Return a length that follows the shares closely and wastes little of `total`."""
    longest = min(1000 * math.ceil(k / 50), total // 2)
    return min(range(longest, max(longest // 2, k - 1), -1), key=lambda m: total % m)


def _apportion(total: int, shares: Floats, needed: Bools) -> Ints:
    """Split `total` draws by `shares`, giving every needed stratum at least one."""
    beyond_one = np.maximum(total * shares - 1, 0)
    spare = total - int(needed.sum())
    cuts = np.round(np.cumsum(beyond_one) * spare / (beyond_one.sum() or 1))
    counts: Ints = needed + np.diff(cuts, prepend=0).astype(np.int64)
    return counts


def _tally(draw_within: DrawWithin, p: Floats, per_sweep: Ints, run: Run) -> Tally:
    labels = np.repeat(np.arange(len(p)), per_sweep)
    weights = p[labels] / per_sweep[labels]
    draw = partial(_sweeps, draw_within, labels)
    return Tally(_Sweeps(draw, cost=len(labels), weights=weights), run.width)


def _sweeps(
    draw_within: DrawWithin, labels: Ints, size: int, rng: np.random.Generator
) -> Array:
    """Return an array of shape (sweeps, places in a sweep, means)."""
    result = draw_within(np.tile(labels, size), rng)
    values = _calls.drawn("draw_within", result, size * len(labels), several=True)
    return _calls.keep_event(result, values).reshape(size, len(labels), -1)


@dataclass(frozen=True, eq=False)
class _Sweeps(Problem):
    """Each place in a sweep is a sample of its own, independent of the others."""

    weights: Floats = field(kw_only=True)  # its share of its stratum's probability

    def summarise(
        self, size: int, rng: np.random.Generator, watch: Watch | None
    ) -> Summary:
        """Keep each place's moments, and the extremes of the weighted deviations."""
        values = np.asarray(self.draw(size, rng))
        centres = watch.probe if watch else np.median(values.astype(float), axis=0)
        terms = (values - centres) * (self.weights / self.weights.max())[:, None]
        return Summary.of(values, watch, terms.reshape(size * self.cost, -1), centres)

    def estimate(self, summary: Summary) -> Estimate:
        """Add up the weighted means, and the squares of their weighted errors."""
        moments, w = summary.moments, self.weights[:, None]
        # Measuring from one of the means makes a constant exact. That of a rare
        # stratum can be so large that it would cancel the others' digits.
        origin = moments.mean[np.argmax(w)]
        values = origin + np.sum(w * (moments.mean - origin), axis=0)
        errors = w * moments.sd / math.sqrt(moments.n)
        stderrs = np.hypot.reduce(errors, axis=0)

        shares = errors / np.where(stderrs > 0, stderrs, 1)
        cov = np.einsum("si,sj,sij->ij", shares, shares, moments.correlation)
        n, parts = moments.n * self.cost, []
        for j, extremes in enumerate(summary.extremes):
            # Welch and Satterthwaite's degrees of freedom for a sum of variances.
            df = (moments.n - 1) / (np.sum(shares[:, j] ** 4) or 1.0)
            means = moments.mean[:, j]
            if stderrs[j] == 0 and np.ptp(means) > 0:
                floor, doubts = unseen(n, "no stratum's draws varied", np.ptp(means))
            else:
                sd = stderrs[j] / w.max() * math.sqrt(moments.n / self.cost)
                size = np.abs(self.weights * means).max() / w.max()
                floor, doubts = examine(
                    extremes, n, 0, sd, size=size, event=summary.event
                )
            parts.append(Estimate(values[j], max(stderrs[j], floor), n, df, doubts))
        return gather(parts, correlation_of(cov))


def stratified_law(
    f: Function,
    law: Function | Law,
    n: float | None = None,
    *,
    strata: int | ArrayLike = 10,
    allocation: str | ArrayLike = "proportional",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate E f(X) with strata between quantiles of X.

    Parameters
    ----------
    f : callable
        Maps an array of draws to one value each, or to a row of k for k means.
    law : callable or scipy.stats law
        The law of X, or its quantile function.
    n : int, optional
        The number of evaluations.
    strata : int or array_like
        A number of equally likely strata, or their edges as probabilities
        increasing from 0 to 1.
    allocation, **options
        As for `stratified`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import stats
    >>> from mclib import variance
    >>> result = variance.stratified_law(np.cos, stats.norm(), strata=100, rng=0)
    >>> round(result.value, 2)
    0.61
    """
    _arguments.function("f", f)
    if np.ndim(strata) == 0:
        k = _arguments.count("strata", strata)
        _arguments.require_memory((k,))
        strata = np.linspace(0, 1, k + 1)
    edges = _arguments.times("strata", strata)
    if edges[0] != 0 or abs(edges[-1] - 1) > 1e-6:
        raise ValueError(f"strata must run from 0 to 1, got {edges}")
    edges = edges / edges[-1]  # running totals of probabilities can miss 1 by rounding
    within = partial(_between_quantiles, f, _laws.as_quantile(law), edges)
    return stratified(within, np.diff(edges), n, allocation=allocation, **options)


def _between_quantiles(
    f: Function,
    quantile: Function,
    edges: Floats,
    labels: Ints,
    rng: np.random.Generator,
) -> Array:
    u = _arguments.open_uniform(len(labels), rng)
    u = np.minimum(edges[labels] + np.diff(edges)[labels] * u, BELOW_ONE)
    return _calls.evaluate("f", f, _calls.call("law", quantile, u), several=True)


def stratified_box(
    f: Function,
    a: ArrayLike,
    b: ArrayLike,
    n: float | None = None,
    *,
    strata: int | ArrayLike = 10,
    allocation: str | ArrayLike = "proportional",
    **options: Unpack[Options],
) -> Estimate:
    """Integrate over a box that is cut into a grid of equal cells.

    Parameters
    ----------
    f, a, b, n
        As for `mclib.integrate`.
    strata : int or sequence of int
        Cells along every axis, or along each one. Cells are numbered in row-major
        order.
    allocation, **options
        As for `stratified`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from mclib import variance
    >>> def product(x):
    ...     return x[:, 0] * x[:, 1]
    >>> round(variance.stratified_box(product, [0, 0], [2, 3], rng=0).value, 1)
    9.0
    """
    box = Box.checked(f, a, b)
    if np.shape(strata) not in ((), (box.d,)):
        raise ValueError(f"strata must be one count or {box.d} counts: {strata!r}")
    grid = [_arguments.count("strata", k) for k in np.broadcast_to(strata, box.d)]
    options = box.unit_options(options)
    return box.integral(partial(over_cells, box, grid, n, allocation, **options))


def over_cells(
    box: Box,
    grid: list[int],
    n: float | None,
    allocation: str | ArrayLike = "proportional",
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the integrand's mean over the unit cube, with ``grid[i]`` cuts."""
    k = math.prod(grid)
    if not (options.get("atol") or options.get("rtol")):
        _arguments.count(f"n, for {k:,} strata,", DEFAULT_N if n is None else n, 2 * k)
    _arguments.require_memory((k, 20, box.d))
    within = partial(_within_cells, box, grid)
    return stratified(within, np.full(k, 1 / k), n, allocation=allocation, **options)


def _within_cells(
    box: Box, grid: list[int], labels: Ints, rng: np.random.Generator
) -> Array:
    u = box.uniforms(len(labels), rng)
    for axis in reversed(range(box.d)):
        if grid[axis] > 1:
            labels, cell = np.divmod(labels, grid[axis])
            u[:, axis] = np.minimum((cell + u[:, axis]) / grid[axis], BELOW_ONE)
    return box(u)
