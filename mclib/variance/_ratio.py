"""A ratio of two means taken on the same draws, with its error."""

from functools import partial
from typing import Unpack

import numpy as np

from mclib import _arguments, _calls
from mclib._engine import ENOUGH, Estimate, Fit, Moments, Options, Problem, solve
from mclib._types import Draw, Floats


def ratio(draw: Draw, n: float | None = None, **options: Unpack[Options]) -> Estimate:
    """Estimate E A / E B, such as a conditional expectation.

    The error is that of the mean of (A - ratio * B) / E B, by the delta method.

    Parameters
    ----------
    draw : callable
        ``draw(size, rng)`` returns ``(numerator, denominator)``, `size` values each.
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


def _rows(draw: Draw, size: int, rng: np.random.Generator) -> Floats:
    both = _calls.pair("draw", draw(size, rng), "(numerator, denominator)")
    return np.stack([_calls.drawn("draw", part, size) for part in both]).T


def effective_draws(moments: Moments) -> float:
    """Return (sum of w)**2 / (sum of w**2) for the second column w."""
    squared_mean = moments.mean[1] ** 2
    mean_square = squared_mean + moments.scatter[1, 1] / moments.n
    return float(moments.n * squared_mean / mean_square) if mean_square else 0.0


def fit_ratio(moments: Moments) -> Fit:
    """Return the first column's mean over the second's."""
    top, bottom = moments.mean
    ess = effective_draws(moments)
    doubts: tuple[str, ...] = ()
    if ess < min(ENOUGH, moments.n / 2):
        doubts = (
            f"the denominator rests on about {ess:.2g} of {moments.n:,} draws, too "
            "few for an error bar; take more, or sample where it is large",
        )
    value = top / bottom if ess else 0.0
    gradient = np.array([1, -value]) / bottom if ess > 1.5 else None
    return Fit(value, gradient, warnings=doubts, details={"ess": ess})
