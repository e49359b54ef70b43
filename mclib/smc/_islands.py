"""Draw, weigh and resample islands of particles side by side, and pool what they find.

An array of weights has one row for each island, and one column for each particle.
"""

import math

import numpy as np

from mclib import _calls, _laws
from mclib._result import Estimate
from mclib._types import Array, Draw, Floats, Ints, Law

_FEWEST_EFFECTIVE = 5  # particles of an island, below which its weights have collapsed


def count(n: int, least: int) -> int:
    """Return 5 islands, 10 if each then has `least` particles, or 20 for large n."""
    return 20 if n >= 100 * least else 10 if n >= 10 * least else 5


def draw(law: Draw | Law, size: int, rng: np.random.Generator) -> Array:
    """Draw from a law; a frozen one with array parameters must be told their shape."""
    told = _laws.has(law, "support") and not hasattr(law, "sample")
    shape = (size, *_laws.support(law)[0].shape) if told else size
    return np.asarray(_laws.as_draw(law, "initial")(shape, rng))  # type: ignore[arg-type]


def log_likelihoods(result: object, x: Array, where: str = "") -> Floats:
    """Return what ``loglik`` gave for the particles `x`; minus infinity is allowed."""
    values = _calls.returned("loglik", result)
    if values.ndim == 0:
        raise ValueError(
            "loglik must return one value for each particle, but returned one number; "
            "give its sum an axis, as in np.sum(terms, axis=1)"
        )
    values = _calls.one_each("loglik", values, len(x))
    if not values.max() < np.inf:
        _calls.require_finite(f"loglik{where} returned", np.maximum(values, 0), x)
    return values


def normalise(log_weights: Floats) -> tuple[Floats, Floats]:
    """Return weights that sum to 1 in each island, and the log of each one's mean.

    An island whose weights are all zero goes on with equal ones, and counts for
    nothing, since its log is minus infinity.
    """
    top = log_weights.max(axis=-1)
    dead = top == -np.inf
    weights = log_weights - np.where(dead, 0, top)[..., None]
    np.exp(weights, out=weights)
    weights[dead] = 1
    totals = weights.sum(axis=-1)
    weights *= 1 / totals[..., None]
    return weights, top + np.log(totals / weights.shape[-1])


def effective_size(weights: Floats) -> float:
    """Return the effective number of particles of a typical island."""
    return len(weights) / float(np.einsum("ij,ij->", weights, weights))


def resample(weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """Return `size` parents for each island, by systematic resampling.

    A comb of evenly spaced teeth is laid along the running total of the weights, at
    one random offset. A particle has a child for each tooth in its stretch.
    """
    totals = np.cumsum(weights, axis=1)
    offsets = rng.random((len(weights), 1))
    teeth = (totals / totals[:, -1:] * size + offsets).astype(np.int64)
    children = np.diff(np.minimum(teeth, size), axis=1, prepend=0)
    return np.repeat(np.arange(weights.size), children.ravel())


def _without_each(log_constants: Floats) -> tuple[Floats, Floats]:
    """Return `normalise` of the islands' constants, with each left out in turn."""
    left_out = np.eye(log_constants.shape[-1], dtype=bool)
    return normalise(np.where(left_out, -np.inf, log_constants[..., None, :]))


def pooled_mean(log_constants: Floats, means: Floats) -> tuple[Floats, Floats]:
    """Weigh the islands' means, of shape (..., islands, d), by their constants.

    Also return each island's part of the error, by the jackknife: the squares of
    these parts add up to the variance.
    """
    k = log_constants.shape[-1]
    others = _without_each(log_constants)[0] @ means
    errors = (others - others.mean(axis=-2, keepdims=True)) * math.sqrt((k - 1) / k)
    return (normalise(log_constants)[0][..., None] * means).sum(axis=-2), errors


def log_constant(steps: Floats, sizes: Floats, evaluations: int, step: str) -> Estimate:
    """Estimate the log of a constant, from each island's log factor at each step.

    The constants are averaged, and not their logarithms, whose bias would add up.
    `sizes` are the effective sizes, and `step` is what a warning calls a step.
    """
    logs, k = steps.sum(axis=0), steps.shape[1]
    value = float(normalise(logs)[1])
    # Few islands give a poor idea of their own spread, so we also add it up by steps.
    with np.errstate(invalid="ignore"):
        stderr = math.sqrt((k - 1) * _without_each(logs)[1].var())
        spread = max(math.sqrt(steps.var(axis=1, ddof=1).sum()), logs.std(ddof=1) / 2)
    doubts = []
    if sizes.min() < _FEWEST_EFFECTIVE:
        doubts.append(
            f"the weights collapsed at {step} {sizes.argmin()}: {sizes.min():.1f} "
            "effective particles were left on an island. Few particles could explain "
            "the data there; check the data and the model, or take more particles"
        )
    elif not spread <= 1:
        doubts.append(
            f"the islands disagree: their logs run from {logs.min():.6g} to "
            f"{logs.max():.6g}, so the estimate may be too low; take more particles"
        )
    stderr = math.inf if math.isnan(stderr) else stderr
    details = {"islands": logs, "effective_sizes": sizes}
    return Estimate(value, stderr, evaluations, k - 1, tuple(doubts), details)
