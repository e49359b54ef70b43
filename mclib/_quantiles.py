"""Quantiles, and the mean beyond one (chapter 30).

The number of draws below the true quantile is binomial, so two order statistics
bracket it, whatever the law. The shortfall is the quantile plus a mean excess, and to
first order only that mean's error counts.
"""

import math
from collections.abc import Callable
from typing import Unpack

import numpy as np
from scipy import special

from mclib import _arguments, _laws
from mclib._engine import ENOUGH, Estimate, Extremes, Options, Run, examine
from mclib._ranks import RankedSample
from mclib._types import Draw, Law


def quantile(
    draw: Draw | Law, p: float, n: float | None = None, **options: Unpack[Options]
) -> Estimate:
    """Estimate the least x with P(X <= x) >= p, such as a value at risk.

    Parameters
    ----------
    draw : callable or scipy.stats law
        ``draw(size, rng)`` returns `size` independent values.
    p : float
        The probability below the quantile, strictly between 0 and 1.
    n : int, optional
        The number of draws. A billion need about 40 MB.
    **options
        As for `estimate`.

    Returns
    -------
    Estimate
        The draw of rank ``ceil(n * p)``. ``details["interval"]`` holds two order
        statistics that enclose the quantile with probability at least `level`, for
        any law and a fixed `n`. The standard error is read off their distance.

    Warns
    -----
    ReliabilityWarning
        If fewer than 25 draws lie beyond the quantile.

    Examples
    --------
    >>> import mclib
    >>> q = mclib.quantile(lambda size, rng: rng.normal(size=size), 0.975, 1e6, rng=0)
    >>> round(q.value, 1)
    2.0
    """
    return _solve(_quantile, draw, p, n, options)


def expected_shortfall(
    draw: Draw | Law, p: float, n: float | None = None, **options: Unpack[Options]
) -> Estimate:
    """Estimate the mean of the outcomes above the `p` quantile.

    With q that quantile, this is q + E max(X - q, 0) / (1 - p). So an atom at q
    counts just as far as is needed to make up the share 1 - p.

    Parameters
    ----------
    draw : callable or scipy.stats law
        ``draw(size, rng)`` returns `size` independent losses: large is bad.
    p : float
        The probability below the quantile, strictly between 0 and 1.
    n : int, optional
        The number of draws. A billion need about 40 MB.
    **options
        As for `estimate`.

    Returns
    -------
    Estimate
        Its error allows for q being estimated too. ``details["quantile"]`` is the
        `Estimate` of q from the same draws.

    Warns
    -----
    ReliabilityWarning
        If the draws beyond the quantile are few, or their tail is heavy.

    Examples
    --------
    An exponential variable forgets, so the answer is log(10) + 1:

    >>> import mclib
    >>> from scipy import stats
    >>> round(mclib.expected_shortfall(stats.expon(), 0.9, rng=0).value, 1)
    3.3
    """
    return _solve(_shortfall, draw, p, n, options)


def _solve(
    statistic: Callable[[RankedSample, float], Estimate],
    draw: Draw | Law,
    p: float,
    n: float | None,
    options: Options,
) -> Estimate:
    p = _arguments.real("p", p, above=0, below=1)
    sample = RankedSample(_laws.as_draw(draw), p)
    with Run(n, **options) as run:

        def so_far() -> Estimate:
            if sample.n == 0:
                raise LookupError("nothing has been drawn yet")
            return statistic(sample, run.level)

        def advance(total: int) -> Estimate:
            sample.extend(run, total)
            return so_far()

        run.so_far = so_far
        return run.converge(advance)


def _bracket(sample: RankedSample, level: float) -> tuple[float, float, float]:
    """Return order statistics that enclose the quantile, and the ranks between them."""
    from scipy import stats  # slow to import, and needed only here

    low, high = stats.binom.interval(level, sample.n, sample.p)
    return sample.ranked(low), sample.ranked(high + 1), high + 1 - low


def _quantile(sample: RankedSample, level: float) -> Estimate:
    n, p = sample.n, sample.p
    value = sample.ranked(math.ceil(n * p * (1 - 1e-15)))  # 100 * 0.07 is above 7
    low, high, ranks = _bracket(sample, 0.95)
    if low == high:  # an atom: claim no error only if far more ranks agree
        low, high, _ = _bracket(sample, 1 - 1e-7)
    near, far = sorted([value - low, high - value])
    if far > 4 * near:  # a jump or a gap in the law, so reach to its other side
        stderr = far / float(special.ndtri(0.975))
    else:  # the distance from one rank to the next, times a rank's deviation
        stderr = (high - low) / ranks * math.sqrt(n * p * (1 - p))
    doubts: tuple[str, ...] = ()
    if (beyond := round(n * min(p, 1 - p), 6)) < ENOUGH:
        doubts = (
            f"only about {beyond:.2g} of {n:,} draws lie beyond the quantile, too few "
            "for an error bar; take more draws",
        )
    details = {"interval": _bracket(sample, level)[:2]}
    # A sum of k spacings is as uncertain as a deviation on k / 2 degrees of freedom.
    return Estimate(value, stderr, n, ranks / 2, doubts, details)


def _shortfall(sample: RankedSample, level: float) -> Estimate:
    n, p, q = sample.n, sample.p, _quantile(sample, level)
    if sample.kept.highest[-1] == q.value:
        doubt = f"none of {n:,} draws exceeded the quantile: a rarer loss may be unseen"
        return Estimate(q.value, q.stderr, n, q.df, (doubt,), {"quantile": q})

    # The mean and the scatter of max(X - q, 0), from sums about a point near q.
    _, _, origin, unit = sample.window
    count, total, squares = sample.kept.narrowed(
        sample.window._replace(high=q.value)
    ).above
    if not math.isfinite(squares):
        raise ValueError(
            "the losses are too spread out to square: is their mean finite?"
        )
    shift = (q.value - origin) / unit
    mean = (total - count * shift) / n
    scatter = squares - 2 * shift * total + count * shift**2 - n * mean**2

    value = q.value + unit * mean / (1 - p)
    stderr = unit * math.sqrt(max(scatter, 0) / (n * (n - 1))) / (1 - p)
    highest = np.maximum(sample.kept.highest - q.value, 0) / unit
    ends, sd = Extremes(np.zeros(min(n, 1000)), highest), math.sqrt(max(scatter, 0) / n)
    _, doubts = examine(ends, n, mean, sd, size=mean, event=False)
    return Estimate(value, stderr, n, count, q.warnings or doubts, {"quantile": q})
