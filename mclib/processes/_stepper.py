"""One batch of paths advancing by Euler's or Milstein's step (chapter 11)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._types import Floats
from mclib.processes._maxima import bridge_maximum
from mclib.processes._paths import Coefficient, Keep, Record, coefficient

# Swings that still grow by 1% a step after this many steps will never settle.
_UNSTABLE_SWINGS = 50


class Equation:
    """A stochastic differential equation, checked, with the shape of its noise."""

    def __init__(
        self,
        drift: Coefficient,
        diffusion: Coefficient,
        x0: ArrayLike,
        derivative: Coefficient | None = None,
    ) -> None:
        _arguments.function("drift", drift)
        _arguments.function("diffusion", diffusion)
        self.drift, self.diffusion, self.derivative = drift, diffusion, derivative
        self.x0 = _arguments.floats("x0", x0)
        if self.x0.ndim > 1 or self.x0.size == 0:
            raise ValueError(f"x0 must be a number or a vector, got {self.x0.shape=}")
        if derivative is not None:
            _arguments.function("derivative", derivative)
            if self.x0.ndim:
                raise ValueError(
                    f"x0 must be a number for Milstein's scheme, got {x0!r}"
                )
        # Each coordinate has a Brownian driver of its own, or all share several.
        self.drivers, self.shared = self.x0.shape, False
        if self.x0.ndim:
            # With d + 1 states, a row for each cannot be mistaken for a d by r matrix.
            d = len(self.x0)
            trial = np.tile(self.x0, (d + 1, 1))
            shape = np.shape(_calls.call_raw("diffusion", diffusion, 0.0, trial))
            if shape[-2:-1] == (d,):
                self.drivers, self.shared = shape[-1:], True

    def increment(self, batch: int, dt: float, rng: np.random.Generator) -> Floats:
        """Draw the increments of the drivers over a step of length `dt`."""
        return math.sqrt(dt) * rng.standard_normal((batch, *self.drivers))

    def step(
        self, t: float, x: Floats, dt: float, dw: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the states after one step, and the two coefficients that made it."""
        matrix = x.shape + (self.drivers if self.shared else ())
        b = coefficient("drift", self.drift, t, x, x.shape, x.shape[1:])
        sigma = coefficient("diffusion", self.diffusion, t, x, matrix, matrix[1:])
        noise = np.einsum("...ij,...j->...i", sigma, dw) if self.shared else sigma * dw
        moved = x + b * dt + noise
        if self.derivative is not None:  # Milstein's correction
            slope = coefficient("derivative", self.derivative, t, x, x.shape)
            moved += sigma * slope * (dw**2 - dt) / 2
        return moved, b, sigma


class Stepper:
    """Paths of an equation, moved on by increments that the caller supplies."""

    def __init__(
        self,
        equation: Equation,
        times: Floats,
        size: tuple[int, ...],
        keep: Keep,
        rng: np.random.Generator,
    ) -> None:
        if not callable(keep):
            scalar_only = () if equation.x0.ndim else ("maximum",)
            _arguments.choice("keep", keep, ("path", "end", "average", *scalar_only))
        self.equation, self.rng, self.keeps_maximum = equation, rng, keep == "maximum"
        self.record = Record(
            self._running_maximum if self.keeps_maximum else keep,
            times,
            size,
            equation.x0,
        )
        self.last_drift: Floats = np.zeros_like(self.record.x)

    def advance(self, end: float, dw: Floats) -> None:
        """Step to time `end`, over which the drivers move by `dw`."""
        t, x = self.record.t, self.record.x
        dt = end - t
        with np.errstate(all="ignore"):  # the record reports what is not finite
            moved, b, sigma = self.equation.step(t, x, dt, dw)
            if b.shape == x.shape:
                self._refuse_growing_swings(t, dt, x, b)
            if self.keeps_maximum:
                self.variance = sigma**2 * dt
        self.record.add(end, moved)

    def _running_maximum(self, top: Floats, t: float, x: Floats) -> Floats:
        peak = bridge_maximum(self.record.x, x, self.variance, rng=self.rng)
        return np.maximum(top, peak)

    def _refuse_growing_swings(self, t: float, dt: float, x: Floats, b: Floats) -> None:
        """Catch a stiff equation, whose paths are nonsense long before they overflow.

        Each step overshoots the equilibrium, so the drift reverses and grows. Noise
        can do that once, so a suspect is stepped on with time frozen and no noise.
        """
        last, self.last_drift = self.last_drift, b.copy()
        for _ in range(_UNSTABLE_SWINGS):
            if not np.vdot(b + 1.01 * last, last) < 0:
                return
            if np.abs(b).max() > 1e30 * np.abs(self.last_drift).max():
                break
            x = x + b * dt
            last, b = b, coefficient("drift", self.equation.drift, t, x, x.shape)
        raise ValueError(
            f"the simulation blew up: at t = {t:g} the paths swing more widely at "
            f"every step, because a step of {dt:g} is too long for this drift"
        )
