"""Brownian motion, forwards and between known points (chapters 11, 12 and 18).

Increments are independent and Gaussian, so a path on any grid is a cumulative sum.
Between two known points the path is a Brownian bridge whatever happens elsewhere, so
detail can be added afterwards without redrawing anything.
"""

import math
from collections import deque
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Seed, Size
from mclib.processes._paths import Coefficient, coefficient
from mclib.sampling import covariance_factor


def brownian(
    times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    cov: ArrayLike | None = None,
) -> Floats:
    """Draw Brownian motion from 0, exactly, at the given times.

    Parameters
    ----------
    times : array_like
        Increasing times, evenly spaced or not.
    size, rng
        The number of paths, and the generator or seed.
    cov : array_like, optional
        For d coordinates, their d by d covariance matrix at time 1.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``, or ``(*size, len(times), d)``.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.brownian([0, 0.1, 1], size=5, rng=0).shape
    (5, 3)
    """
    times = _arguments.times("times", times)
    factor = None if cov is None else covariance_factor(cov)
    shape = (*_arguments.shape(size), len(times), 1 if factor is None else len(factor))
    _arguments.require_memory(shape)
    paths = _arguments.generator(rng).standard_normal(shape)
    paths *= np.sqrt(np.diff(times, prepend=0))[:, None]
    np.cumsum(paths, axis=-2, out=paths)
    paths += 0.0  # turns a starting value of -0.0 into 0.0
    return paths[..., 0] if factor is None else paths @ factor.T


def refine(
    times: ArrayLike,
    paths: ArrayLike,
    new_times: ArrayLike | None = None,
    rng: Seed = None,
    *,
    sigma: ArrayLike | Coefficient = 1.0,
    cov: ArrayLike | None = None,
) -> tuple[Floats, Floats]:
    """Add points to Brownian or Euler paths, given the points already drawn.

    A drift that is constant over a step, as Euler's is, makes no difference once both
    ends of the step are known, so there is no argument for it.

    Parameters
    ----------
    times : array_like
        The increasing times at which the paths are known.
    paths : array_like
        Their values, of shape ``(..., len(times))``, or ``(..., len(times), d)`` if
        `cov` is given.
    new_times : array_like, optional
        Increasing times between the first and last of `times`. By default, the
        midpoint of every step.
    rng : Generator or seed, optional
    sigma : float, array_like or callable, optional
        The scale of the motion, ``sigma * W``: a number, or one for each step of each
        path. For Euler paths, the ``diffusion(t, x)`` that made them, which is frozen
        at the start of each step of `times`; so ask for all new times in one call.
    cov : array_like, optional
        The covariance matrix of ``W`` at time 1, for d coordinates.

    Returns
    -------
    times, paths : ndarray
        The old and new times merged, and the paths on them.

    Examples
    --------
    >>> from mclib import processes
    >>> times, path = processes.refine([0, 1, 2], [0.0, 0.7, -0.4], rng=0)
    >>> times.tolist(), path[::2].tolist()
    ([0.0, 0.5, 1.0, 1.5, 2.0], [0.0, 0.7, -0.4])
    """
    times, known = _arguments.times("times", times), _arguments.floats("paths", paths)
    factor = np.eye(1) if cov is None else covariance_factor(cov)
    ending = (len(times),) if cov is None else (len(times), len(factor))
    if known.shape[-len(ending) :] != ending:
        raise ValueError(f"the shape of paths must end in {ending}, got {known.shape}")
    if new_times is None:
        new = (times[:-1] + times[1:]) / 2
    else:
        new = _arguments.times("new_times", new_times)
        if new[0] < times[0] or new[-1] > times[-1]:
            raise ValueError(
                f"new_times must lie between {times[0]} and {times[-1]}, where the "
                f"paths are known, but run from {new[0]} to {new[-1]}"
            )
    merged, rng = np.union1d(times, new), _arguments.generator(rng)
    batch = known.shape[: -len(ending)]
    _arguments.require_memory([len(merged), *batch, len(factor)])
    result = np.empty((len(merged), *batch, len(factor)))
    old = np.searchsorted(merged, times)
    result[old] = np.moveaxis(known[..., None] if cov is None else known, -2, 0)
    scales = _step_scales(sigma, times, result[old], vector=cov is not None)
    for (left, right), scale in zip(pairwise(old), scales, strict=True):
        for k in range(left + 1, right):
            weight, sd = _between(merged[k - 1], merged[k], merged[right])
            noise = scale * rng.standard_normal(result.shape[1:]).dot(sd * factor.T)
            result[k] = (1 - weight) * result[k - 1] + weight * result[right] + noise
    result = np.moveaxis(result, 0, -2)
    return merged, result[..., 0] if cov is None else result


