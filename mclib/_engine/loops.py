"""Simulations written as a loop, one draw at a time (chapters 1 and 21)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._engine.problem import Problem
from mclib._types import Array, Draw

One: TypeAlias = Callable[[np.random.Generator], ArrayLike]


def repeat(one: One) -> Draw:
    """Turn a function that makes one draw into one that makes many.

    Parameters
    ----------
    one : callable
        ``one(rng)`` plays the experiment once, in ordinary Python, and returns a
        number, a truth value or a tuple of them. Its randomness must come from `rng`.

    Returns
    -------
    callable
        ``draw(size, rng)``, as `estimate` takes it.

    Examples
    --------
    The mean number of throws until a die shows a six:

    >>> import mclib
    >>> def throws(rng):
    ...     count = 1
    ...     while rng.random() >= 1 / 6:
    ...         count += 1
    ...     return count
    >>> round(mclib.estimate(mclib.repeat(throws), 10_000, rng=0).value)
    6
    """
    _arguments.function("one", one)
    return Repeated(one)


@dataclass(frozen=True)
class Repeated:
    """The draw that `repeat` makes."""

    one: One

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        """Return `size` results of `one`, along the first axis."""
        size = _arguments.count("size", size, 0)
        return _calls.call_each("one", self.one, [_arguments.generator(rng)] * size)


class Loop(Problem):
    """The mean of a `Repeated` draw, of which a single one may be slow."""

    def block_length(self, done: int, width: int) -> int:
        """Start small, so that a short run can show progress and use its workers."""
        return min(max(done // 4, 32), super().block_length(done, width))
