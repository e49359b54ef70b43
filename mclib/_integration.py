"""Integrals as expectations (chapters 3 and 4).

The integral over a box is its volume times the mean of the integrand at a uniform
point. The methods differ only in how they choose the points.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, qmc, variance
from mclib._box import Box
from mclib._engine import DEFAULT_N, FIRST_ROUND, Estimate, Options, estimate, solve
from mclib._types import Function, Law
from mclib._vegas import vegas
from mclib.variance._strata import over_cells

METHODS = ("plain", "antithetic", "stratified", "qmc", "vegas")
DRAWS_PER_CELL = 100  # enough to see the variance of a jump inside one cell
MOST_CELLS = 1024


def integrate(
    f: Function,
    a: ArrayLike,
    b: ArrayLike,
    n: float | None = None,
    *,
    method: str = "plain",
    density: Law | None = None,
    jit: bool = False,
    **options: Unpack[Options],
) -> Estimate:
    """Integrate a function over an interval or a box.

    Parameters
    ----------
    f : callable
        Written with NumPy. It gets shape (m,) if the bounds are numbers and (m, d)
        if they are sequences, and returns m values, or m rows for several integrals.
    a, b : float or sequence of float
        The bounds, or opposite corners of the box. Infinite ones need `density`.
    n : int, optional
        Evaluations of `f`.
    method : {"plain", "antithetic", "stratified", "qmc", "vegas"}
        Independent points; points mirrored through the centre; a grid of up to
        1,024 equal cells; randomised Sobol' points, as in `mclib.qmc.estimate`; or
        those points crowded onto the peaks of `f`, by a grid that a quarter of the
        evaluations adapt (chapter 29). ``details["edges"]`` is that grid, on the unit
        cube. It cannot follow a diagonal ridge, nor find a peak that no point meets.
    density : scipy.stats law, optional
        Draw each coordinate from this law, restricted to the box, and divide `f` by
        its density. Its tails should be no lighter than those of `f`.
    jit : bool
        Compile `f` with Numba, within the limits that `repeat` describes. It then
        takes *one* point, a number or shape (d,), and may use `if`, loops and `math`.
        Every method works; "plain" without a `density` gains most.
    **options
        As for `estimate`: tolerances, `rng`, `workers` and the rest.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> import numpy as np, mclib
    >>> from scipy import stats
    >>> pi = mclib.integrate(lambda x: 4 / (1 + x**2), 0, 1, method="stratified", rng=0)
    >>> round(pi.value, 3)
    3.142
    >>> def bell(x):
    ...     return np.exp(-(x**2))
    >>> root_pi = mclib.integrate(bell, -np.inf, np.inf, density=stats.norm(), rng=0)
    >>> round(root_pi.value, 1)
    1.8
    """
    _arguments.choice("method", method, METHODS)
    box = Box.checked(f, a, b, density)
    options = box.unit_options(options)
    if jit:
        from mclib._engine.compiled import CompiledMean, Pointwise

        box = replace(box, f=(each := Pointwise(f)))
        if method == "plain" and density is None:
            point = () if box.scalar else (box.d,)
            mean = CompiledMean(
                box.draw,
                f=each,
                at_uniforms=box,
                corner=box.corner,
                sides=box.sides,
                shape=point,
            )
            return box.integral(partial(solve, mean, n, **options))
    return box.integral(partial(_mean, box, method, n, options))


def _mean(box: Box, method: str, n: float | None, options: Options) -> Estimate:
    """Estimate the mean of the integrand over the unit cube."""
    if method == "plain":
        return estimate(box.draw, n, **options)
    if method == "antithetic":
        mirror = partial(np.subtract, 1.0)
        return variance.antithetic(box, box.uniforms, n, mirror=mirror, **options)
    if method == "stratified":
        return over_cells(box, _grid(box.d, n, options), n, **options)
    if method == "vegas":
        return vegas(box, box.d, n, **options)
    return qmc.estimate(box, box.d, n, **options)


def _grid(d: int, n: float | None, options: Options) -> list[int]:
    """Cut the axes as evenly as the number of draws allows, the first ones first."""
    if n is None:
        open_ended = options.get("atol") or options.get("rtol")
        budget = _arguments.count("max_n", options.get("max_n", FIRST_ROUND), 2)
        n = min(FIRST_ROUND, budget) if open_ended else DEFAULT_N
    cells = min(max(_arguments.count("n", n, 2) // DRAWS_PER_CELL, 1), MOST_CELLS)
    grid = [max(math.floor(cells ** (1 / d)), 1)] * d
    for axis in range(d):
        if math.prod(grid) // grid[axis] * (grid[axis] + 1) <= cells:
            grid[axis] += 1
    return grid
