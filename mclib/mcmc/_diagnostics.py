"""What a chain's draws are worth, and whether to believe them (chapter 17).

The mean of n dependent draws has the variance of n / tau independent ones, where tau
is the sum of the autocorrelations over all lags, positive and negative; n / tau is the
effective sample size. R-hat compares the spread of all chains together with the spread
within each, and is near 1 when they tell the same story. Both cut every chain in two,
so that a chain which drifts disagrees with itself.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._engine import Estimate, gather, warn
from mclib._types import Floats
from mclib.mcmc._chains import Chains

_LARGEST_RHAT = 1.01
_SMALLEST_ESS = 400
# Far more than independent draws need: visits to a tail come in long runs.
_ESS_PER_SQUARED_SKEW = 150
_MOST_BATCHES = 400
_STUCK = "the draws never change, so they say nothing about the target's spread"
_IN_STEP = (
    "the chains move together, so they are worth less than they seem: check that "
    "chains lie along the first axis, draw their own random numbers and have warmed up"
)


def autocorrelation(draws: ArrayLike) -> Floats:
    """Return the correlation between draws 0, 1, ..., n - 1 steps apart.

    Parameters
    ----------
    draws : array_like, shape (n,), (chains, n) or (chains, n, ...)
        One chain or several. Chains that disagree stay correlated at every lag.

    Returns
    -------
    ndarray, shape (n, ...)
        One value for each lag and coordinate.

    Examples
    --------
    >>> from mclib import mcmc
    >>> mcmc.autocorrelation([1, -1] * 5000)[:3].round(2).tolist()
    [1.0, -1.0, 1.0]
    """
    return np.asarray(_each_coordinate(_autocorrelation, draws))


def ess(draws: ArrayLike, *, method: str = "bulk") -> float | Floats:
    """Return the number of independent draws that these are worth.

    Parameters
    ----------
    draws : array_like, shape (n,), (chains, n) or (chains, n, ...)
        One chain or several.
    method : {"bulk", "mean"}
        "bulk" first replaces the draws by the normal scores of their ranks, so it
        needs no moments. "mean" is the size that gives the error of their mean.

    Returns
    -------
    float or ndarray
        One size per coordinate. Draws that never change get 1 and a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> independent = np.random.default_rng(1).random((4, 5000))
    >>> round(mcmc.ess(np.repeat(independent, 10, axis=1)), -4)
    20000.0
    """
    bulk = _arguments.choice("method", method, ("bulk", "mean")) == "bulk"

    def size(x: Floats) -> float:
        return _size_and_window(_normal_scores(_split(x)) if bulk else _split(x))[0]

    return _each_coordinate(size, draws)


def rhat(draws: ArrayLike) -> float | Floats:
    """Return the rank-normalised split R-hat, which should be below 1.01.

    It is the worse of two comparisons, one of the chains' centres and one of their
    spreads, and works on ranks so that heavy tails do not blind it.

    Parameters
    ----------
    draws : array_like, shape (n,), (chains, n) or (chains, n, ...)
        One chain or, much better, several that started far apart.

    Returns
    -------
    float or ndarray
        One value per coordinate. Draws that never change get infinity and a warning.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> draws = np.random.default_rng(1).normal(size=(4, 5000))
    >>> round(mcmc.rhat(draws), 2), round(mcmc.rhat(draws + [[0], [0], [0], [1]]), 1)
    (1.0, 1.1)
    """
    return _each_coordinate(_rhat, draws)


def chain_mean(values: ArrayLike) -> Estimate:
    """Estimate a mean from chains, with an error that allows for autocorrelation.

    Parameters
    ----------
    values : array_like, shape (n,), (chains, n) or (chains, n, d)
        One number for each draw, such as ``run.draws[..., 0] ** 2``, or several.

    Returns
    -------
    Estimate
        With "ess" and "rhat" in its details. It warns if R-hat exceeds 1.01, if the
        effective size is below 400, if the mean rests on a few extreme draws, or if
        the chains are not independent. No diagnostic can see a mode that every chain
        has missed. For d above 1 the value, error and details have d entries, and
        ``cov`` is the covariance of the d estimates.

    Examples
    --------
    >>> import numpy as np
    >>> from mclib import mcmc
    >>> run = mcmc.metropolis(lambda x: np.log(x) - x, np.ones((8, 1)), 20_000, rng=1)
    >>> estimate = mcmc.chain_mean(run.draws)
    >>> round(estimate.value, 1), round(estimate.stderr, 2)
    (2.0, 0.01)
    """
    x = _chains("values", values)
    if x.ndim > 3 and x[0, 0].size > 1:
        raise ValueError(
            f"values must have shape (chains, n) or (chains, n, d), got {x.shape}: "
            "choose a coordinate, or reshape"
        )
    x = x.reshape(*x.shape[:2], -1)
    parts = [_mean(x[..., j]) for j in range(x.shape[2])]
    estimate = parts[0]
    if len(parts) > 1:
        details = {k: np.array([p.details[k] for p in parts]) for k in estimate.details}
        longest_window = max(part.n / part.df for part in parts)
        estimate = gather(parts, _correlation_of_means(x, longest_window), details)
    for message in estimate.warnings:
        warn(message)
    return estimate


def _mean(x: Floats) -> Estimate:
    """Return the mean of one number from each draw, with its doubts not yet issued."""
    size, window = _size_and_window(_split(x))
    details = {"ess": size, "rhat": _rhat(x)}
    if _stuck(x):
        return Estimate(x.mean(), math.inf, x.size, math.inf, (_STUCK,), details)
    centred, unit = _centred(x)
    spread = centred.std(ddof=1)
    stderr = unit * spread / math.sqrt(size)
    # Summing autocorrelations over a window is like averaging batches of that length.
    df = max(x.size / window, 1)
    doubts = tuple(_doubts(centred / spread, size, details["rhat"]))
    return Estimate(x.mean(), stderr, x.size, df, doubts, details)


def _doubts(z: Floats, size: float, r_hat: float) -> Iterator[str]:
    """Yield the reasons to distrust the mean of standardised draws."""
    if r_hat > _LARGEST_RHAT:
        yield (
            f"the chains have not mixed: R-hat is {r_hat:.3f}, above {_LARGEST_RHAT}; "
            "run them for longer or improve the proposal"
        )
    skewness = np.mean(z * z * z)
    if size < _SMALLEST_ESS:
        yield (
            f"the chains are too short: they are worth {size:.0f} independent draws, "
            f"and an error bar needs {_SMALLEST_ESS}"
        )
    elif size < _ESS_PER_SQUARED_SKEW * skewness**2:
        yield (
            f"the mean rests on a few extreme draws: skewness {skewness:.1f} is too "
            f"much for an effective size of {size:.0f}"
        )
    elif _in_step(z):
        yield _IN_STEP


def _correlation_of_means(x: Floats, window: float) -> Floats:
    """Return the correlation of the coordinates' means over long stretches of chain.

    That of single draws will not do: slow components dominate a mean.
    """
    chains, n, d = x.shape
    length = int(min(max(2 * window, chains * n / _MOST_BATCHES), n // 2))
    means = x[:, n % length :].reshape(-1, length, d).mean(axis=1)
    ranges = np.ptp(means, axis=0)
    z = (means - means.mean(axis=0)) / np.where(ranges > 0, ranges, np.inf)
    z /= np.maximum(np.linalg.norm(z, axis=0), 1e-300)
    correlation: Floats = z.T @ z
    np.fill_diagonal(correlation, 1)
    return correlation


def _chains(name: str, draws: ArrayLike) -> Floats:
    if isinstance(draws, Chains):
        raise TypeError(f"{name} must be an array, got {draws!r}: pass its .draws")
    given = _arguments.floats(name, draws)
    x = np.atleast_2d(given)
    if x.shape[1] < 4 or x.size == 0:
        raise ValueError(
            f"{name} must have shape (chains, n, ...) with n at least 4, got shape "
            f"{given.shape}"
        )
    return x


def _each_coordinate(
    statistic: Callable[[Floats], float | Floats], draws: ArrayLike
) -> float | Floats:
    x = _chains("draws", draws)
    columns = np.moveaxis(x.reshape(*x.shape[:2], -1), 2, 0)
    if any(map(_stuck, columns)):
        warn(_STUCK)
    elif any(map(_in_step, columns)):
        warn(_IN_STEP)
    results = np.stack([statistic(column) for column in columns], axis=-1)
    results = results.reshape(results.shape[:-1] + x.shape[2:])
    return results if results.ndim else float(results)


def _stuck(x: Floats) -> bool:
    # A variance will not do: that of a constant 0.1 is rounding error, not zero.
    return bool((x == x[:, :1]).all())


def _in_step(x: Floats) -> bool:
    """Say whether neighbouring chains are correlated beyond what chance allows.

    They are if they share their noise, or if the array is the wrong way round and
    they are really neighbouring times. Either way the error bar would be too short.
    """
    if len(x) < 2:
        return False
    centred = _centred(x)[0]
    correlation = np.mean(centred[1:] * centred[:-1]) / centred.var()
    if correlation < 0.1:
        return False
    size = min(_size_and_window(_split(x))[0], x.size)
    return bool(correlation > 8 / math.sqrt(size))


def _centred(x: Floats) -> tuple[Floats, float]:
    """Return deviations from the mean in a unit safe to square, and that unit."""
    unit = float(np.ptp(x))
    return (x - x.mean()) / unit, unit


def _split(x: Floats) -> Floats:
    half = x.shape[1] // 2
    return np.concatenate([x[:, :half], x[:, -half:]])


def _normal_scores(x: Floats) -> Floats:
    _, where, ties = np.unique(x.ravel(), return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    scores: Floats = special.ndtri((ranks - 3 / 8) / (x.size + 1 / 4))
    return scores[where].reshape(x.shape)


def _variances(x: Floats) -> tuple[float, float]:
    """Return the variance within chains, and that of all chains together."""
    within = float(x.var(axis=1, ddof=1).mean())
    between = float(x.mean(axis=1).var(ddof=1)) if len(x) > 1 else 0.0
    return within, within * (1 - 1 / x.shape[1]) + between


def _rhat(x: Floats) -> float:
    halves = _split(x)
    if _stuck(halves):
        return math.inf
    distances = np.abs(halves - np.median(halves))
    # Two values, taken equally often, are all at one distance from their median.
    views = [halves, distances] if np.ptp(distances) else [halves]
    pairs = [_variances(_normal_scores(view)) for view in views]
    return max(
        math.sqrt(total / within) if within else math.inf for within, total in pairs
    )


def _autocorrelation(x: Floats) -> Floats:
    n = x.shape[1]
    if _stuck(x):
        return np.ones(n)
    x = _centred(x)[0]
    padded = 1 << (2 * n - 1).bit_length()  # so that the ends do not wrap round
    spectrum = np.fft.rfft(x - x.mean(axis=1, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=0)
    within, total = _variances(x)
    rho: Floats = 1 - (within - np.fft.irfft(power)[:n] / n) / total
    rho[0] = 1
    return rho


def _size_and_window(x: Floats) -> tuple[float, int]:
    """Return the effective size by Geyer's rule, and the number of lags summed."""
    if _stuck(x):
        return 1.0, x.size
    rho = _autocorrelation(x)
    # Sums of neighbouring lags are positive and falling for a reversible chain, so
    # the first one that is not positive marks where noise takes over.
    pairs = rho[: max((len(rho) - 1) // 2, 1) * 2].reshape(-1, 2).sum(axis=1)
    stop = int(np.append(pairs[:-1] <= 0, True).argmax())
    tau = 2 * np.minimum.accumulate(pairs[:stop]).sum() - 1 + max(rho[2 * stop], 0)
    return x.size / max(float(tau), 1 / math.log10(x.size)), 4 * stop + 1
