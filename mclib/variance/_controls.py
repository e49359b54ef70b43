"""Control variates: subtract the error made on quantities whose means are known."""

from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine import Estimate, Fit, Moments, Options, Problem, solve
from mclib._types import Draw, Floats

IMPLAUSIBLE = 8  # standard errors between a control's average and its stated mean


def control_variates(
    draw: Draw,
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
        or (size, k).
    means : float or array_like, shape (k,)
        The exact means of the controls.
    n : int, optional
        The number of draws.
    coefficients : float or array_like, shape (k,), optional
        A fixed beta. By default it is fitted by least squares on the same draws,
        at a bias of order 1/n. Constant and collinear controls are harmless.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["coefficients"]`` holds beta, shape (k,). It also warns if a
        control's draws contradict its stated mean.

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


def _rows(draw: Draw, k: int, size: int, rng: np.random.Generator) -> Floats:
    y, controls = _calls.pair("draw", draw(size, rng), "(y, controls)")
    controls = _calls.returned("draw", controls)
    if controls.shape != (size, k) and (k, controls.shape) != (1, (size,)):
        raise ValueError(
            f"for {k} means, draw must return controls of shape ({size}, {k}), "
            f"got {controls.shape}"
        )
    return np.vstack([_calls.drawn("draw", y, size), controls.T]).T


def _fit(known: Floats, beta: Floats | None, moments: Moments) -> Fit:
    spread = np.sqrt(np.diag(moments.scatter)[1:])
    varies = spread > 1e-13 * np.sqrt(moments.n) * np.abs(moments.mean[1:])
    rank = 0
    if beta is None:
        # In units of each control's spread, rank does not depend on their scales.
        unit = np.where(varies, spread, np.inf)
        correlation = moments.scatter[1:, 1:] / np.outer(unit, unit)
        solved = np.linalg.lstsq(correlation, moments.scatter[1:, 0] / unit, 1e-12)
        beta, rank = solved[0] / unit, int(solved[2])
    errors = moments.mean[1:] - known
    wrong = varies & (moments.n * np.abs(errors) > IMPLAUSIBLE * spread)
    doubts = tuple(
        f"control {j} averages {moments.mean[1 + j]:.6g}, too far from its stated "
        f"mean {known[j]:.6g}: that mean is wrong, or the draws miss part of its law"
        for j in np.flatnonzero(wrong & (moments.n >= 100))
    )
    value = moments.mean[0] - beta @ errors
    return Fit(value, np.append(1.0, -beta), rank, doubts, {"coefficients": beta})
