"""Multilevel Monte Carlo: a fine answer at nearly a coarse price (chapter 22).

Let Y_0, Y_1, ... be ever better and dearer approximations of Y. The mean of Y_L is
that of Y_0 plus the means of the corrections Y_l - Y_(l-1). When both terms of a
correction share their randomness its variance is small, so the dear levels need few
draws. The means of the last corrections also show how much bias is left.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine import (
    DEFAULT_BUDGET,
    ENOUGH,
    Estimate,
    Fit,
    Moments,
    Problem,
    Run,
    Tally,
    issue,
)
from mclib._types import Array, Floats, Seed

__all__ = ["estimate"]

_LevelDraw: TypeAlias = Callable[[int, int, np.random.Generator], ArrayLike]

_FIRST_LEVELS = 3  # two corrections are the fewest that show a trend


def estimate(
    draw: _LevelDraw,
    rmse: float,
    *,
    cost: Callable[[int], float] | None = None,
    pilot: int = 1000,
    max_level: int = 10,
    max_n: int = DEFAULT_BUDGET,
    rng: Seed = None,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool | None = None,
    width: int = 1,
) -> Estimate:
    """Estimate the limit of a sequence of means, choosing levels and sample sizes.

    Parameters
    ----------
    draw : callable
        ``draw(level, size, rng)`` returns ``(fine, coarse)``: `size` independent
        values of the approximation at `level`, and of the one at ``level - 1`` made
        from the same randomness. At level 0 `coarse` is ignored, and may be 0.
    rmse : float
        The root-mean-square error to aim for. Half of its square is allowed to the
        variance and half to the squared bias.
    cost : callable, optional
        ``cost(level)`` is the work of one draw, in any unit; by default 2**level.
    pilot : int
        The number of draws with which each level starts.
    max_level : int
        The finest level that may be used; at least 2.
    max_n : int
        The budget of draws, over all levels.
    rng, workers, executor, progress, width
        As in `mclib.estimate`.

    Returns
    -------
    Estimate
        Its `stderr` is the estimated root-mean-square error, bias included, and
        infinite if the corrections do not shrink. `details` holds the two parts,
        "bias" and "noise"; the total "cost"; and, by level, the "counts", "means"
        and "variances".

    Warns
    -----
    ReliabilityWarning
        If the bias will not fall far enough by `max_level`, if the budget runs out,
        if a level's coarse values and the previous level's fine ones differ in mean,
        or if level 0, or a level that dominates the noise, has a doubtful error bar.

    Notes
    -----
    The bias is extrapolated from the last three corrections, which is no guarantee.
    If they pass slowly through zero, or if level 2 is too coarse to see some feature
    of the problem, it may seem that nothing is left to correct.

    Examples
    --------
    The mean of a uniform variable, from ever more of its binary digits:

    >>> import numpy as np, mclib
    >>> def digits(level, size, rng):
    ...     u, k = rng.random(size), 2.0**level
    ...     return np.floor(2 * k * u) / (2 * k), np.floor(k * u) / k
    >>> result = mclib.multilevel.estimate(digits, rmse=0.002, rng=0)
    >>> round(result.value, 1), result.stderr <= 0.002
    (0.5, True)
    """
    _arguments.function("draw", draw)
    rmse = _arguments.real("rmse", rmse, above=0)
    cost = partial(pow, 2) if cost is None else cost
    _arguments.function("cost", cost)
    pilot = _arguments.count("pilot", pilot, 2)
    max_level = _arguments.count("max_level", max_level, _FIRST_LEVELS - 1)
    max_n = _arguments.count("max_n", max_n, _FIRST_LEVELS * pilot)
    allowed = rmse / math.sqrt(2)

    with Run(
        rng=rng, workers=workers, executor=executor, progress=progress, width=width
    ) as run:
        levels = _Levels(draw, cost, run)
        run.so_far = levels.estimate
        levels.extend(np.full(_FIRST_LEVELS, pilot))
        while True:
            # While the bias is still large, precision would be wasted.
            needed = levels.allocation(max(allowed, abs(levels.means[-1]) / 10))
            have, spare = levels.counts, max_n - levels.counts.sum()
            if (extra := _top_up(have, needed, spare)).any():
                levels.extend(have + extra)
            elif levels.bias() > allowed and len(have) <= max_level and spare >= pilot:
                levels.extend(np.append(have, pilot))
            else:
                break
    result = levels.estimate()
    return issue(result).with_warning(*levels.shortfall(rmse, max_level, max_n))


def _top_up(have: Array, needed: Floats, spare: int) -> Floats:
    """Return the draws to add: a little more than is needed, within the budget."""
    extra = np.ceil(np.where(needed > have, 1.02 * needed - have, 0))
    affordable: Floats = np.floor(extra * min(1, spare / max(extra.sum(), 1)))
    return affordable


def _rows(draw: _LevelDraw, level: int, size: int, rng: np.random.Generator) -> Array:
    """Return columns: the correction, its two terms, and whether they differ."""
    usage = "the arguments (level, size, rng)"
    result = _calls.call_raw("draw", draw, level, size, rng, usage=usage)
    if isinstance(result, np.ndarray) and result.shape == (2, size):
        result = tuple(result)
    fine, coarse = _calls.pair("draw", result, "(fine, coarse)")
    fine = _calls.drawn("draw", fine, size)
    coarse = _calls.drawn("draw", coarse, size) if level else np.zeros(size)
    for values in (fine, coarse):
        _calls.require_finite(f"at level {level}, draw returned", values)
    return np.stack([fine - coarse, fine, coarse, fine != coarse]).T


def _correction(moments: Moments) -> Fit:
    return Fit(moments.mean[0], np.array([1.0, 0.0, 0.0, 0.0]))


class _Levels:
    """The draws so far at each level, and what they say."""

    def __init__(
        self, draw: _LevelDraw, cost: Callable[[int], float], run: Run
    ) -> None:
        self.draw, self.cost, self.run = draw, cost, run
        self.tallies: list[Tally] = []
        self.costs: list[float] = []
        self.counts: Array = np.empty(0)

    def extend(self, wanted: Array) -> None:
        """Bring each level up to its wanted count, opening new levels as needed."""
        for level in range(len(self.tallies), len(wanted)):
            unit = _arguments.real(f"cost({level})", self.cost(level), above=0)
            problem = Problem(partial(_rows, self.draw, level), _correction)
            self.costs.append(unit)
            width = self.run.width * math.ceil(unit / self.costs[0])
            self.tallies.append(Tally(problem, min(width, 2**15)))
        self.run.progress.total = int(wanted.sum())
        for tally, count in zip(self.tallies, wanted, strict=True):
            tally.extend(self.run, int(count))
        moments = [tally.moments for tally in self.tallies]
        self.counts = np.array([level.n for level in moments])
        self.column_means = np.array([level.mean for level in moments])
        self.column_sds = np.array([level.sd for level in moments])
        self.means = self.column_means[:, 0]
        self.sds = self._cautious_sds()
        self.stderrs = self.sds / np.sqrt(self.counts)

    def _cautious_sds(self) -> Floats:
        """Allow for non-zero terms so rare that a level's sample misses them."""
        sds, shares = self.column_sds[:, 0].copy(), self.column_means[:, 3].copy()
        if np.isclose(
            self.means[0], shares[0], 1e-12, 0
        ):  # an event: misses may be rare
            shares[0] = min(shares[0], 1 - shares[0])
        # The size of a rare term is judged here, or on the nearest level that saw one.
        jumps = {k: sd / math.sqrt(shares[k]) for k, sd in enumerate(sds) if sd}
        jump = next(iter(jumps.values()), 0.0 if shares[0] else 1.0)
        for level, (share, count) in enumerate(zip(shares, self.counts, strict=True)):
            jump = jumps.get(level, jump)
            if share * count < min(ENOUGH, count):  # the rule of three
                sds[level] = math.hypot(sds[level], jump * math.sqrt(3 / count))
        sds[2:] = np.maximum(sds[2:], sds[1:-1] / 4)  # a steeper fall is likely luck
        return np.asarray(sds)

    def allocation(self, noise: float) -> Floats:
        """Return the cheapest counts that bring the standard error down to `noise`."""
        sds, root_costs = self.sds / noise, np.sqrt(self.costs)
        with np.errstate(over="ignore"):
            return np.asarray(np.minimum(sds / root_costs * (sds @ root_costs), 1e100))

    def bias(self) -> float:
        """Sum the corrections not yet drawn, as a geometric series."""
        sizes = np.abs(self.means)
        rounding = 1e-12 * np.abs(self.column_means[:, 1])
        clear = sizes > np.maximum(3 * self.stderrs, rounding)
        last = (np.flatnonzero(clear[1:]) + 1)[-4:]
        # Never count on more than halving: a sign change can mimic a steep fall.
        ratio = 0.5
        if len(last) > 1:
            ratio = max(ratio, math.exp(np.polyfit(last, np.log(sizes[last]), 1)[0]))
        if not clear[-1]:  # they have sunk into the noise, whatever they did before
            ratio = min(ratio, 0.7)
        if ratio > 0.99:
            return math.inf
        recent = sizes[:0:-1][:3]  # each of them predicts the next correction
        following = np.max(recent * ratio ** np.arange(1, len(recent) + 1))
        return float(following / (1 - ratio))

    def estimate(self) -> Estimate:
        """Return the estimate so far, its warnings attached but not issued."""
        if not self.counts.size:
            raise LookupError("the first levels have not been drawn yet")
        stderrs, doubts = self.stderrs.copy(), self._mismatches()
        for level, stderr in enumerate(stderrs):
            if stderr > math.sqrt(0.4) * math.hypot(*stderrs) or level == 0:
                own = self.tallies[level].estimate()
                stderrs[level] = max(stderr, own.stderr)
                doubts += [f"level {level}: {text}" for text in own.warnings]
        bias, noise = self.bias(), math.hypot(*stderrs)
        with np.errstate(over="ignore"):
            variances = self.column_sds[:, 0] ** 2
        details = {
            "bias": bias,
            "noise": noise,
            "cost": float(self.counts @ self.costs[: len(self.counts)]),
            "counts": self.counts,
            "means": self.means,
            "variances": variances,
        }
        error, n = math.hypot(bias, noise), int(self.counts.sum())
        return Estimate(self.means.sum(), error, n, math.inf, tuple(doubts), details)

    def shortfall(self, rmse: float, max_level: int, max_n: int) -> list[str]:
        """Say which limit, if any, kept the run from its `rmse`."""
        bias = self.bias()
        if len(self.counts) > max_level and bias > rmse / math.sqrt(2):
            left = f"about {bias:.2g} is left"
            return [
                f"the bias will not fall to rmse={rmse:g} by max_level={max_level}: "
                + (left if bias < math.inf else "the corrections are not shrinking")
            ]
        if math.hypot(bias, *self.stderrs) > rmse:
            return [f"the budget max_n={max_n:,} ran out short of rmse={rmse:g}"]
        return []

    def _mismatches(self) -> list[str]:
        """Check that the sum telescopes: each level is drawn twice, with one mean."""
        fine, coarse = self.column_means[:-1, 1], self.column_means[1:, 2]
        # Pooling keeps a small sample that missed a rare payoff from seeming exact.
        pooled = np.maximum(self.column_sds[:-1, 1], self.column_sds[1:, 2])
        errors = pooled * np.sqrt(1 / self.counts[:-1] + 1 / self.counts[1:])
        apart = np.abs(fine - coarse) > 6 * errors + 1e-9 * np.abs(fine)
        return [
            f"the sum does not telescope: the fine values of level {k} have mean "
            f"{fine[k]:.4g}, but the coarse ones of level {k + 1} have {coarse[k]:.4g}"
            for k in np.flatnonzero(apart)[:1]
        ]
