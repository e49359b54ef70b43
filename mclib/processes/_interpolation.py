"""Filling the gaps in a Gaussian process (chapter 18).

Given some of its values, the rest of a Gaussian vector is Gaussian again: its mean is
the orthogonal projection on what is known, and its covariance is that of the
remainder. For Brownian motion `refine` does the same job in linear time.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._types import Floats, Function, Seed, Size
from mclib.sampling import conditional_normal, multivariate_normal

Mean: TypeAlias = float | Function
Covariance: TypeAlias = Callable[[Floats, Floats], ArrayLike]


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

    Returns
    -------
    mean : ndarray, shape (m,)
    cov : ndarray, shape (m, m)
        At the m `new_times`.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import processes
    >>> m, v = processes.conditional_law(0, np.minimum, [1, 10], [1, 3], [5])
    >>> m.round(4).tolist(), v.round(4).tolist()
    ([1.8889], [[2.2222]])
    """
    _arguments.function("covariance", covariance)
    times = _arguments.times("times", times)
    new = _arguments.times("new_times", new_times)
    values, k = _arguments.floats("values", values, ndim=1), len(times)
    if len(values) != k:
        raise ValueError(f"values must have length {k}, got {len(values)}")
    points = np.concatenate([times, np.setdiff1d(new, times)])
    _arguments.require_memory([3, len(points), len(points)])
    means = _calls.call("mean", mean if callable(mean) else lambda t: mean, points)
    s, t = np.meshgrid(points, points, indexing="ij")
    cov = _calls.call_raw("covariance", covariance, s, t)
    cov = _arguments.floats("covariance", cov)
    if cov.shape != s.shape:
        raise ValueError(f"covariance must return shape {s.shape}, got {cov.shape}")
    rest, cov = conditional_normal(means, cov, range(k), values)
    order = np.argsort(points)
    wanted = order[np.searchsorted(points[order], new)]
    return np.append(values, rest)[wanted], np.pad(cov, (k, 0))[np.ix_(wanted, wanted)]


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

    Returns
    -------
    ndarray
        Of shape ``(*size, len(new_times))``.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import processes
    >>> processes.interpolate(0, np.minimum, [1, 10], [1, 3], [2, 5], 7, rng=0).shape
    (7, 2)
    """
    law = conditional_law(mean, covariance, times, values, new_times)
    return multivariate_normal(*law, size, rng)
