"""Checks on a sampler's arguments, kept apart so that the algorithms stand clear."""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._types import Array, Floats, Function, Law

LogDensity: TypeAlias = Callable[[Array], Floats]  # checked: one float for each row

_IMPROPER = (
    "logpdf must be the logarithm of a density with a finite integral (is the log or "
    "a minus sign missing?), but"
)


def vector_states(start: ArrayLike) -> Floats:
    """Return a copy of `start`, which must have a row of numbers for each chain."""
    x = _arguments.floats("start", start)
    if x.ndim != 2 or x.size == 0:
        raise ValueError(f"start must have shape (chains, d), got shape {x.shape}")
    return x.copy()


def length(n: int, x: Array) -> int:
    """Return the number of draws to keep, if so many states fit in memory."""
    n = _arguments.count("n", n)
    _arguments.require_memory((len(x), n, *x.shape[1:]))
    return n


def log_density(target: Function | Law, x: Array) -> tuple[LogDensity, Floats]:
    """Return the target's log density, and its values at the starting states."""
    logpdf = _laws.as_log_density(target, "logpdf")
    with np.errstate(all="ignore"):
        values = per_chain("logpdf", logpdf, x).copy()
        require_rows("logpdf", logpdf, x)
        sample = logpdf(x.copy())
    for chain in np.flatnonzero(~np.isfinite(values)):
        raise ValueError(
            f"start must be where logpdf is finite, but start[{chain}] = {x[chain]} "
            f"gives {values[chain]}"
        )

    def trusted(y: Array) -> Floats:
        return np.asarray(logpdf(y.copy()))  # a copy, since logpdf may write to it

    # Checking every call would double the cost of a cheap density.
    well_formed = type(sample) is np.ndarray and sample.shape == (len(x),)
    return trusted if well_formed else partial(per_chain, "logpdf", logpdf), values


def require_continuous(target: Function | Law) -> None:
    """Refuse a discrete law, for a sampler whose steps are real numbers."""
    if _laws.is_discrete(target):
        raise TypeError(
            "logpdf must be a density, got a discrete law, on which Gaussian steps "
            "never land: use metropolis_hastings with a proposal on the integers"
        )


def per_chain(
    name: str, f: Callable[..., ArrayLike], x: Array, *rest: object
) -> Floats:
    """Return ``f(x, *rest)`` as one float per chain, keeping the states from harm."""
    rest = tuple(a.copy() if isinstance(a, np.ndarray) else a for a in rest)
    result = _calls.call_raw(name, f, x.copy(), *rest)
    # One number for all chains is a forgotten axis, and would tie them together.
    if len(x) > 1 and np.ndim(result) == 0:
        raise ValueError(
            f"{name} must return one value per chain, shape ({len(x)},), got {result!r}"
            ": the first axis counts chains, so sum over axis=1 and draw len(x) values"
        )
    return _calls.one_each(name, result, len(x))


def require_rows(
    name: str, f: Callable[..., ArrayLike], x: Array, *rest: object
) -> None:
    """Refuse a function that reads the wrong axis, where the shapes would hide it."""
    if len(x) == 1 or len(x) not in x.shape[1:]:
        return
    try:
        result = f(np.concatenate([x, x[:1]]), *rest)
    except (ValueError, IndexError):
        return  # it may hold parameters for exactly this many chains
    if np.shape(result)[:1] == (len(x),):
        raise ValueError(
            f"{name} must return one value per chain, but gave {len(x)} for "
            f"{len(x) + 1} chains: chains are rows, so a first coordinate is x[:, 0]"
        )


def refuse_poles(current: Floats, x: Array) -> None:
    """Refuse a chain trapped at an infinite density, which it can never leave."""
    if current.max() == np.inf:
        raise ValueError(
            f"logpdf must be below +inf, but is not at {x[current.argmax()]}"
        )


def refuse_runaways(current: Floats, x: Floats) -> None:
    """Refuse a chain that has reached a pole, or is on its way to infinity."""
    refuse_poles(current, x)
    if not np.abs(x).max() < 1e100:
        raise ValueError(f"{_IMPROPER} a chain ran off beyond 1e100")


def refuse_climbing(gain: float, d: int) -> None:
    """Refuse a gain in log density that warm chains, varying by sqrt(d), never make."""
    if gain > 100 * (d + 10):
        raise ValueError(f"{_IMPROPER} the chains were still climbing after warm-up")
