"""Means and covariances that merge without losing digits (chapters 3 and 21).

The mean of the squares minus the square of the mean cancels in floating point.
So deviations are taken from the mean before they are squared, and two samples are
combined through the difference of their means.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._types import Floats


@dataclass(frozen=True, eq=False)
class Moments:
    """All that a mean and its error bar need to remember of a sample.

    Attributes
    ----------
    n : int
        The number of draws.
    mean : float or ndarray
        Their mean; one per column if a draw is a row.
    scatter : float or ndarray
        The sum of squared deviations from the mean; for rows, the matrix of sums
        of products, or only its diagonal.

    Examples
    --------
    >>> from mclib import Moments
    >>> both = Moments.of([1e9 + 1, 1e9 + 2]).merge(Moments.of([1e9 + 3, 1e9 + 4]))
    >>> both.n, float(both.mean), float(both.variance)
    (4, 1000000002.5, 1.6666666666666667)
    """

    n: int
    mean: Any
    scatter: Any

    @classmethod
    def of(cls, values: ArrayLike, *, joint: bool = True) -> "Moments":
        """Summarise numbers or rows; without `joint`, skip the covariances."""
        sample = _calls.returned("values", values)
        if sample.ndim not in (1, 2) or sample.size == 0:
            raise ValueError(f"values must have shape (n,) or (n, k): {sample.shape}")
        with np.errstate(all="ignore"):
            # Measuring from the first draw makes a constant sample exact.
            deviations = np.subtract(sample, sample[0], order="F" if joint else "K")
            offset = np.einsum("m...->...", deviations) / len(sample)
            deviations -= offset
            # Not BLAS, whose rounding depends on how many threads it has.
            product = "mi,mj->ij" if joint and sample.ndim == 2 else "m...,m...->..."
            scatter = np.einsum(product, deviations, deviations)
        if not np.isfinite(scatter).all():
            _calls.require_finite("the sample holds", sample)
            raise ValueError("values are too large to square; rescale them")
        return cls(len(sample), sample[0] + offset, scatter)

    def merge(self, other: "Moments") -> "Moments":
        """Return the moments of the two samples taken together."""
        if np.shape(self.scatter) != np.shape(other.scatter):
            raise ValueError("other must summarise draws of the same shape")
        n = self.n + other.n
        gap = other.mean - self.mean
        between = np.outer(gap, gap) if np.ndim(self.scatter) == 2 else gap * gap
        scatter = self.scatter + other.scatter + between * (self.n * other.n / n)
        return Moments(n, self.mean + gap * (other.n / n), scatter)

    @property
    def variance(self) -> Any:
        """The unbiased sample variance, or covariance matrix."""
        if self.n < 2:
            raise ValueError("a variance needs at least 2 draws")
        return self.scatter / (self.n - 1)


def running_estimate(values: ArrayLike) -> tuple[Floats, Floats]:
    """Return the mean and its standard error after each draw.

    Parameters
    ----------
    values : array_like, shape (n,)
        Independent draws, in order.

    Returns
    -------
    means, stderrs : ndarray
        Entry i uses the first i + 1 draws. One draw has an infinite error.

    Examples
    --------
    >>> import mclib
    >>> means, stderrs = mclib.running_estimate([1, 3, 5])
    >>> means, stderrs.round(3)
    (array([1., 2., 3.]), array([  inf, 1.   , 1.155]))
    """
    sample = _arguments.floats("values", values, ndim=1)
    _arguments.count("the number of values", sample.size)
    Moments.of(sample)  # refuses values too large to square
    shifted = sample - sample[0]
    n = np.arange(1.0, sample.size + 1)
    means = np.cumsum(shifted) / n
    scatter = np.cumsum((shifted[1:] - means[:-1]) * (shifted[1:] - means[1:]))
    stderrs = np.sqrt(np.abs(scatter) / (n[1:] * n[:-1]))
    return sample[0] + means, np.concatenate([[np.inf], stderrs])
