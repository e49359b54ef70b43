"""The compiled loops behind ``jit=True`` (chapter 21). Importing this imports Numba.

A processor can do the same arithmetic on several numbers at once, but one generator
cannot use that: each of its states needs the last. So an integral runs many SFC64
generators side by side, in *lanes*. It works through a few hundred points at a time,
which stay in the fastest cache, and keeps only two sums and the extreme values.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclib import _calls
from mclib._engine.compiler import Compiled, built, machine_code, numba
from mclib._engine.problem import Problem, Summary, Watch
from mclib._engine.reliability import Extremes, Limits
from mclib._moments import ORDINARY, Moments
from mclib._result import Estimate
from mclib._types import Array, Floats, Function

Lanes: TypeAlias = NDArray[np.uint64]  # rows a, b, c and the counter; a column a lane

LANES = 256
SLICE = 2**18  # points; compiled code is deaf to Ctrl-C, so it returns this often
LONGEST_BLOCK = 2**23  # floats
literal_unroll = numba.literal_unroll  # Numba recognises it only as a plain name
_U = np.uint64  # mixed with a plain integer, an unsigned one would become a float


def _aligned(size: int) -> Floats:
    """Return an empty array that starts on a cache line, for quicker loads."""
    array = np.empty(size + 7)
    return array[-array.ctypes.data % 64 // 8 :][:size]


def seeded(words: Lanes) -> Lanes:
    """Return generators that start from three random words each."""
    lanes = _aligned(4 * LANES).view(np.uint64).reshape(4, LANES)
    lanes[:3], lanes[3] = words, 1
    return lanes


@machine_code
def _step(lanes: Lanes, u: Floats, start: int) -> None:
    """Advance every lane once, and write its uniform, inside (0, 1), from `start`."""
    counter, first = lanes[3, 0], _U(start)
    for k in range(LANES):
        a, b, c = lanes[0, k], lanes[1, k], lanes[2, k]
        word = a + b + counter
        lanes[0, k] = b ^ (b >> _U(11))
        lanes[1, k] = c + (c << _U(3))
        lanes[2, k] = ((c << _U(24)) | (c >> _U(40))) + word
        # 52 random bits under the exponent of 1.0 are uniform on [1, 2).
        bits = _U((word >> _U(12)) | _U(0x3FF << 52))
        u[first + _U(k)] = bits.view(np.float64) - (1 - 2.0**-53)
    lanes[3, 0] = counter + _U(1)


@machine_code
def fill(lanes: Lanes, u: Floats) -> None:
    """Fill `u`, whose length is a multiple of `LANES`, with uniforms."""
    for start in range(0, len(u), LANES):
        _step(lanes, u, start)


def _store(out: Array, i: int, value: object) -> None:
    """Stand for ``out[i] = value``, where a tuple may mix numbers and truth values."""
    raise NotImplementedError("only compiled code calls this")


@numba.extending.overload(_store, strict=False)  # type: ignore[untyped-decorator]
def _store_by_type(out: Any, i: Any, value: Any) -> Compiled:
    def whole(out: Any, i: Any, value: Any) -> None:
        out[i] = value

    def by_item(out: Any, i: Any, value: Any) -> None:
        j = 0
        for item in literal_unroll(value):
            out[i, j] = item
            j += 1  # noqa: SIM113, since Numba cannot unroll an enumerate

    return by_item if isinstance(value, numba.types.BaseTuple) else whole


def _like(name: str, first: ArrayLike, size: int) -> Array:
    """Return an array for `size` results like the `first`, which it holds already."""
    value = _calls.keep_event(first, _calls.returned(name, first))
    if value.shape == (1,):
        raise TypeError(f"{name} must return a number, not a sequence of just one")
    out = np.empty((size, *value.shape), value.dtype)
    out[:1] = value
    return out


def _repeater(one: Compiled) -> tuple[Compiled, Compiled]:
    def others(out: Array, rng: np.random.Generator) -> None:
        for i in range(1, len(out)):
            _store(out, i, one(rng))

    return one, machine_code(others)


def repeated(one: Callable[..., object], size: int, rng: np.random.Generator) -> Array:
    """Return `size` results of ``one(rng)``, the same as Python's loop would."""
    with built("one", one, _repeater) as (first, others):
        out = _like("one", first(rng), size)
        others(out, rng)
    return out


class _Kernels(NamedTuple):
    at: Compiled
    each: Compiled
    reduce: Compiled


