"""What a path did between the points of its grid (chapter 12).

By reflection, a Brownian bridge from a to b passes a level m above both with
probability exp(-2 (m - a)(m - b) / v), where v is the variance that the free motion
would gain over the step. Inverting this gives the maximum from a single uniform. For
a minimum, change the sign of the ends and of the result.
"""

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Seed, Size
from mclib.processes._paths import Coefficient, coefficient


def crossing_probability(
    level: ArrayLike, start: ArrayLike, end: ArrayLike, variance: ArrayLike
) -> Floats:
    """Return the probability that a Brownian bridge touches a level.

    Parameters
    ----------
    level : array_like
        Above both ends, below both, or between them, where the probability is 1.
    start, end : array_like
        The ends of the bridge.
    variance : array_like
        The squared scale of the motion times the duration of the bridge.

    Returns
    -------
    float or ndarray
        The arguments broadcast.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.crossing_probability([-1, 0, 1], 0, 0, 1).round(4).tolist()
    [0.1353, 1.0, 0.1353]
    """
    level = _arguments.floats("level", level, finite=False)
    start, end, variance = _checked(start, end, variance, level)
    with np.errstate(all="ignore"):
        room = (level - start) * (level - end)
        return np.where(room > 0, np.exp(-2 * room / np.abs(variance)), 1.0)[()]


def bridge_maximum_quantile(
    u: ArrayLike, start: ArrayLike, end: ArrayLike, variance: ArrayLike
) -> Floats:
    """Return the level that a Brownian bridge stays below with probability `u`.

    Parameters
    ----------
    u : array_like
        Probabilities in [0, 1), such as uniforms or quasi-random points.
    start, end, variance : array_like
        As for `crossing_probability`.

    Returns
    -------
    float or ndarray
        Never below the higher end. The arguments broadcast.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.bridge_maximum_quantile([0, 0.5], 0, 1, 1).round(4).tolist()
    [1.0, 1.2724]
    """
    u = _arguments.floats("u", u, at_least=0, below=1)
    start, end, variance = _checked(start, end, variance, u)
    gap = np.abs(end - start)
    overshoot = (np.sqrt(gap**2 - 2 * variance * np.log1p(-u)) - gap) / 2
    level: Floats = np.maximum(start, end) + np.maximum(overshoot, 0)
    return level


def bridge_maximum(
    start: ArrayLike,
    end: ArrayLike,
    variance: ArrayLike,
    size: Size = None,
    rng: Seed = None,
) -> Floats:
    """Draw the maximum of a Brownian bridge, exactly.

    Parameters
    ----------
    start, end, variance : array_like
        As for `crossing_probability`.
    size, rng
        The shape of the sample, and the generator or seed.

    Returns
    -------
    float or ndarray

    Examples
    --------
    >>> from mclib import processes
    >>> bool(processes.bridge_maximum(0, 1, 1, size=1000, rng=0).min() > 1)
    True
    """
    shape = _arguments.shape(size, *_checked(start, end, variance))
    u = _arguments.generator(rng).random(shape)
    return bridge_maximum_quantile(u, start, end, variance)


def euler_maximum(
    diffusion: Coefficient, times: ArrayLike, paths: ArrayLike, rng: Seed = None
) -> Floats:
    """Draw the maximum over continuous time of scalar Euler paths, given their points.

    Parameters
    ----------
    diffusion : callable
        The ``diffusion(t, x)`` that made the paths. The drift plays no part.
    times : array_like
        Their grid. The maximum is taken from its first time to its last, so include 0.
    paths : array_like
        Of shape ``(..., len(times))``.
    rng : Generator or seed, optional

    Returns
    -------
    float or ndarray
        One maximum for each path.

    Examples
    --------
    >>> from mclib import processes
    >>> top = processes.euler_maximum(lambda t, x: 0.2 * x, [0, 1, 2], [9, 11, 10], 0)
    >>> bool(top > 11)
    True
    """
    _arguments.function("diffusion", diffusion)
    times, paths = _arguments.times("times", times), _arguments.floats("paths", paths)
    if paths.shape[-1:] != times.shape:
        raise ValueError(
            f"the shape of paths must end in {times.shape}, got {paths.shape}"
        )
    rng, x = _arguments.generator(rng), paths.reshape(-1, len(times)).T
    top: Floats = x[0].copy()
    for k, dt in enumerate(np.diff(times)):
        sigma = coefficient("diffusion", diffusion, times[k], x[k], top.shape)
        variance = _arguments.floats("diffusion", sigma) ** 2 * dt
        top = np.maximum(top, bridge_maximum(x[k], x[k + 1], variance, rng=rng))
    return top.reshape(paths.shape[:-1])[()]


def _checked(
    start: ArrayLike, end: ArrayLike, variance: ArrayLike, *others: Floats
) -> tuple[Floats, Floats, Floats]:
    start, end = _arguments.floats("start", start), _arguments.floats("end", end)
    variance = _arguments.floats("variance", variance, at_least=0)
    _arguments.shape(None, start, end, variance, *others)
    return start, end, variance
