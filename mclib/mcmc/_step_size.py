"""The one rule by which every warm-up finds the size of its steps."""

import numpy as np
from numpy.typing import ArrayLike

from mclib._types import Floats


class StepSize:
    """Sizes that grow while too many moves are accepted, and shrink while too few are.

    Corrections stay bold until they begin to overshoot, and fade with each reversal.
    So a size can cross many orders of magnitude, and still come to rest.
    """

    def __init__(self, first: ArrayLike, wanted_rate: float) -> None:
        self.value: Floats = np.array(first, dtype=float)
        self.reversals = np.zeros_like(self.value)
        self._wanted_rate, self._surplus = wanted_rate, np.zeros_like(self.value)

    def update(self, acceptance_rate: ArrayLike) -> None:
        """Correct each size, given the share of its last moves that were accepted."""
        surplus = np.asarray(acceptance_rate) - self._wanted_rate
        self.reversals += surplus * self._surplus < 0
        self._surplus = surplus
        self.value = self.value * np.exp(2.5 * surplus / (1 + self.reversals) ** 0.75)
