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

ORDINARY = 1e140  # deviations within this factor of 1 can be squared and summed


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
    unit : float or ndarray
        The unit in which `scatter` measures each column's deviations. It is 1
        unless their squares would overflow or underflow.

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
    unit: Any = 1.0

    @classmethod
    def of(cls, values: ArrayLike, *, joint: bool = True) -> "Moments":
        """Summarise numbers or rows; without `joint`, skip the covariances.

        Shape (n, s, k) is s samples of rows, side by side.
        """
        sample = _calls.returned("values", values)
        if sample.ndim not in (1, 2, 3) or sample.size == 0:
            raise ValueError(f"values must have shape (n,) or (n, k): {sample.shape}")
        moments = cls(len(sample), *_mean_and_scatter(sample, joint))
        if not np.all(_is_ordinary(np.sqrt(moments._squares))):
            _calls.require_finite("the sample holds", sample)
            unit = _unit_for(sample.max(axis=0) / 2 - sample.min(axis=0) / 2)
            if np.any(unit != 1):
                mean, scatter = _mean_and_scatter(sample / unit, joint)
                return cls(len(sample), mean * unit, scatter, unit)
        return moments

    def merge(self, other: "Moments") -> "Moments":
        """Return the moments of the two samples taken together."""
        if np.shape(self.scatter) != np.shape(other.scatter):
            raise ValueError("other must summarise draws of the same shape")
        n = self.n + other.n
        gap = other.mean - self.mean
        unit = _unit_for(np.maximum(np.abs(gap), np.maximum(self.sd, other.sd)))
        within = self._scatter_in(unit) + other._scatter_in(unit)
        between = self._times_pairs(self.n * other.n / n, gap / unit)
        return Moments(n, self.mean + gap * (other.n / n), within + between, unit)

    @property
    def variance(self) -> Any:
        """The unbiased sample variance, or covariance matrix."""
        if self.n < 2:
            raise ValueError("a variance needs at least 2 draws")
        return self._scatter_in(np.ones_like(self.mean)) / (self.n - 1)

    @property
    def sd(self) -> Any:
        """Each column's standard deviation, even where its square is out of range."""
        return np.sqrt(self._squares / max(self.n - 1, 1)) * self.unit

    @property
    def correlation(self) -> Floats:
        """The matrix of correlations between the columns."""
        cov = self.scatter if self._joint else np.diag(np.ravel(self.scatter))
        return correlation_of(cov)

    @property
    def _joint(self) -> bool:
        return np.ndim(self.scatter) > np.ndim(self.mean)

    @property
    def _squares(self) -> Any:
        return np.diagonal(self.scatter, 0, -2, -1) if self._joint else self.scatter

    def _times_pairs(self, factor: Any, x: Any) -> Any:
        """Return ``factor * x[i] * x[j]`` for the pairs i, j that `scatter` has."""
        if self._joint:
            return factor * x[..., :, None] * x[..., None, :]
        return factor * x * x

    def _scatter_in(self, unit: Any) -> Any:
        return self._times_pairs(self.scatter, self.unit / unit)


def _mean_and_scatter(sample: Floats, joint: bool) -> tuple[Any, Any]:
    joint = joint and sample.ndim > 1
    with np.errstate(all="ignore"):
        # Measuring from the first draw makes a constant sample exact.
        by_column = joint and sample.ndim == 2
        deviations = np.subtract(sample, sample[0], order="F" if by_column else "K")
        offset = np.einsum("m...->...", deviations) / len(sample)
        deviations -= offset
        # Not BLAS, whose rounding depends on how many threads it has.
        product = "m...i,m...j->...ij" if joint else "m...,m...->..."
        return sample[0] + offset, np.einsum(product, deviations, deviations)


def _is_ordinary(size: Any) -> Any:
    return (size > 1 / ORDINARY) & (size < ORDINARY)


def _unit_for(size: Any) -> Any:
    """Return 1 for an ordinary size or 0, and a power of 2 near any other."""
    extreme = (size > 0) & ~_is_ordinary(size)
    if not extreme.any():
        return np.ones_like(size)[()]
    return np.ldexp(1.0, np.clip(np.frexp(size)[1] * extreme, -1000, 1000))


def correlation_of(cov: Floats) -> Floats:
    """Rescale covariances to correlations; a constant is correlated with nothing."""
    sd = np.sqrt(np.abs(np.diagonal(cov, 0, -2, -1)))
    sd = np.where(sd > 0, sd, np.inf)
    correlation = np.clip(cov / sd[..., :, None] / sd[..., None, :], -1, 1)
    return np.where(np.eye(cov.shape[-1], dtype=bool), 1.0, correlation)


def propagate(
    weights: Floats, sd: Floats, correlation: Floats
) -> tuple[Floats, Floats]:
    """Return the deviations and correlations of ``weights @ x``, given those of x."""
    terms = weights * sd
    largest = np.abs(terms).max(axis=1)
    terms /= np.where(largest > 0, largest, 1)[:, None]  # so that squares stay in range
    cov = terms @ correlation @ terms.T
    return largest * np.sqrt(np.maximum(np.diag(cov), 0)), correlation_of(cov)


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
    unit = Moments.of(sample).unit
    shifted = (sample - sample[0]) / unit
    n = np.arange(1.0, sample.size + 1)
    means = np.cumsum(shifted) / n
    scatter = np.cumsum((shifted[1:] - means[:-1]) * (shifted[1:] - means[1:]))
    stderrs = np.sqrt(np.abs(scatter) / (n[1:] * n[:-1]))
    return sample[0] + unit * means, np.concatenate([[np.inf], unit * stderrs])
