"""Schemes for dX = b(t, X) dt + sigma(t, X) dW (chapter 11).

Euler's scheme freezes both coefficients over each step. For smooth coefficients its
paths are off by the square root of the step and its expectations by the step itself.
Milstein's correction improves the first order to 1, Romberg's extrapolation the second
to 2. No error bar includes this bias: `coupled` is the way to measure it.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine import Estimate, Options, Problem, solve
from mclib._types import Floats, Function, Seed, Size
from mclib.processes._paths import Coefficient, Keep, intervals
from mclib.processes._stepper import Equation, Stepper


def euler(
    drift: Coefficient,
    diffusion: Coefficient,
    x0: ArrayLike,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
    increments: ArrayLike | None = None,
) -> Floats:
    """Simulate a stochastic differential equation by Euler's scheme.

    Parameters
    ----------
    drift, diffusion : callable
        Functions of a time and of m states, shape ``(m,)`` or ``(m, d)``, that return
        the same shape or a constant; each coordinate then has a driver of its own. For
        r shared drivers, `diffusion` returns ``(m, d, r)`` or ``(d, r)``.
    x0 : float or array_like
        The state at time 0.
    times : array_like
        The grid, increasing.
    size, rng
        The number of paths, and the generator or seed.
    keep : {"path", "end", "average", "maximum"} or callable
        The whole path; its last value; its time average by the trapezoid rule; or, for
        a scalar state, its maximum over continuous time as in `euler_maximum`. A
        function ``keep(statistic, t, x)`` returns a running statistic updated after
        each step, which starts as `x0`. Only "path" needs memory for every step.
    increments : array_like, optional
        Brownian increments to use instead of drawing them, of shape ``(*size, steps)``
        or, for a vector state, ``(*size, steps, r)``.

    Returns
    -------
    ndarray
        What `keep` asks for; by default the paths, ``(*size, len(times))``.
        A vector state adds a last axis of d coordinates.

    Raises
    ------
    ValueError
        If the scheme blows up: a state is not finite, or the steps are so long that
        each overshoots an equilibrium by more than the last.

    Examples
    --------
    >>> from mclib import processes
    >>> drift, diffusion = (lambda t, x: -x), (lambda t, x: 2.0)
    >>> processes.euler(drift, diffusion, 8, [0, 0.5, 1], increments=[1, -1]).tolist()
    [8.0, 6.0, 1.0]
    """
    return _simulate(Equation(drift, diffusion, x0), times, size, rng, keep, increments)


def milstein(
    drift: Coefficient,
    diffusion: Coefficient,
    derivative: Coefficient,
    x0: float,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "path",
    increments: ArrayLike | None = None,
) -> Floats:
    """Simulate a scalar equation by Milstein's scheme, of strong order 1.

    Parameters
    ----------
    derivative : callable
        ``derivative(t, x)``, the derivative of `diffusion` in ``x``.
    drift, diffusion, x0, times, size, rng, keep, increments
        As for `euler`.

    Returns
    -------
    ndarray
        What `keep` asks for; by default the paths, ``(*size, len(times))``.

    Examples
    --------
    >>> from mclib import processes
    >>> equation = (lambda t, x: 0), (lambda t, x: x), (lambda t, x: 1)
    >>> processes.milstein(*equation, 1, [0, 1], increments=[2]).tolist()
    [1.0, 4.5]
    """
    _arguments.function("derivative", derivative)
    equation = Equation(drift, diffusion, x0, derivative)
    return _simulate(equation, times, size, rng, keep, increments)


def coupled(
    drift: Coefficient,
    diffusion: Coefficient,
    x0: ArrayLike,
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    keep: Keep = "end",
    derivative: Coefficient | None = None,
) -> tuple[Floats, Floats]:
    """Run a scheme on a grid, and with every step halved, along the same Brownian path.

    Parameters
    ----------
    times : array_like
        The coarse grid.
    derivative : callable, optional
        Given as for `milstein`, it selects that scheme instead of Euler's.
    drift, diffusion, x0, size, rng, keep
        As for `euler`.

    Returns
    -------
    fine, coarse : ndarray
        Each has the law of a run on its own, but the two are close.

    Examples
    --------
    >>> from mclib import processes
    >>> drift, diffusion = (lambda t, x: 0.05 * x), (lambda t, x: 0.2 * x)
    >>> times = processes.grid(1, 50)
    >>> fine, coarse = processes.coupled(drift, diffusion, 1, times, 1000, rng=0)
    >>> bool((fine - coarse).std() < fine.std() / 50)
    True
    """
    equation = Equation(drift, diffusion, x0, derivative)
    times, shape = _arguments.times("times", times), _arguments.shape(size)
    rng, batch = _arguments.generator(rng), math.prod(shape)
    halved = np.union1d(times, [(start + end) / 2 for start, end in intervals(times)])
    fine = Stepper(equation, halved, shape, keep, rng)
    coarse = Stepper(equation, times, shape, keep, rng)
    for start, end in intervals(times):
        first = equation.increment(batch, (end - start) / 2, rng)
        second = equation.increment(batch, (end - start) / 2, rng)
        if start < (start + end) / 2 < end:
            fine.advance((start + end) / 2, first)
            fine.advance(end, second)
        else:  # neighbouring floats have no midpoint
            fine.advance(end, first + second)
        coarse.advance(end, first + second)
    return fine.record.result(), coarse.record.result()


def romberg(
    f: Function,
    drift: Coefficient,
    diffusion: Coefficient,
    x0: ArrayLike,
    times: ArrayLike,
    n: float | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the mean of f at the last time, with Euler's leading bias removed.

    Each draw is ``2 f(fine) - f(coarse)`` for one `coupled` pair. A bias of the order
    of the squared step remains, and is not part of the error bar.

    Parameters
    ----------
    f : callable
        Maps m final states to m values.
    drift, diffusion, x0, times
        As for `coupled`: `times` is the coarse grid.
    n : int, optional
        The number of evaluations of `f`, as for every estimator: two for each
        Brownian path. A pair takes three times the steps of the coarse grid.
    **options
        The keywords of `mclib.estimate`.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> from mclib import processes
    >>> drift, diffusion = (lambda t, x: x), (lambda t, x: 0.1 * x)
    >>> times = processes.grid(1, 16)
    >>> mean = processes.romberg(lambda x: x, drift, diffusion, 1, times, rng=0)
    >>> round(mean.value, 1)  # e; Euler's scheme on this grid gives 2.6
    2.7
    """
    _arguments.function("f", f)
    equation = Equation(drift, diffusion, x0)
    pair = partial(coupled, drift, diffusion, x0, _arguments.times("times", times))
    options.setdefault("width", equation.x0.size * math.prod(equation.drivers))
    return solve(Problem(partial(_extrapolated, f, pair), cost=2), n, **options)


def _extrapolated(
    f: Function,
    pair: Callable[..., tuple[Floats, Floats]],
    size: int,
    rng: np.random.Generator,
) -> Floats:
    fine, coarse = pair(size, rng)
    return 2 * _calls.call("f", f, fine) - _calls.call("f", f, coarse)


def _simulate(
    equation: Equation,
    times: ArrayLike,
    size: Size,
    rng: Seed,
    keep: Keep,
    increments: ArrayLike | None,
) -> Floats:
    times, shape = _arguments.times("times", times), _arguments.shape(size)
    rng = _arguments.generator(rng)
    if increments is not None:
        given = _arguments.floats("increments", increments)
        ending = (int((times > 0).sum()), *equation.drivers)
        shape = given.shape[: -len(ending)] if size is None else shape
        if given.shape != shape + ending:
            raise ValueError(
                f"increments must have shape {shape + ending}, got {given.shape}"
            )
        given = given.reshape(math.prod(shape), *ending)
    paths = Stepper(equation, times, shape, keep, rng)
    for k, (start, end) in enumerate(intervals(times)):
        if increments is None:
            paths.advance(end, equation.increment(math.prod(shape), end - start, rng))
        else:
            paths.advance(end, given[:, k])
    return paths.record.result()
