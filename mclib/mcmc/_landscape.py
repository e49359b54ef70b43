"""A log density with its gradient, seen in units in which the target is round."""

from typing import NamedTuple

import numpy as np

from mclib import _arguments, _calls
from mclib._types import Bools, Floats, Function, Law
from mclib.mcmc import _guards


class Point(NamedTuple):
    """Where each chain is, with the log density and its gradient there."""

    x: Floats
    height: Floats
    slope: Floats


class Proposal(NamedTuple):
    """Where each chain might go, and the logarithm of its Hastings ratio."""

    point: Point
    log_ratio: Floats
    diverged: Bools | bool = False


class Landscape:
    """The target as a function of x, where the user's point is ``x @ units``.

    `units` is a matrix, or a vector that stands for a diagonal one.
    """

    def __init__(self, logpdf: Function | Law, gradient: Function, x: Floats) -> None:
        _guards.require_continuous(logpdf)
        _arguments.function("gradient", gradient)
        self._logpdf, height = _guards.log_density(logpdf, x)
        slope = _calls.call_raw("gradient", gradient, x.copy())
        slope = _calls.returned("gradient", slope)
        if slope.shape != x.shape:
            raise ValueError(
                f"gradient must return shape {x.shape}, a row for each chain, got "
                f"shape {slope.shape}"
            )
        _calls.require_finite("gradient gives", slope, x)
        self._gradient, self.gradient_calls = gradient, 0
        self.units, self.start = np.ones(x.shape[1]), Point(x, height, slope.copy())

    def original(self, x: Floats) -> Floats:
        """Return points in the user's coordinates."""
        return _times(x, self.units)

    def logpdf(self, x: Floats) -> Floats:
        """Return the log density at each row."""
        return self._logpdf(self.original(x))

    def gradient(self, x: Floats) -> Floats:
        """Return its gradient at each row, by the chain rule."""
        self.gradient_calls += 1
        return _times(np.asarray(self._gradient(self.original(x))), self.units.T)

    def change_units(self, change: Floats, here: Point) -> Point:
        """Multiply the units by `change`, and return the same point in the new ones."""
        if change.ndim == 2:
            self.units, x = _times(change, self.units), here.x @ np.linalg.inv(change)
        else:
            self.units, x = (self.units.T * change).T, here.x / change
        return Point(x, here.height, _times(here.slope, change.T))

    def inspect(self, here: Point, rng: np.random.Generator) -> None:
        """Refuse chains that have run away, and a gradient that is wrong."""
        x = self.original(here.x)
        _guards.refuse_runaways(here.height, x)
        direction = self.original(rng.standard_normal(x.shape))
        if not self._disagreement(x, direction)[0].any():
            return
        for j in range(x.shape[1]):
            along = direction * (np.arange(x.shape[1]) == j)
            wrong, claimed, measured = self._disagreement(x, along)
            for i in np.flatnonzero(wrong):
                point = np.array2string(x[i], precision=4, threshold=6, edgeitems=2)
                raise ValueError(
                    f"gradient must be the gradient of logpdf, but at {point} its "
                    f"coordinate {j} is {claimed[i] / along[i, j]:.6g}, and "
                    f"differences of logpdf give {measured[i] / along[i, j]:.6g}"
                )

    def _disagreement(self, x: Floats, v: Floats) -> tuple[Bools, Floats, Floats]:
        """Compare the gradient's slope along `v` with central differences."""
        terms = np.asarray(self._gradient(x.copy())) * v
        claimed = terms.sum(axis=1)
        # Long differences suffer from curvature and short ones from rounding, so try
        # many, and accuse the gradient only if none agrees with it and two with each
        # other.
        measured = np.array(
            [
                (self._logpdf(x + h * v) - self._logpdf(x - h * v)) / (2 * h)
                for h in np.logspace(0, -7, 8)
            ]
        )
        gaps = np.abs(measured - claimed)
        agrees = gaps <= 1e-3 * np.linalg.norm(terms, axis=1)
        steady = np.abs(np.diff(measured, axis=0)) < 0.01 * gaps[1:]
        steady &= (measured[1:] != 0) & np.isfinite(measured[1:])
        last_steady = len(steady) - steady[::-1].argmax(axis=0)
        wrong = steady.any(axis=0) & ~agrees.any(axis=0)
        return wrong, claimed, measured[last_steady, np.arange(len(x))]


def _times(rows: Floats, matrix: Floats) -> Floats:
    return rows @ matrix if matrix.ndim == 2 else rows * matrix
