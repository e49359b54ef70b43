"""Turn a reader's function into the sampler that `draws` asks for."""

from collections.abc import Callable
from typing import Any

import numpy as np


def sampler_of(f: Any, rng: np.random.Generator, *given: Any) -> Callable[[int], Any]:
    """Fix all but the size of ``f(*given, size, rng)``."""
    return lambda size: f(*given, size, rng)
