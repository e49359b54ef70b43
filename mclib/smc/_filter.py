"""The bootstrap particle filter (chapter 28)."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine import Estimate, Run, issue, stream
from mclib._types import Array, Bools, Draw, Floats, Law, Seed
from mclib.smc import _islands

_SMALL_ISLAND = 200


class Filtered(NamedTuple):
    """What a particle filter found.

    Attributes
    ----------
    log_likelihood : Estimate
        The log density of all the data. Its exponential is unbiased. Its details are
        the log-likelihood of each of the "islands", and the "effective_sizes" of a
        typical island at each time.
    means : ndarray, shape (times,) or (times, d)
        The mean of each state given the data up to its time.
    stderrs : ndarray, shaped as `means`
        Their standard errors, on the degrees of freedom of `log_likelihood`.

    Examples
    --------
    >>> from mclib import Estimate
    >>> Filtered(Estimate(-3.0, 0.1, 100), np.zeros(2), np.ones(2)).means
    array([0., 0.])
    """

    log_likelihood: Estimate
    means: Floats
    stderrs: Floats


def particle_filter(
    initial: Draw | Law,
    move: Callable[[int, Array, np.random.Generator], ArrayLike],
    loglik: Callable[[int, Array, Any], ArrayLike],
    data: ArrayLike,
    n: int,
    *,
    rng: Seed = None,
) -> Filtered:
    """Follow a hidden Markov state through noisy observations of it.

    Particles move as the model says and are weighted by each observation. They are
    resampled whenever their effective number falls below half of their number.

    Parameters
    ----------
    initial : callable or SciPy law
        ``initial(size, rng)`` draws states at the time of ``data[0]``, before it is
        seen: an array of shape ``(size,)`` or ``(size, d)``.
    move : callable
        ``move(t, x, rng)`` draws the states at time t from the states x at t - 1, with
        fresh noise for each. Times are counted from 0.
    loglik : callable
        ``loglik(t, x, y)`` is the log density of the observation y given each state.
    data : array_like, shape (times,) or (times, k)
        The observations. One that is wholly NaN is missing, and is skipped. One that
        is partly NaN is passed to `loglik`.
    n : int
        The number of particles in all, rounded down to fill the islands equally. For
        the same error in the log-likelihood it must grow in step with `data`.
    rng : seed or Generator, optional
        The source of randomness.

    Returns
    -------
    Filtered
        It warns if the weights collapse, or if the islands are too small to agree.

    Examples
    --------
    A random walk seen through noise, with one reading lost:

    >>> from scipy import stats
    >>> from mclib import smc
    >>> run = smc.particle_filter(
    ...     initial=stats.norm(),
    ...     move=lambda t, x, rng: x + rng.normal(size=len(x)),
    ...     loglik=lambda t, x, y: stats.norm.logpdf(y - x),
    ...     data=[1.0, np.nan, 3.0],
    ...     n=100_000,
    ...     rng=0,
    ... )
    >>> run.means.round(1)
    array([0.5, 0.5, 2.3])
    """
    _arguments.function("move", move)
    _arguments.function("loglik", loglik)
    observations, missing = _observations(data)
    k = _islands.count(_arguments.count("n", n, 10), _SMALL_ISLAND)
    size, rng = int(n) // k, stream(Run(rng=rng).seed())
    _arguments.require_memory((8, k, size))
    x = _states("initial", _islands.draw(initial, k * size, rng), k * size)
    log_weights = np.zeros((k, size))  # scaled so that the weights have mean 1
    log_constants = np.zeros(k)
    steps, sizes, means = [], [], []  # a step is the log of an island's mean weight
    for t, y in enumerate(observations):
        if t > 0:
            x = _states(f"move at t = {t}", move(t, x, rng), len(x), x.shape)
        if not missing[t]:
            fit = _islands.log_likelihoods(loglik(t, x, y), x, f" of data[{t}] = {y}")
            log_weights += fit.reshape(k, size)
        weights, step = _islands.normalise(log_weights)
        log_constants += step
        if log_constants.max() == -np.inf:
            raise ValueError(
                f"no particle can explain data[{t}] = {y}: its likelihood is zero. "
                "Check the observation and the model, or take more particles"
            )
        steps.append(step)
        sizes.append(_islands.effective_size(weights))
        means.append(np.einsum("ij,ijd->id", weights, x.reshape(k, size, -1)))
        if sizes[-1] < size / 2 or step.min() == -np.inf:
            x = x[_islands.resample(weights, size, rng)]
            log_weights = np.zeros((k, size))
        else:
            log_weights -= step[:, None]
    return _summary(np.array(steps), np.array(sizes), np.array(means), x, missing)


def _summary(
    steps: Floats, sizes: Floats, means: Floats, x: Array, missing: Bools
) -> Filtered:
    _calls.require_finite("the states reached", means)
    pooled, errors = _islands.pooled_mean(steps.cumsum(axis=0), means)
    evaluations, shape = len(x) * int((~missing).sum()), (len(steps), *x.shape[1:])
    total = issue(_islands.log_constant(steps, sizes, evaluations, "time"))
    stderrs = np.hypot.reduce(errors, axis=1)
    return Filtered(total, pooled.reshape(shape), stderrs.reshape(shape))


def _observations(data: ArrayLike) -> tuple[Array, Bools]:
    """Return the data, whose whole numbers stay whole, and which of it is missing."""
    given: Any = np.ma.asarray(data)
    if given.dtype.kind not in "biufO" or given.ndim == 0 or given.size == 0:
        raise ValueError(f"data must be a non-empty sequence of numbers, got {data!r}")
    numbers = given.astype(float).filled(np.nan)
    gaps = np.isnan(numbers).reshape(len(numbers), -1)
    return numbers if gaps.any() else given.data, gaps.all(axis=1)


def _states(
    name: str, result: object, size: int, shape: tuple[int, ...] | None = None
) -> Array:
    x = _calls.points(name, result, size)
    if x.dtype.kind not in "biuf" or x.shape != (shape or x.shape):
        raise ValueError(
            f"{name} must return numbers of shape {shape or x.shape}, but returned "
            f"{x.dtype} of shape {x.shape}"
        )
    return x
