"""What every Black-Scholes option is reduced to: a function of standard normals."""

from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from mclib._types import Floats

REACH = 40.0  # the normal density underflows beyond it


class GaussianProblem(ABC):
    """An undiscounted payoff as a function of rows of independent standard normals.

    The first normal is the one that matters most, so it is the one to stratify or
    shift.

    Attributes
    ----------
    dimension, kept : int
        How many normals `payoff` takes, and how many `conditional` does.
    control_mean : float
        The expectation of `control`.
    bias : float
        The most by which a time step can have moved the payoff's expectation.
    sees_first : bool
        Whether the first normal is the only one that `conditional` takes.
    heavy : bool
        Whether `polished` is unbounded enough that the put should be simulated.
    """

    dimension: int
    kept: int
    control_mean: float
    bias = 0.0
    sees_first = heavy = False

    @abstractmethod
    def payoff(self, z: Floats) -> Floats:
        """Return the payoff."""

    @abstractmethod
    def conditional(self, z: Floats) -> Floats:
        """Return the payoff's expectation given only `kept` of the normals."""

    @abstractmethod
    def control(self, z: Floats) -> Floats:
        """Return a control variate for the payoff."""

    @abstractmethod
    def profile(self, first: Floats) -> Floats:
        """Return a typical payoff for each value of the first normal."""

    def polished(self, z: Floats) -> Floats:
        """Return the quietest function of `kept` normals that has the payoff's mean."""
        return self.conditional(z)

    def peak(self) -> float:
        """Return the value of the first normal that contributes most to the price."""
        grid = np.linspace(-REACH, REACH, 1601)
        values = self.profile(grid)
        grid, values = grid[values > 0], values[values > 0]
        if not grid.size:
            return 0.0
        return float(grid[np.argmax(np.log(values) - grid**2 / 2)])

    def beyond(self, chance: float) -> float:
        """Return the mean lost by clipping this `chance` off the first normal's tails.

        Only a payoff that is still rising there loses anything.
        """
        z, step = np.linspace(0, 16, 81, retstep=True)
        z -= special.ndtri(min(chance, 0.5))
        weights = step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        tails = self.profile(z), self.profile(-z)
        return float(sum(np.maximum(tail - tail[0], 0) @ weights for tail in tails))
