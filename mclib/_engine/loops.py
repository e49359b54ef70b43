"""Simulations written as a loop, one draw at a time (chapters 1 and 21)."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._engine.problem import Problem
from mclib._types import Array, Draw

One: TypeAlias = Callable[[np.random.Generator], ArrayLike]


def repeat(one: One, *, jit: bool = False) -> Draw:
    """Turn a function that makes one draw into one that makes many.

    Parameters
    ----------
    one : callable
        ``one(rng)`` plays the experiment once, in ordinary Python, and returns a
        number, a truth value or a tuple of them. Its randomness must come from `rng`.
    jit : bool
        Compile the loop with Numba (``pip install numba``): the same draws,
        often a hundred times sooner. `one` may then use numbers, arrays, `math`, most
        of NumPy and other such functions of yours. Integers wrap around at 2**63, so
        write ``2.0**k`` for ``2**k``. Ctrl-C cannot stop a draw that never ends. It is
        compiled again only when its code, or a value that it reads, has changed.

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
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            inspect.signature(one).bind(None)
    except TypeError as error:
        raise TypeError(f"one must take just the argument (rng): {error}") from None
    return Repeated(one, jit)


@dataclass(frozen=True)
class Repeated:
    """The draw that `repeat` makes."""

    one: One
    jit: bool

    def __call__(self, size: int, rng: np.random.Generator) -> Array:
        """Return `size` results of `one`, along the first axis."""
        size, rng = _arguments.count("size", size, 0), _arguments.generator(rng)
        _arguments.require_memory((size,))
        if self.jit and size:
            from mclib._engine import compiled

            return compiled.repeated(self.one, size, rng)
        results = [self.one(rng) for _ in range(size)]
        try:
            values = np.array(results)
        except ValueError:
            raise ValueError("one must return equally many numbers each time") from None
        if values.dtype == object and any(result is None for result in results):
            raise TypeError("one returned None; end each of its branches with a return")
        return values


class Loop(Problem):
    """The mean of a `Repeated` draw, of which a single one may be slow."""

    longest_batch = 1

    def block_length(self, done: int, width: int) -> int:
        """Start small, so that a short run can show progress and use its workers."""
        return min(max(done // 4, 32), super().block_length(done, width))
