"""The types that the library's signatures share."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]  # points or values, whose dtype the user chooses
Sample: TypeAlias = Array | float  # a sampler gives a lone draw as a number
Size: TypeAlias = int | Sequence[int] | None
Seed: TypeAlias = (
    int
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)

Draw: TypeAlias = Callable[[int, np.random.Generator], ArrayLike]
DrawPair: TypeAlias = Callable[[int, np.random.Generator], tuple[ArrayLike, ArrayLike]]
Function: TypeAlias = Callable[[Array], ArrayLike]  # of many points at once


class FrozenLaw(Protocol):
    """A classic SciPy law with its parameters set, such as ``stats.norm(0, 2)``."""

    @property
    def rvs(self) -> Callable[..., Any]: ...


class RandomVariable(Protocol):
    """A SciPy law in the newer style, such as ``stats.Normal(mu=0, sigma=2)``."""

    @property
    def sample(self) -> Callable[..., Any]: ...


Law: TypeAlias = FrozenLaw | RandomVariable
