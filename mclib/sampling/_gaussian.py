"""Gaussian vectors and their relatives (chapters 7, 10 and 15).

If Z has independent standard normal coordinates, m + AZ is Gaussian with mean m and
covariance AA'. So sampling is a matter of factorising the covariance. Exponentiate
the result for a lognormal vector; divide it by one random scale for Student's t.
"""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import (
    floats,
    generator,
    real,
    require_memory,
    shape,
    square_matrix,
    whole_numbers,
)
from mclib._types import (
    Floats,
    Seed,
    Size,
)
from mclib.sampling._common import finite

_ROUNDING = 1e-8  # asymmetry or negativity forgiven in a correlation matrix
# Nearly dependent observations fix one another to within rounding, which would then
# pass for information. So a share of their variance is counted as noise: this times
# the squared order of the matrix, just above the rounding in its factor.
_NUGGET = 2e-15


def covariance_factor(cov: ArrayLike) -> Floats:
    """Return a lower-triangular matrix A with ``A @ A.T`` equal to `cov`.

    Parameters
    ----------
    cov : array_like, shape (d, d)
        Symmetric and positive semi-definite. A singular matrix is allowed.

    Returns
    -------
    ndarray, shape (d, d)
        The Cholesky factor when `cov` is positive definite.

    Examples
    --------
    >>> covariance_factor([[4, 2], [2, 10]]).round(12)
    array([[2., 0.],
           [1., 3.]])
    """
    return _factor("cov", cov)


def _factor(name: str, value: ArrayLike) -> Floats:
    cov = square_matrix(name, value)
    # Work with the correlations, so that the result does not depend on the units.
    sd = np.sqrt(np.abs(np.diag(cov)))
    unit = np.where(sd > 0, sd, sd.max() or 1.0)
    corr = cov / unit / unit[:, None]
    with suppress(np.linalg.LinAlgError):
        factor = np.linalg.cholesky(corr)
        if np.diag(factor).min() > 1e-6 and np.abs(corr - corr.T).max() <= _ROUNDING:
            return np.asarray(sd[:, None] * factor)
    if fault := _fault(corr, _ROUNDING):
        # Where a subtraction has cancelled a variance, as conditioning does, what is
        # left is the rounding of the largest entries, and its correlations are noise.
        corr = cov / unit.max() / unit.max()
        if _fault(corr, 1e-12) or (unit < 1e-12 * unit.max()).any():
            raise ValueError(f"{name} must be {fault}")
        sd = np.full(len(cov), unit.max())
    return sd[:, None] * _singular_factor(corr)


def _fault(matrix: Floats, rounding: float) -> str | None:
    """Say what keeps a matrix from being a covariance, beyond `rounding`."""
    if np.abs(matrix - matrix.T).max() > rounding:
        return "symmetric"
    if (least := np.linalg.eigvalsh(matrix)[0]) < -rounding * len(matrix):
        return (
            "positive semi-definite, but is indefinite: its correlation matrix has "
            f"the eigenvalue {least:.3g}"
        )
    return None


def _singular_factor(matrix: Floats) -> Floats:
    """Return a triangular factor where Cholesky's method would divide by about 0."""
    variances, axes = np.linalg.eigh(matrix)
    noise = 4 * np.finfo(float).eps * len(matrix) * variances[-1]
    root = axes * np.sqrt(np.where(variances > noise, variances, 0))
    # Rotating a factor leaves its product alone; QR finds the triangular one.
    factor = np.linalg.qr(root.T)[1].T
    return np.asarray(factor * np.where(np.diag(factor) < 0, -1, 1))


def _centre(mean: ArrayLike, d: int) -> Floats:
    centre = floats("mean", mean)
    if centre.shape[-1:] not in ((), (d,)):
        raise ValueError(
            f"mean must have length {d} to match the matrix, got shape {centre.shape}"
        )
    return np.broadcast_to(centre, (*centre.shape[:-1], d))


