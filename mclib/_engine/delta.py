"""The delta method: an estimate carried through a smooth function (chapter 9)."""

import math
from collections.abc import Callable
from dataclasses import replace

from mclib import _arguments
from mclib._result import Estimate


def delta_method(
    g: Callable[[float], float],
    estimate: Estimate,
    derivative: Callable[[float], float] | None = None,
) -> Estimate:
    """Carry an estimate and its error through a smooth function (chapter 9).

    Parameters
    ----------
    g : callable
        A function of one number.
    estimate : Estimate
        An estimate of some mean.
    derivative : callable, optional
        The derivative of `g`; by default a central difference.

    Returns
    -------
    Estimate
        Of `g` at that mean. It warns if `g` is far from straight across the error
        bar, as it is where its derivative vanishes.

    Examples
    --------
    >>> import math, mclib
    >>> print(mclib.delta_method(math.sqrt, mclib.Estimate(4.0, 0.04, 1000)))
    2.000 ± 0.010 (standard error, n = 1,000)
    """
    _arguments.function("g", g)
    if not isinstance(estimate, Estimate):
        raise TypeError(f"estimate must be an Estimate, got {estimate!r}")
    if derivative is not None:
        _arguments.function("derivative", derivative)
    x, stderr = estimate.value, estimate.stderr
    value = _value_of(g, x)
    if not 0 < stderr < math.inf:
        return replace(estimate, value=value)
    step = max(stderr, 2**16 * math.ulp(x))  # a smaller one is lost to rounding
    below, left, right, above = (_value_of(g, x + t * step) for t in (-1, -0.5, 0.5, 1))
    change = (above - below) / 2 if derivative is None else derivative(x) * step
    result = replace(estimate, value=value, stderr=abs(change) * (stderr / step))
    # The first is 0 for an odd function, such as a cube at its flat point.
    bends = (above - 2 * value + below, above - below - 2 * (right - left))
    if max(map(abs, bends)) > 0.2 * abs(change) + 8 * math.ulp(value):
        return result.with_warning(
            "g bends too much across the error bar for the delta method to hold"
        )
    return result


def _value_of(g: Callable[[float], float], x: float) -> float:
    try:
        return _arguments.real("its value", g(x))
    except (ValueError, ArithmeticError) as error:
        raise ValueError(
            f"g must be defined across the error bar, but fails at {x:.6g}: {error}"
        ) from error
