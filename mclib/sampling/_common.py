"""What the samplers share: the retry loop, a limit on work, and shaping results."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import open_uniform
from mclib._calls import points
from mclib._types import (
    Array,
    Floats,
    Ints,
    Sample,
)

Attempt: TypeAlias = Callable[[Ints], tuple[Array, Array]]

BLOCK = 2**15  # values handled at once, so that the work stays in cache


def until_accepted(attempt: Attempt, total: int) -> tuple[Array, Ints]:
    """Return each of `total` slots' first accepted candidate, and its attempts.

    ``attempt(slots)`` makes an independent attempt for each slot listed, repeats
    included, and returns the candidates and which of them were accepted.
    """
    values = None
    attempts = np.zeros(total, dtype=np.int64)
    for start in range(0, total, BLOCK):
        pending = np.arange(start, min(start + BLOCK, total))
        copies, failed = 1, 0
        while pending.size:
            candidates, accepted = attempt(np.repeat(pending, copies))
            if values is None:
                values = np.empty((total, *candidates.shape[1:]), candidates.dtype)
            accepted = accepted.reshape(-1, copies)
            done = accepted.any(axis=1)
            rows = np.flatnonzero(done)
            first = accepted[rows].argmax(axis=1)
            values[pending[rows]] = candidates[rows * copies + first]
            attempts[pending[rows]] = failed + first + 1
            pending, failed = pending[~done], failed + copies
            # Stragglers try many times at once, or Python's loop would dominate.
            copies = min(1 + failed // 2, BLOCK // max(pending.size, 1))
    return np.empty(0) if values is None else values, attempts


def sum_of_terms(draw: Callable[[Ints, int], Array], terms: Ints) -> Floats:
    """Return the sum of ``terms[i]`` random terms for each slot i, in little memory.

    ``draw(slots, m)`` returns m terms for each slot listed, as an array of m rows.
    """
    sums, slots, added = np.zeros(terms.size), np.flatnonzero(terms), 0
    while slots.size:
        left = terms[slots] - added
        m = int(np.clip(BLOCK // slots.size, 1, left.min()))
        sums[slots] += draw(slots, m).sum(axis=0)
        slots, added = slots[left > m], added + m
    return sums


def affordable(cost: float, total: int) -> bool:
    """Say whether `total` draws at `cost` uniforms each will end in a fair time."""
    return cost <= 1000 or cost * total <= 1e9


def require_affordable(method: str, costs: Array) -> None:
    """Refuse a textbook method that would seem to hang."""
    cost = float(costs.mean(dtype=float)) if costs.size else 0.0
    if not affordable(cost, costs.size):
        raise ValueError(
            f"method {method!r} would use about {cost:.3g} uniforms for each of "
            f"{costs.size:,} draws; the default method has no such limit"
        )


def labels(values: Any) -> Array:
    """Return outcomes as an array, without turning numbers among text into text."""
    try:
        array = np.asarray(values)
    except ValueError:  # sequences of unequal lengths
        return np.fromiter(values, dtype=object)
    if array.dtype.kind in "US" and not isinstance(values, np.ndarray):
        items = np.asarray(values, dtype=object)
        if not all(isinstance(item, str | bytes) for item in items.flat):
            return items
    return array


def flat(parameter: Array, dimensions: tuple[int, ...]) -> Array:
    """Return a parameter's value for each draw, in one dimension."""
    return np.broadcast_to(parameter, dimensions).reshape(-1)


def random_sign(x: Floats, rng: np.random.Generator) -> Floats:
    """Return x or -x, each with probability 1/2."""
    return np.where(rng.random(x.shape) < 0.5, -x, x)


def rows_of(name: str, result: object, total: int) -> Array:
    """Return a user's draws, having checked that they are `total` finite points."""
    draws = points(name, result, total)
    if draws.dtype.kind == "f" and not np.isfinite(draws).all():
        raise ValueError(f"{name} returned NaN or infinity")
    return draws


def shaped(rows: Array, dimensions: tuple[int, ...]) -> Sample:
    """Arrange one row per draw in the sample's shape."""
    return finished(rows.reshape(dimensions + rows.shape[1:]))


def finite(draws: ArrayLike) -> Array:
    """Return the draws, unless some have overflowed."""
    array = np.asarray(draws)
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError("these parameters give draws too large for floating point")
    return array


def finished(draws: ArrayLike) -> Sample:
    """Return finite draws, a lone one as a Python number as NumPy's samplers do."""
    array = finite(draws)
    sample: Sample = array.item() if array.ndim == 0 else array
    return sample


def exponentials(size: int | tuple[int, ...], rng: np.random.Generator) -> Floats:
    """Return exponential variables of rate 1, by inversion."""
    return -np.log(open_uniform(size, rng))
