"""Control variates: subtract the error made on quantities whose means are known."""

from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine import Estimate, Fit, Moments, Options, Problem, solve
from mclib._types import (
    DrawPair,
    Floats,
)

IMPLAUSIBLE = 8  # standard errors between a control's average and its stated mean


def control_variates(
    draw: DrawPair,
    means: ArrayLike,
    n: float | None = None,
    *,
    coefficients: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate E Y as the mean of Y - beta . (C - E C).

    Parameters
    ----------
    draw : callable
        ``draw(size, rng)`` returns ``(y, controls)``, of shapes (size,) and (size,)
        or (size, k). A `y` of shape (size, m) gives m means.
    means : float or array_like, shape (k,)
        The exact means of the controls.
    n : int, optional
        The number of draws.
    coefficients : float or array_like, shape (k,), optional
        A fixed beta, the same for every mean. By default it is fitted by least squares
        on the same draws, at a bias of order 1/n. Constant and collinear controls
        are harmless.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["coefficients"]`` holds beta, shape (k,) or (m, k). It also warns if
        a control's draws contradict its stated mean.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import variance
    >>> def draw(size, rng):
    ...     u = rng.random(size)
    ...     return np.exp(u), u
    >>> result = variance.control_variates(draw, 0.5, rng=0)
    >>> round(result.value, 2), result.details["coefficients"].round(1)
    (1.72, array([1.7]))
    """
    _arguments.function("draw", draw)
    known = _vector("means", means)
    beta = None if coefficients is None else _vector("coefficients", coefficients)
    if beta is not None and beta.shape != known.shape:
        raise ValueError(f"coefficients must number {len(known)}, got {len(beta)}")
    for name, budget in (("n", n), ("max_n", options.get("max_n"))):
        if budget is not None and beta is None:
            _arguments.count(name, budget, len(known) + 3)
    rows = partial(_rows, draw, len(known))
    return solve(Problem(rows, partial(_fit, known, beta)), n, **options)


def _vector(name: str, value: ArrayLike) -> Floats:
    return _arguments.floats(name, np.atleast_1d(value), ndim=1)


def _rows(draw: DrawPair, k: int, size: int, rng: np.random.Generator) -> Floats:
    y, controls = _calls.pair("draw", draw(size, rng), "(y, controls)")
    controls = _calls.returned("draw", controls)
    if controls.shape != (size, k) and (k, controls.shape) != (1, (size,)):
        raise ValueError(
            f"for {k} means, draw must return controls of shape ({size}, {k}), "
            f"got {controls.shape}"
        )
    return np.vstack([_calls.drawn("draw", y, size, several=True).T, controls.T]).T


def _fit(known: Floats, fixed: Floats | None, moments: Moments) -> Fit:
    """Correct the means of the first columns by the errors in the last ones."""
    m = len(moments.mean) - len(known)
    y_mean, control_mean = moments.mean[:m], moments.mean[m:]
    # A control that varies by rounding alone is a constant: give it no weight.
    sd = moments.sd[m:]
    sd = np.where(sd > 1e-13 * np.abs(control_mean), sd, np.inf)
    beta, rank = (
        _regress(moments, m, sd) if fixed is None else (np.tile(fixed, (m, 1)), 0)
    )
    errors = control_mean - known
    value = y_mean - beta @ errors
    gradient = np.hstack([np.eye(m), -beta])
    wrong = np.sqrt(moments.n) * np.abs(errors) > IMPLAUSIBLE * sd
    doubts = tuple(
        f"control {j} averages {control_mean[j]:.6g}, too far from its stated "
        f"mean {known[j]:.6g}: that mean is wrong, or the draws miss part of its law"
        for j in np.flatnonzero(wrong & (moments.n >= 100))
    )
    return Fit(
        value, gradient, rank, doubts, {"coefficients": beta if m > 1 else beta[0]}
    )


def _regress(moments: Moments, m: int, control_sd: Floats) -> tuple[Floats, int]:
    """Solve Cov(C, C) beta = Cov(C, Y), in correlations so that units do not matter."""
    varies = np.isfinite(control_sd)
    correlation = moments.correlation[m:] * varies[:, None]
    among, with_y = correlation[:, m:] * varies, correlation[:, :m]
    slopes, _, rank, _ = np.linalg.lstsq(among, with_y, 1e-12)
    return slopes.T * moments.sd[:m, None] / control_sd, int(rank)