def _integrator(f: Compiled) -> _Kernels:
    def each(x: Floats, out: Array) -> None:
        for i in range(len(x)):
            _store(out, i, f(x[i]))

    def reduce(
        lanes: Lanes,
        size: int,
        space: tuple[Floats, ...],
        origin: float,
        low: float,
        high: float,
    ) -> tuple[float, float, int]:
        """Sum f - origin and its square; list the values outside (low, high)."""
        x, u, corner, sides, y, found = space
        total, squares, count = 0.0, 0.0, 0
        for start in range(0, size, LANES):
            for offset in range(0, len(u), LANES):
                _step(lanes, u, offset)
            for i in range(len(sides)):
                u[i] = corner[i] + sides[i] * u[i]
            m, outside = min(LANES, size - start), 0
            for i in range(m):
                y[i] = value = f(x[i])
                total += value - origin
                squares += (value - origin) * (value - origin)
                outside += (value < low) | (value > high)
            for i in range(m if outside else 0):
                if y[i] < low or y[i] > high:
                    found[count] = y[i]
                    count += 1
        return total, squares, count

    # Leave to add in any order is what lets the compiler add several terms at once.
    return _Kernels(f, machine_code(each), machine_code(reduce, fastmath={"reassoc"}))


@dataclass(frozen=True)
class Pointwise:
    """A function of one point, compiled and applied to each of an array of them."""

    f: Callable[..., object]

    def kernels(self) -> AbstractContextManager[_Kernels]:
        """Give the compiled loops. 1 / 0 is infinite in them, as it is in NumPy."""
        return built("f", self.f, _integrator, error_model="numpy")

    def __call__(self, x: Array) -> Array:
        """Return the values at the points along the first axis."""
        x = np.array(x, order="C")  # a copy, in case f writes to its point
        with self.kernels() as kernels:
            out = _like("f", kernels.at(x[0]), len(x))
            kernels.each(x[1:], out[1:])
        return out


@dataclass(frozen=True, eq=False, kw_only=True)
class CompiledMean(Problem):
    """The mean of `f` over a box. `at_uniforms` is `f` on points of the unit cube."""

    f: Pointwise
    at_uniforms: Function
    corner: Floats
    sides: Floats
    shape: tuple[int, ...]  # of one point
    longest_batch = 1

    def block_length(self, done: int, width: int) -> int:
        """Grow to long blocks, so that Python's share of the time is small."""
        return max(
            min(done // 2, LONGEST_BLOCK // width), super().block_length(0, width)
        )

    def summarise(
        self, size: int, rng: np.random.Generator, watch: Watch | None
    ) -> Summary:
        """Reduce a block in compiled code, or else by the engine's ordinary means."""
        words = rng.integers(2**64, size=(3, LANES), dtype=np.uint64)
        if watch is not None and watch.probe is not None:
            summary = self._reduced(seeded(words), size, watch.probe, watch.limits[0])
            if summary is not None:
                return summary
        # The same points, stored. This serves the first block, several integrands,
        # and values that are NaN or too large or small to square.
        d = len(self.sides)
        u = np.empty(-(-size // LANES) * LANES * d)
        fill(seeded(words), u)
        values = np.asarray(self.at_uniforms(u.reshape(-1, d)[:size]))
        summary = Summary.of(values, watch)
        if watch is not None:
            return summary._replace(probe=watch.probe)
        # The later blocks measure from the first one's mean, so as to lose no digits.
        single = values.ndim == 1 and self.sides.all()
        return summary._replace(probe=summary.moments.mean if single else None)

    def _reduced(
        self, lanes: Lanes, size: int, origin: Floats, limits: Limits
    ) -> Summary | None:
        x = _aligned(LANES * len(self.sides)).reshape(LANES, *self.shape)
        # The box, spelt out for each entry of x; left empty if it is the unit cube.
        copies = LANES if self.corner.any() or (self.sides != 1).any() else 0
        corner, sides = np.tile(self.corner, copies), np.tile(self.sides, copies)
        beyond = np.empty(SLICE)
        space = x, x.ravel(), corner, sides, _aligned(LANES), beyond
        low, high = limits or (np.inf, -np.inf)
        total, squares, found = 0.0, 0.0, []
        with self.f.kernels() as kernels:
            for start in range(0, size, SLICE):
                more = kernels.reduce(
                    lanes, min(SLICE, size - start), space, origin, low, high
                )
                total, squares = total + more[0], squares + more[1]
                found.append(beyond[: more[2]].copy())
        if not (total == squares == 0 or ORDINARY**-2 < squares < ORDINARY**2):
            return None
        scatter = max(squares - total * total / size, 0.0)
        moments = Moments(size, origin + total / size, scatter)
        return Summary(
            moments, (Extremes.of(np.concatenate(found), limits),), False, origin
        )

    def estimate(self, summary: Summary) -> Estimate:
        """Return the plain mean; the probe is only an origin here."""
        return super().estimate(summary._replace(probe=None))
