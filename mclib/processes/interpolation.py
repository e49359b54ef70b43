"""Filling the gaps in a Gaussian process (chapter 18).

Given some of its values, the rest of a Gaussian vector is Gaussian again: its mean is
the orthogonal projection on what is known, and its covariance is that of the
remainder. For Brownian motion `refine` does the same job in linear time.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._arguments import Floats, Seed, Size
from mclib.sampling import covariance_factor

__all__ = ["conditional_law", "interpolate"]

Mean: TypeAlias = float | Callable[[Floats], Any]
Covariance: TypeAlias = Callable[[Floats, Floats], Any]

# A covariance is good to about 1e-14, so its factor is good to the root of that.
_RANK_TOLERANCE = 1e-7


def conditional_law(
    mean: Mean,
    covariance: Covariance,
    times: ArrayLike,
    values: ArrayLike,
    new_times: ArrayLike,
) -> tuple[Floats, Floats]:
    """Return the mean and covariance of a Gaussian process given some of its values.

    Parameters
    ----------
    mean : float or callable
        The mean of the process, a number or a function of an array of times.
    covariance : callable
        ``covariance(s, t)``, entry by entry on arrays of times.
    times, values : array_like
        Increasing times, and the values observed at them.
    new_times : array_like
        The increasing times of interest, among the observations or beyond them.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import processes
    >>> m, v = processes.conditional_law(0, np.minimum, [1, 10], [1, 3], [5])
    >>> m.round(4).tolist(), v.round(4).tolist()
    ([1.8889], [[2.2222]])
    """
    centre, factor = _conditioned(mean, covariance, times, values, new_times)
    return centre, factor @ factor.T


def interpolate(
    mean: Mean,
    covariance: Covariance,
    times: ArrayLike,
    values: ArrayLike,
    new_times: ArrayLike,
    size: Size = None,
    rng: Seed = None,
) -> Floats:
    """Draw a Gaussian process at `new_times`, given some of its values.

    Parameters
    ----------
    mean, covariance, times, values, new_times
        As for `conditional_law`.
    size, rng
        The number of paths, and the generator or seed.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import processes
    >>> processes.interpolate(0, np.minimum, [1, 10], [1, 3], [2, 5], 7, rng=0).shape
    (7, 2)
    """
    centre, factor = _conditioned(mean, covariance, times, values, new_times)
    shape = (*_arguments.shape(size), factor.shape[1])
    _arguments.require_memory(shape)
    return centre + _arguments.generator(rng).standard_normal(shape) @ factor.T


def _conditioned(
    mean: Mean,
    covariance: Covariance,
    times: ArrayLike,
    values: ArrayLike,
    new_times: ArrayLike,
) -> tuple[Floats, Floats]:
    """Return the conditional mean and a factor of the conditional covariance.

    Projecting a factor, instead of subtracting covariances, keeps the result
    semi-definite however nearly the observations determine one another.
    """
    _arguments.function("covariance", covariance)
    times, new = (
        _arguments.times("times", times),
        _arguments.times("new_times", new_times),
    )
    values = _arguments.floats("values", values, ndim=1)
    if len(values) != len(times):
        raise ValueError(f"values must have length {len(times)}, got {len(values)}")
    both = np.union1d(times, new)
    _arguments.require_memory([3, len(both), len(both)])
    means = _arguments.call("mean", mean if callable(mean) else lambda t: mean, both)
    means = _arguments.floats("mean", means)
    s, t = np.meshgrid(both, both, indexing="ij")
    matrix = _arguments.call_raw("covariance", covariance, s, t)
    if np.shape(matrix) != s.shape:
        raise ValueError(
            f"covariance must return shape {s.shape}, got {np.shape(matrix)}"
        )
    factor = covariance_factor(matrix)
    seen, wanted = np.searchsorted(both, times), np.searchsorted(both, new)
    sd = np.linalg.norm(factor[seen], axis=1)
    sd[sd == 0] = 1
    rows, surprise = factor[seen] / sd[:, None], (values - means[seen]) / sd
    left, singular, right = np.linalg.svd(rows, full_matrices=False)
    rank = int((singular > _RANK_TOLERANCE).sum())
    basis = right[:rank]
    normals = surprise @ left[:, :rank] / singular[:rank] @ basis
    if np.abs(rows @ normals - surprise).max() > 1e-4 * (1 + np.abs(surprise).max()):
        raise ValueError(
            "values must be possible for this process, but its covariance fixes some "
            "of them, and differently; add the variance of any noise where s == t"
        )
    rest = factor[wanted]
    return means[wanted] + rest @ normals, rest - rest @ basis.T @ basis
