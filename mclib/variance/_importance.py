"""Importance sampling: draw from the wrong law on purpose, and weight to correct it.

Weights are ratios of densities, and can lie far outside floating point's range. They
stay logarithms until a common constant has been taken out.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._engine import Estimate, Fit, Moments, Options, Problem, solve
from mclib._types import Array, Draw, Floats, Function, Law, Seed
from mclib.variance._ratio import effective_draws, fit_ratio

PILOT = 1024  # draws from which the size of the weights is judged
LARGEST_EXPONENT = 300  # exp(300) can still be squared

Proposal: TypeAlias = Law | tuple[Draw | Law, Function | Law]


def importance_sampling(
    f: Function,
    target: Function | Law,
    proposal: Proposal,
    n: float | None = None,
    *,
    self_normalised: bool = False,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate E f(X) for X from `target`, using draws from `proposal`.

    Parameters
    ----------
    f : callable
        Maps an array of draws to one value each, or to a row of k for k means.
    target : callable or scipy.stats law
        The law, or its log density.
    proposal : scipy.stats law, or a pair of callables
        The law to draw from, or ``(draw, log_density)``. It must be positive
        wherever `f` times the target is not zero; no sample can check that.
    n : int, optional
        Evaluations of `f`. A further 1,024 log weights set the scale.
    self_normalised : bool
        Divide by the sum of the weights instead of by `n`. The densities are then
        needed only up to a constant, at a bias of order 1/n, and the proposal must
        cover the whole target.
    **options
        As for `mclib.estimate`.

    Returns
    -------
    Estimate
        ``details["ess"]`` is the effective sample size of the weights. A proposal
        whose tails are too light earns the heavy-tail warning. For the draws and
        their weights themselves, see `weighted_sample`.

    Examples
    --------
    >>> from scipy import stats
    >>> from mclib import variance
    >>> tail = variance.importance_sampling(
    ...     lambda x: x > 4.5, stats.norm(), stats.expon(4.5, 1 / 4.5), rng=0
    ... )
    >>> f"{tail:.1e}"
    '3.4e-06'
    """
    _arguments.function("f", f)
    sampler = _Weighted.checked(target, proposal, cover=self_normalised)
    options["rng"] = rng = _arguments.generator(options.get("rng"))
    largest = float(sampler(PILOT, rng)[1].max())
    shift = largest if math.isfinite(largest) else 0.0
    if not self_normalised and abs(shift) > 2 * LARGEST_EXPONENT:
        raise ValueError(
            f"the log weights reach {shift:.4g}, beyond floating point's range; if "
            "target is known only up to a constant, pass self_normalised=True"
        )
    # Plain weights must be restored to their true size, so move them only if need be.
    shift = shift if self_normalised or shift < -50 else 0.0
    statistic = fit_ratio if self_normalised else partial(_fit_plain, math.exp(shift))
    return solve(Problem(partial(_rows, f, sampler, shift), statistic), n, **options)


def weighted_sample(
    target: Function | Law,
    proposal: Proposal,
    size: int | None = None,
    rng: Seed = None,
) -> tuple[Array, Floats]:
    """Draw from `proposal`, with the weights that make the draws stand for `target`.

    Parameters
    ----------
    target, proposal
        As for `importance_sampling`. The proposal must cover the whole target.
    size : int, optional
        The number of draws; one by default.
    rng : optional
        A seed or generator.

    Returns
    -------
    draws : ndarray, shape (size, ...)
    log_weights : ndarray, shape (size,)
        The target's log density less the proposal's, ready for `normalised_weights`
        and `effective_size`.

    Examples
    --------
    >>> from scipy import stats
    >>> from mclib import variance
    >>> x, logs = variance.weighted_sample(stats.norm(1), stats.t(3), 100_000, rng=0)
    >>> print((variance.normalised_weights(logs) @ x).round(1))
    1.0
    """
    total = _arguments.count("size", 1 if size is None else size)
    _arguments.require_memory((total,))
    sampler = _Weighted.checked(target, proposal, cover=True)
    return sampler(total, _arguments.generator(rng))


@dataclass(frozen=True)
class _Weighted:
    """Draws from the proposal, with their log weights."""

    draw: Draw
    log_target: Function
    log_proposal: Function

    @classmethod
    def checked(
        cls, target: Function | Law, proposal: Proposal, cover: bool
    ) -> "_Weighted":
        if isinstance(proposal, tuple | list) and len(proposal) == 2:
            draw, density = proposal
        elif _laws.is_law(proposal):
            draw = density = proposal
        else:
            raise TypeError(
                "proposal must be a scipy.stats law or a pair (draw, log_density), "
                f"got {proposal!r}"
            )
        _laws.require_comparable(target, density, cover=cover)
        return cls(
            _laws.as_draw(draw, "proposal"),
            _laws.as_log_density(target),
            _laws.as_log_density(density, "proposal"),
        )

    def __call__(self, size: int, rng: np.random.Generator) -> tuple[Array, Floats]:
        x = _calls.points("proposal", self.draw(size, rng), size)
        above = _calls.call("target", self.log_target, x)
        below = _calls.call("proposal", self.log_proposal, x)
        _calls.require_finite("the proposal's log density is", below, x)
        possible = np.maximum(above, 0)  # minus infinity is a weight of zero
        _calls.require_finite("the target's log density is", possible, x)
        return x, above - below


def _rows(
    f: Function,
    sampler: _Weighted,
    shift: float,
    size: int,
    rng: np.random.Generator,
) -> Floats:
    x, log_weights = sampler(size, rng)
    if log_weights.max() - shift > LARGEST_EXPONENT:
        raise ValueError(
            f"one weight is over exp({LARGEST_EXPONENT}) times the usual: the "
            "proposal is too far from the target"
        )
    weights = np.exp(log_weights - shift)
    # f need not be defined where the target has no mass.
    values = np.where(weights > 0, _calls.evaluate("f", f, x, several=True).T, 0)
    _calls.require_finite("f returned", values.T, x)
    return np.vstack([values * weights, weights]).T


def _fit_plain(scale: float, moments: Moments) -> Fit:
    """Return the weighted means; the last column, the weights, only gives the ess."""
    gradient = scale * np.eye(len(moments.mean))[:-1]
    details = {"ess": effective_draws(moments)}
    return Fit(scale * moments.mean[:-1], gradient, details=details)


def normalised_weights(log_weights: ArrayLike) -> Floats:
    """Turn log weights into weights that sum to 1, without overflow or underflow.

    Parameters
    ----------
    log_weights : array_like, shape (n,)
        Minus infinity stands for a weight of zero.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> from mclib import variance
    >>> variance.normalised_weights([-2000, -2001, -2002]).round(6)
    array([0.665241, 0.244728, 0.090031])
    """
    logs = _arguments.floats("log_weights", log_weights, finite=False, ndim=1)
    largest = logs.max(initial=-np.inf)
    if not np.isfinite(largest):
        raise ValueError(f"the largest of log_weights must be finite, got {largest}")
    weights: Floats = np.exp(logs - largest)
    return weights / float(weights.sum())


def effective_size(log_weights: ArrayLike) -> float:
    """Return how many equally weighted draws a weighted sample is worth.

    Parameters
    ----------
    log_weights : array_like, shape (n,)
        Logarithms of the weights, up to a common constant.

    Returns
    -------
    float
        One over the sum of the squared normalised weights: from 1 to n.

    Examples
    --------
    >>> from mclib import variance
    >>> round(variance.effective_size([-2000, -2001, -2002]), 6)
    1.958699
    """
    return float(1 / np.sum(normalised_weights(log_weights) ** 2))
