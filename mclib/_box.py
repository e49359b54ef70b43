"""An integral, rewritten as a volume times a mean over the unit cube."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls, _laws
from mclib._arguments import BELOW_ONE
from mclib._engine import Estimate, Options, finish
from mclib._types import Array, Bools, Floats, Function, Law


@dataclass(frozen=True, eq=False)
class Box:
    """Called on points of the unit cube, shape (m, d), it gives the integrand.

    With a `density` the box is one of probabilities, and its points pass through the
    quantile function. `upper` marks axes that use the survival function instead,
    because far to the right the cdf rounds to 1.
    """

    f: Function
    corner: Floats
    sides: Floats
    scalar: bool
    density: Law | None = None
    upper: Bools | bool = False

    @classmethod
    def checked(
        cls, f: Function, a: ArrayLike, b: ArrayLike, density: Law | None = None
    ) -> "Box":
        """Check the arguments of `mclib.integrate`."""
        _arguments.function("f", f)
        low = _arguments.floats("a", a, finite=False)
        high = _arguments.floats("b", b, finite=False)
        shapes = {low.shape, high.shape} - {()}
        if len(shapes) > 1 or max(low.ndim, high.ndim) > 1 or (0,) in shapes:
            raise ValueError(
                "a and b must be numbers or non-empty sequences of one length, got "
                f"shapes {low.shape} and {high.shape}"
            )
        low, high = np.broadcast_arrays(np.atleast_1d(low), high)
        if density is None:
            with np.errstate(all="ignore"):
                sides = high - low
            if not np.isfinite(sides).all():
                raise ValueError(
                    f"a={a!r} and b={b!r} must be finite, unless density= gives a law "
                    "to draw from, such as scipy.stats.cauchy()"
                )
            return cls(f, low, sides, not shapes)
        if not (_laws.is_continuous(density) and _laws.has(density, "upper quantile")):
            raise TypeError(
                "density must be a continuous scipy.stats law of one "
                f"variable, got {density!r}"
            )
        left, right = _laws.support(density)
        if np.isnan(left).any():
            raise ValueError("density has parameters that its family does not allow")
        start, end = np.minimum(low, high), np.maximum(low, high)
        if np.any(start < left) or np.any(end > right):
            raise ValueError(
                f"density lives on ({left}, {right}), not all of {a!r}, {b!r}"
            )
        cdf, survival = _laws.as_cdf(density), _laws.method(density, "survival")
        upper = cdf(start) > 0.5
        ends = [np.where(upper, -survival(x), cdf(x)) for x in (low, high)]
        if np.any((ends[0] == ends[1]) & (low != high)):
            raise ValueError(f"density has no mass between a={a!r} and b={b!r}")
        return cls(f, ends[0], ends[1] - ends[0], not shapes, density, upper)

    @property
    def d(self) -> int:
        """The dimension."""
        return len(self.sides)

    @property
    def volume(self) -> float:
        """The signed volume: reversed bounds change the sign."""
        volume = math.prod(self.sides.tolist())
        if self.sides.all() and not 0 < abs(volume) < math.inf:
            raise ValueError("the volume between a and b is beyond floating point")
        return float(volume)

    def unit_options(self, options: Options) -> Options:
        """Return the options for estimating the mean instead of the integral."""
        scaled = options.copy()
        scaled.setdefault("width", self.d)
        if (atol := options.get("atol")) is not None and self.volume:
            scaled["atol"] = _arguments.real("atol", atol, above=0) / abs(self.volume)
        return scaled

    def integral(self, mean: Callable[[], Estimate]) -> Estimate:
        """Run an estimator of the mean over the cube, and multiply by the volume."""
        return finish(mean, lambda result: result.scaled(self.volume))

    def uniforms(self, size: int, rng: np.random.Generator) -> Floats:
        """Return points strictly inside the unit cube."""
        return _arguments.open_uniform((size, self.d), rng)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Return the integrand at `size` uniform points."""
        return self(self.uniforms(size, rng))

    def __call__(self, u: Floats) -> Array:
        """Return the integrand at the points of the box that `u` stands for."""
        if not self.sides.all():
            return self._ones(len(u))  # any constant will do: the volume is zero
        unit = not self.corner.any() and (self.sides == 1).all()
        x = u if unit else self.corner + self.sides * u
        if self.density is None:
            return self._values(x)
        x = self._quantiles(self.density, np.clip(np.abs(x), None, BELOW_ONE))
        # A product of hundreds of densities underflows: add logarithms, and divide by
        # its square root twice.
        root = np.exp(_laws.as_log_density(self.density)(x).sum(axis=1) / 2)
        weighted: Floats = (self._values(x).T / root / root).T
        return weighted

    def _ones(self, size: int) -> Floats:
        """Return a 1 for each integrand. In an empty box `f` need not be defined."""
        with (
            suppress(ArithmeticError, TypeError, ValueError),
            np.errstate(all="ignore"),
        ):
            x = np.tile(self.corner, (size, 1))
            x = x[:, 0] if self.scalar else x
            return np.ones(_calls.evaluate("f", self.f, x, several=True).shape)
        return np.ones(size)

    def _values(self, x: Floats) -> Array:
        x = x[:, 0] if self.scalar else x
        values = _calls.evaluate("f", self.f, x, several=True)
        _calls.require_finite("f returned", values, x)
        return values

    def _quantiles(self, law: Law, chance: Floats) -> Floats:
        """Invert each axis from its own end, skipping an end that no axis uses."""
        above = _laws.method(law, "upper quantile")(chance) if np.any(self.upper) else 0
        below = 0 if np.all(self.upper) else _laws.as_quantile(law)(chance)
        return np.where(self.upper, above, below)