def _centre_and_noise(
    mean: ArrayLike, factor: Floats, size: Size, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    centre = _centre(mean, len(factor))
    dimensions = (*shape(size, centre[..., 0]), len(factor))
    require_memory(dimensions)
    return centre, rng.standard_normal(dimensions) @ factor.T


def multivariate_normal(
    mean: ArrayLike, cov: ArrayLike, size: Size = None, rng: Seed = None
) -> Floats:
    """Draw Gaussian vectors as ``mean + A @ z``, with A from `covariance_factor`.

    Parameters
    ----------
    mean : array_like, shape (..., d)
        The mean, or one mean for each draw.
    cov : array_like, shape (d, d)
        The covariance matrix; it may be singular.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, d)

    Examples
    --------
    >>> x = multivariate_normal([0, 0], [[4, 2], [2, 1]], 5, rng=1)
    >>> x.shape, np.allclose(x[:, 0], 2 * x[:, 1])
    ((5, 2), True)
    """
    centre, noise = _centre_and_noise(mean, _factor("cov", cov), size, generator(rng))
    return centre + noise


def multivariate_lognormal(
    mean: ArrayLike, cov: ArrayLike, size: Size = None, rng: Seed = None
) -> Floats:
    """Draw vectors whose logarithm is Gaussian.

    Parameters
    ----------
    mean, cov : array_like
        The mean and covariance of the *logarithm*, as in `multivariate_normal`.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, d)

    Examples
    --------
    >>> bool((multivariate_lognormal([0, 1], np.eye(2), 100, rng=1) > 0).all())
    True
    """
    with np.errstate(over="ignore"):
        return finite(np.exp(multivariate_normal(mean, cov, size, rng)))


def multivariate_t(
    mean: ArrayLike, scale: ArrayLike, df: float, size: Size = None, rng: Seed = None
) -> Floats:
    """Draw Student vectors: a Gaussian vector over one shared random scale.

    Parameters
    ----------
    mean : array_like, shape (..., d)
        The centre of symmetry, which is the mean when ``df > 1``.
    scale : array_like, shape (d, d)
        The scale matrix. The covariance is ``scale * df / (df - 2)`` if ``df > 2``.
    df : float
        The degrees of freedom, positive.
    size, rng : optional
        The sample's shape, and a seed or generator.

    Returns
    -------
    ndarray, shape (*size, d)

    Examples
    --------
    >>> multivariate_t([0, 0], np.eye(2), 5, size=3, rng=1).shape
    (3, 2)
    """
    df, rng = real("df", df, above=0), generator(rng)
    centre, noise = _centre_and_noise(mean, _factor("scale", scale), size, rng)
    chi_square = rng.chisquare(df, (*noise.shape[:-1], 1))
    with np.errstate(all="ignore"):
        return finite(centre + noise * np.sqrt(df / chi_square))


def conditional_normal(
    mean: ArrayLike, cov: ArrayLike, observed: ArrayLike, values: ArrayLike
) -> tuple[Floats, Floats]:
    """Return the law of a Gaussian vector's other coordinates, given some of them.

    Parameters
    ----------
    mean, cov : array_like
        The law of the whole vector, as in `multivariate_normal`.
    observed : sequence of int
        The positions of the k known coordinates.
    values : array_like, shape (..., k)
        Their values, or several sets of values.

    Returns
    -------
    mean : ndarray, shape (..., d - k)
    cov : ndarray, shape (d - k, d - k)
        For the remaining coordinates in order, ready for `multivariate_normal`.
        Whatever rounding hides of nearly dependent observations stays uncertain.

    Examples
    --------
    >>> mean, cov = conditional_normal([0, 0], [[1, 0.6], [0.6, 1]], [0], [2.0])
    >>> mean.round(12), cov.round(12)
    (array([1.2]), array([[0.64]]))
    """
    factor = _factor("cov", cov)
    d = len(factor)
    centre = _centre(mean, d)
    known = np.atleast_1d(whole_numbers("observed", observed, 0))
    rest = np.setdiff1d(np.arange(d), known)
    is_mask = np.asarray(observed).dtype == bool
    if is_mask or known.ndim > 1 or known.size + rest.size != d:
        raise ValueError(
            f"observed must list distinct positions below {d}, got {observed!r}"
        )
    seen = np.atleast_1d(floats("values", values))
    if seen.shape[-1] != known.size:
        raise ValueError(
            f"values must have length {known.size}, like observed, "
            f"got shape {seen.shape}"
        )
    shape(None, centre[..., :1], seen[..., :1])  # one mean for each set of values
    # The observations pin down part of Z in X = mean + AZ; the rest stays random.
    sd = np.linalg.norm(factor[known], axis=1)
    unit = np.where(sd > 0, sd, 1.0)
    rows, surprise = factor[known] / unit[:, None], seen - centre[..., known]
    left, strengths, axes = np.linalg.svd(rows)
    nugget, k = _NUGGET * d**2, known.size
    z = (surprise / unit) @ (left * strengths / (strengths**2 + nugget)) @ axes[:k]
    allowed = 1e-4 * (sd + np.abs(surprise)) + 1e-12 * np.abs(seen)
    if (np.abs(z @ factor[known].T - surprise) > allowed).any():
        raise ValueError(
            "values are impossible under this covariance, which fixes some of them, "
            "and differently; add the variance of any noise to its diagonal"
        )
    free = factor[rest] @ axes.T
    free[:, :k] *= np.sqrt(nugget / (strengths**2 + nugget))
    return centre[..., rest] + z @ factor[rest].T, free @ free.T
