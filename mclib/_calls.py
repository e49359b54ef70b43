"""Calling a user's function, and checking what it returns."""

import reprlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from mclib._arguments import complex_advice, real_array
from mclib._types import Array, Floats, Function

T = TypeVar("T")

_REPEAT = "mclib.repeat(one) makes a draw from a function one(rng) of a single value"
_WRAP = (
    "wrap a function of one point as lambda x: [f(point) for point in x], "
    "or pass it to integrate with jit=True"
)
DRAW_USAGE = f"the arguments (size, rng); {_REPEAT}"


def call(name: str, f: Function, points: Array) -> Floats:
    """Return a user's function at each of `points` (first axis), as floats."""
    return evaluate(name, f, points).astype(np.float64, copy=False)


def evaluate(name: str, f: Function, points: Array, *, several: bool = False) -> Array:
    """Return a user's function at each of `points`: floats, or an event's booleans.

    A constant is broadcast, and code written for one number at a time gets an
    error that shows the NumPy spelling. `several` allows a row for each point.
    """
    usage = "one array of points, whose coordinates are x[:, 0], x[:, 1] and so on"
    result = call_raw(name, f, points, usage=usage)
    values = returned(name, result)
    # One number is either a constant or a sum or maximum that forgot its axis.
    if values.ndim == 0 and np.isfinite(values):
        others = (f(points[:1]), f(points[-1:]))
        if any(other != result for other in others):
            raise ValueError(
                f"{name} returned one number for {len(points)} points; give sums "
                f"and maxima an axis, as in np.sum(x, axis=1), or {_WRAP}"
            )
    return keep_event(result, one_each(name, values, len(points), several=several))


def keep_event(result: ArrayLike, values: Floats) -> Array:
    """Return `values` as booleans if `result` was: all true is then not a constant."""
    return values.astype(bool) if np.asarray(result).dtype == bool else values


def call_raw(name: str, f: Callable[..., T], *arguments: object, usage: str = "") -> T:
    """Return ``f(*arguments)``, explaining a failure to take them or to use arrays."""
    try:
        return f(*arguments)
    except (TypeError, ValueError) as error:
        signs = ("to Python scalars", "truth value of an array")
        if not any(sign in str(error) for sign in signs):
            at_the_call = error.__traceback__ and not error.__traceback__.tb_next
            if usage and at_the_call and isinstance(error, TypeError):
                raise TypeError(f"{name} must take {usage}: {error}") from error
            raise
        raise TypeError(
            f"{name} is called on whole arrays: write np.exp(x) for math.exp(x), "
            "np.where(x > 0, a, b) for 'a if x > 0 else b', and np.maximum(x, 0) "
            f"for max(x, 0). Or keep the loop: {_REPEAT if name == 'draw' else _WRAP}"
        ) from error


def one_each(name: str, result: object, size: int, *, several: bool = False) -> Floats:
    """Return a function's result as `size` floats, or rows; broadcast a constant."""
    values = returned(name, result)
    if values.ndim == 0:
        return np.full(size, values)
    if values.shape in ((size,), (size, 1)):
        return values.reshape(size)
    if several and values.ndim == 2 and len(values) == size and values.size:
        return values
    rows = ", or a row of them, as np.column_stack makes," if several else ","
    raise ValueError(
        f"{name} must return one value per point, shape ({size},){rows} but returned "
        f"shape {values.shape}; points are rows, so a first coordinate is x[:, 0]"
    )


def drawn(name: str, result: object, size: int, *, several: bool = False) -> Floats:
    """Return a draw's result as `size` floats. A lone number is a forgotten size."""
    values = returned(name, result)
    if values.ndim == 0:
        raise ValueError(
            f"{name} must return `size` values, shape ({size},), but returned one "
            f"number; pass size on to the generator. Or keep it: {_REPEAT}"
        )
    return one_each(name, values, size, several=several)


def returned(name: str, result: object) -> Floats:
    """Return a function's result as floats, refusing complex numbers and None."""
    values = real_array(result)
    if values is None:
        raise TypeError(
            f"{name} must return real numbers, got {reprlib.repr(result)}"
            + complex_advice(result)
        )
    return values


def require_finite(subject: str, values: Floats, points: Array | None = None) -> None:
    """Refuse NaN and infinity among `values`, saying at which of `points`."""
    good = np.isfinite(values)
    if not good.all():
        first = tuple(np.argwhere(~good)[0])
        what = "NaN" if np.isnan(values[first]) else "infinity"
        where = "" if points is None else f" at {points[first[0]]}"
        raise ValueError(f"{subject} {what}{where}; every value must be finite")


def points(name: str, result: object, size: int) -> Array:
    """Return a draw's result as an array of `size` points of any type and shape."""
    array = np.asarray(result)
    if array.shape[:1] != (size,):
        raise ValueError(
            f"{name} must return {size} points along its first axis, but returned "
            f"shape {array.shape}"
        )
    return array


def pair(name: str, result: object, meaning: str) -> tuple[ArrayLike, ArrayLike]:
    """Return a function's result as the two arrays that `meaning` describes."""
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise TypeError(f"{name} must return {meaning}, got {reprlib.repr(result)}")
    return result[0], result[1]
