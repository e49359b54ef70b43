"""The delta method: an estimate carried through a smooth function (chapter 9)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._result import Estimate, JointEstimate
from mclib._types import Floats


def delta_method(
    g: Callable[[Any], float],
    estimate: Estimate,
    derivative: Callable[[Any], ArrayLike] | None = None,
) -> Estimate:
    """Carry an estimate and its error through a smooth function (chapter 9).

    Parameters
    ----------
    g : callable
        Maps one number, or an array of k means, to a number.
    estimate : Estimate
        An estimate of one mean, or a `JointEstimate` of k.
    derivative : callable, optional
        The derivative or gradient of `g`; by default a central difference.

    Returns
    -------
    Estimate
        Of `g` at the means. It warns if `g` is far from straight across the error
        bar, as it is where its derivative vanishes.

    Examples
    --------
    >>> import math, mclib
    >>> print(mclib.delta_method(math.sqrt, mclib.Estimate(4.0, 0.04, 1000)))
    2.000 ± 0.010 (standard error, n = 1,000)
    >>> pairs = mclib.summarise([[1.0, 1.1], [5.0, 5.3], [9.0, 9.2]])
    >>> print(mclib.delta_method(lambda means: means[1] - means[0], pairs))
    0.200 ± 0.058 (standard error, n = 3)
    """
    _arguments.function("g", g)
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate must be an Estimate, got {estimate!r}")
    if derivative is not None:
        _arguments.function("derivative", derivative)
    x = np.asarray(estimate.value)
    value = _value_of(g, x)
    stderr, bend = math.inf, 0.0
    if np.isfinite(estimate.stderr).all():
        # The error is a sum of these steps, each times a standard variable, and those
        # are uncorrelated. So the changes that they make in g add in squares.
        steps = _uncorrelated_steps(estimate)
        changes, bends = np.transpose([_across(g, x, step) for step in steps])
        if derivative is not None:
            slope = _arguments.floats("the derivative", derivative(x[()]))
            if slope.shape != x.shape:
                raise ValueError(f"derivative must return shape {x.shape}")
            changes = np.dot(steps, slope)
        # A product of two means can be straight along each step, but not along both.
        diagonal = steps.sum(axis=0) / math.sqrt(len(steps))
        stderr, bend = math.hypot(*changes), max(*bends, _across(g, x, diagonal)[1])
    df = float(np.min(estimate.df))
    result = Estimate(
        value, stderr, estimate.n, df, estimate.warnings, estimate.details
    )
    if bend > 0.2 * stderr:
        return result.with_warning(
            "g bends too much across the error bar for the delta method to hold"
        )
    return result


def _uncorrelated_steps(estimate: Estimate) -> Floats:
    """Return the principal axes of the error, one to a row."""
    if not isinstance(estimate, JointEstimate):
        return np.array([estimate.stderr])
    variances, axes = np.linalg.eigh(estimate.correlation)
    steps: Floats = (axes * np.sqrt(np.maximum(variances, 0))).T * estimate.stderr
    return steps


def _across(g: Callable[[Any], float], x: Floats, step: Floats) -> tuple[float, float]:
    """Return the change in `g` over a step, and how far `g` is from straight there."""
    if not np.any(step):
        return 0.0, 0.0
    with np.errstate(
        divide="ignore", over="ignore"
    ):  # lengthen a step lost to rounding
        stretch = max(1.0, float(np.min(2**16 * np.abs(np.spacing(x) / step))))
    below, left, centre, right, above = (
        _value_of(g, x + t * stretch * step) for t in (-1, -0.5, 0, 0.5, 1)
    )
    # The first is 0 for an odd function, such as a cube at its flat point.
    bends = (above - 2 * centre + below, above - below - 2 * (right - left))
    bend = max(map(abs, bends)) - 8 * math.ulp(centre)
    return (above - below) / 2 / stretch, bend / stretch


def _value_of(g: Callable[[Any], float], x: Floats) -> float:
    try:
        return _arguments.real("its value", g(x.copy() if x.ndim else float(x)))
    except (ValueError, ArithmeticError) as error:
        raise ValueError(
            f"g must be defined across the error bar, but fails at {x}: {error}"
        ) from error
