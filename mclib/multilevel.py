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
from typing import Any

import numpy as np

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
from mclib._types import Floats, Seed

__all__ = ["estimate"]

_LevelDraw = Callable[[int, int, np.random.Generator], Any]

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
        wanted = np.full(_FIRST_LEVELS, pilot)
        while True:
            levels.extend(wanted)
            have, spare = levels.counts, max_n - levels.counts.sum()
            # While the bias is still large, precision would be wasted.
            needed = levels.allocation(max(allowed, abs(levels.means[-1]) / 10))
            extra = np.ceil(np.where(needed > have, 1.02 * needed - have, 0))
            wanted = have + np.floor(extra * min(1, spare / max(extra.sum(), 1)))
            if (wanted > have).any():
                continue
            if levels.bias() <= allowed or len(have) > max_level or spare < pilot:
                break
            wanted = np.append(have, pilot)
        return issue(levels.result(rmse, max_level, max_n))


def _rows(draw: _LevelDraw, level: int, size: int, rng: np.random.Generator) -> Floats:
    """Return columns: the correction, its two terms, and whether they differ."""
    usage = "the arguments (level, size, rng)"
    result = _calls.call_raw("draw", draw, level, size, rng, usage=usage)
    if isinstance(result, np.ndarray) and result.shape == (2, size):
        result = tuple(result)
    given, coarse = _calls.pair("draw", result, "(fine, coarse)")
    fine = _calls.drawn("draw", given, size)
    coarse = _calls.drawn("draw", coarse, size) if level else np.zeros(size)
    for values in (fine, coarse):
        _calls.require_finite(f"at level {level}, draw returned", values)
    rows = np.stack([fine - coarse, fine, coarse, fine != coarse]).T
    return rows if level else _calls.keep_event(given, rows)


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

    def extend(self, wanted: Any) -> None:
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
        self.column_variances = np.array([np.diag(level.variance) for level in moments])
        self.means = self.column_means[:, 0]
        self.variances = self._cautious_variances()

    def _cautious_variances(self) -> Floats:
        """Allow for corrections so rare that a small sample misses them."""
        variances, jump = self.column_variances[:, 0].copy(), 0.0
        for level, share in enumerate(self.column_means[:, 3]):
            # The squared size of a non-zero correction, here or on a coarser level.
            if variances[level] > 0:
                rarity = share * (1 - share) if level == 0 and share < 1 else share
                jump = variances[level] / rarity
            if level > 0 and share * self.counts[level] < ENOUGH:
                variances[level] += 3 * jump / self.counts[level]  # the rule of three
        variances[2:] = np.maximum(variances[2:], variances[1:-1] / 16)  # no collapse
        return np.asarray(variances)

    def allocation(self, noise: float) -> Floats:
        """Return the cheapest counts that bring the standard error down to `noise`."""
        deviations = np.sqrt(self.variances) / noise
        root_costs = np.sqrt(self.costs)
        with np.errstate(over="ignore"):
            counts = deviations / root_costs * (deviations @ root_costs)
        return np.asarray(np.minimum(counts, 1e100))

    def bias(self) -> float:
        """Sum the corrections not yet drawn, as a geometric series."""
        sizes = np.abs(self.means)
        rounding = 1e-12 * np.abs(self.column_means[:, 1])
        clear = sizes > np.maximum(3 * np.sqrt(self.variances / self.counts), rounding)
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

    def result(self, rmse: float, max_level: int, max_n: int) -> Estimate:
        """Return the estimate, its warnings attached but not issued."""
        parts, bias = self.variances / self.counts, self.bias()
        doubts = self._mismatches()
        for level, part in enumerate(parts):
            if part > 0.4 * parts.sum() or level == 0:
                own = self.tallies[level].estimate()
                parts[level] = max(part, own.stderr**2)
                doubts += [f"level {level}: {text}" for text in own.warnings]
        noise = math.sqrt(parts.sum())
        if len(parts) > max_level and bias > rmse / math.sqrt(2):
            left = f"about {bias:.2g} is left"
            doubts.append(
                f"the bias will not fall to rmse={rmse:g} by max_level={max_level}: "
                + (left if bias < math.inf else "the corrections are not shrinking")
            )
        elif math.hypot(bias, math.sqrt(self.variances @ (1 / self.counts))) > rmse:
            doubts.append(f"the budget max_n={max_n:,} ran out short of rmse={rmse:g}")
        details = {
            "bias": bias,
            "noise": noise,
            "cost": float(self.counts @ self.costs),
            "counts": self.counts,
            "means": self.means,
            "variances": self.column_variances[:, 0],
        }
        error, n = math.hypot(bias, noise), int(self.counts.sum())
        return Estimate(self.means.sum(), error, n, math.inf, tuple(doubts), details)

    def _mismatches(self) -> list[str]:
        """Check that the sum telescopes: each level is drawn twice, with one mean."""
        fine, coarse = self.column_means[:-1, 1], self.column_means[1:, 2]
        # Pooling keeps a small sample that missed a rare payoff from seeming exact.
        pooled = np.maximum(self.column_variances[:-1, 1], self.column_variances[1:, 2])
        errors = np.sqrt(pooled * (1 / self.counts[:-1] + 1 / self.counts[1:]))
        apart = np.abs(fine - coarse) > 6 * errors + 1e-9 * np.abs(fine)
        return [
            f"the sum does not telescope: the fine values of level {k} have mean "
            f"{fine[k]:.4g}, but the coarse ones of level {k + 1} have {coarse[k]:.4g}"
            for k in np.flatnonzero(apart)[:1]
        ]
