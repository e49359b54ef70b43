"""A ratio of two means taken on the same draws, with its error."""

from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments, _calls
from mclib._engine import ENOUGH, Estimate, Fit, Moments, Options, Problem, solve
from mclib._types import (
    DrawPair,
    Floats,
)


def ratio(
    draw: DrawPair, n: float | None = None, **options: Unpack[Options]
) -> Estimate:
    """Estimate E A / E B, such as a conditional expectation.

    The error is that of the mean of (A - ratio * B) / E B, by the delta method.

    Parameters
    ----------
    draw : callable
        ``draw(size, rng)`` returns ``(numerator, denominator)``, `size` values each.
        A numerator of shape (size, k) gives k ratios.
    n : int, optional
        The number of draws.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["ess"]`` is the number of draws that the denominator effectively
        rests on; it warns if that is small.

    Examples
    --------
    The mean of an exponential variable, given that it exceeds 1:

    >>> from mclib import variance
    >>> def draw(size, rng):
    ...     x = rng.exponential(size=size)
    ...     return x * (x > 1), x > 1
    >>> round(variance.ratio(draw, rng=0).value, 1)
    2.0
    """
    _arguments.function("draw", draw)
    return solve(Problem(partial(_rows, draw), fit_ratio), n, **options)


def _rows(draw: DrawPair, size: int, rng: np.random.Generator) -> Floats:
    top, bottom = _calls.pair("draw", draw(size, rng), "(numerator, denominator)")
    top = _calls.drawn("draw", top, size, several=True)
    return np.vstack([top.T, _calls.drawn("draw", bottom, size)]).T


def effective_draws(moments: Moments) -> float:
    """Return (sum of w)**2 / (sum of w**2) for the last column w."""
    n, mean, sd = moments.n, moments.mean[-1], moments.sd[-1]
    root_mean_square = np.hypot(mean, sd * np.sqrt(1 - 1 / n))
    return float(n * (mean / root_mean_square) ** 2) if mean else 0.0


def fit_ratio(moments: Moments) -> Fit:
    """Return the other columns' means over the last one's."""
    top, bottom = moments.mean[:-1], moments.mean[-1]
    ess = effective_draws(moments)
    doubts: tuple[str, ...] = ()
    if ess < min(ENOUGH, moments.n / 2):
        doubts = (
            f"the denominator rests on about {ess:.2g} of {moments.n:,} draws, too "
            "few for an error bar; take more, or sample where it is large",
        )
    value = top / bottom if ess else np.zeros(len(top))
    gradient = np.c_[np.eye(len(top)), -value] / bottom if ess > 1.5 else None
    return Fit(value, gradient, warnings=doubts, details={"ess": ess})