def _step_scales(
    sigma: ArrayLike | Coefficient, times: Floats, states: Floats, *, vector: bool
) -> Iterator[Floats]:
    """Yield sigma for each step, given states of shape (times, ..., coordinates)."""
    if not callable(sigma):
        given = _arguments.floats("sigma", sigma, at_least=0)
        steps = _arguments.shape((*states.shape[1:-1], len(times) - 1), given)
        yield from np.moveaxis(np.broadcast_to(given, steps), -1, 0)[..., None]
        return
    for t, state in zip(times[:-1], states, strict=False):
        x = state.reshape(-1, state.shape[-1]) if vector else state.ravel()
        scale = _arguments.floats("sigma", coefficient("sigma", sigma, t, x, x.shape))
        yield np.broadcast_to(scale, x.shape).reshape(state.shape)


def bridge(
    times: ArrayLike,
    start: ArrayLike,
    end: ArrayLike,
    size: Size = None,
    rng: Seed = None,
    *,
    sigma: float = 1.0,
) -> Floats:
    """Draw Brownian motion pinned at the first and last of the given times.

    Parameters
    ----------
    times : array_like
        At least two increasing times.
    start, end : array_like
        The values at the first and the last.
    size, rng
        The number of paths, and the generator or seed.
    sigma : float, optional
        The scale of the motion.

    Returns
    -------
    ndarray
        Of shape ``(*size, len(times))``.

    Examples
    --------
    >>> from mclib import processes
    >>> path = processes.bridge(processes.grid(1, 100), 0, 1, rng=0)
    >>> path[[0, -1]].tolist()
    [0.0, 1.0]
    """
    times = _arguments.times("times", times)
    if len(times) < 2:
        raise ValueError(f"times must hold both ends of the bridge, got {times}")
    start, end = _arguments.floats("start", start), _arguments.floats("end", end)
    ends = np.empty((*_arguments.shape(size, start, end), 2))
    ends[..., 0], ends[..., 1] = start, end
    return refine(times[[0, -1]], ends, times, rng, sigma=sigma)[1]


def construction(times: ArrayLike, method: str = "steps") -> Floats:
    """Return a matrix A that turns standard normals z into a Brownian path A z.

    Every method has ``A @ A.T`` equal to ``min(s, t)``, and so gives the same law. They
    differ in how much of the path the first few normals decide, which matters to
    quasi-Monte Carlo (chapter 20).

    Parameters
    ----------
    times : array_like
        Increasing times.
    method : {"steps", "bridge", "pca"}
        One increment after another; the end point, then midpoints from coarse to
        fine; or principal components, largest first.

    Returns
    -------
    ndarray, shape (len(times), len(times))
        For normals in rows, the paths are ``z @ A.T``.

    Examples
    --------
    >>> from mclib import processes
    >>> processes.construction([2, 4], "bridge").tolist()
    [[1.0, 1.0], [2.0, 0.0]]
    """
    times = _arguments.times("times", times)
    _arguments.choice("method", method, ("steps", "bridge", "pca"))
    m = len(times)
    _arguments.require_memory([m, m])
    if times[0] == 0:  # W(0) needs no normal: leave the last one unused
        rest = construction(times[1:], method) if m > 1 else np.zeros((0, 0))
        return np.pad(rest, ((1, 0), (0, 1)))
    if method == "steps":
        return np.tri(m) * np.sqrt(np.diff(times, prepend=0))
    if method == "pca":
        variances, axes = np.linalg.eigh(np.minimum.outer(times, times))
        signs = np.where(axes[-1] < 0, -1, 1)
        components: Floats = axes * signs * np.sqrt(np.maximum(variances, 0))
        return components[:, ::-1].copy()
    t, rows = np.append(0, times), np.zeros((m + 1, m))
    rows[m, 0] = math.sqrt(t[m])
    gaps = deque([(0, m)])
    for column in range(1, m):
        left, right = gaps.popleft()
        k = (left + right) // 2
        weight, sd = _between(t[left], t[k], t[right])
        rows[k] = (1 - weight) * rows[left] + weight * rows[right]
        rows[k, column] = sd
        gaps.extend((a, b) for a, b in ((left, k), (k, right)) if b - a > 1)
    return rows[1:]


def _between(s: float, u: float, t: float) -> tuple[float, float]:
    """Return the weight of W(t) in the mean of W(u) given W(s), W(t), and its sd."""
    weight = (u - s) / (t - s)
    return weight, math.sqrt(weight * (t - u))
