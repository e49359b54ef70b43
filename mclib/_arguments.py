"""Argument checks. Each returns a clean value or raises an error that names it."""

import math
import numbers
import os
import reprlib
from collections.abc import Callable, Collection, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Size: TypeAlias = int | Sequence[int] | None
Seed: TypeAlias = (
    int
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)
Draw: TypeAlias = Callable[[int, np.random.Generator], Any]

BELOW_ONE = 1 - 2.0**-53  # the largest float whose normal quantile is finite
_ASSUMED_MEMORY = 2**37  # where the system will not say (Windows)


def count(name: str, value: Any, minimum: int = 1) -> int:
    """Return a whole number of at least `minimum`; 1e6 is one, 10.5 is not."""
    problem = f"{name} must be a whole number of at least {minimum}, got {value!r}"
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(problem)
    if not math.isfinite(value) or value % 1 or value < minimum:
        raise ValueError(problem)
    whole: Any = value  # not through float, which would round a large integer
    return int(whole)


def floats(
    name: str,
    value: Any,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    finite: bool = True,
    ndim: int | None = None,
) -> Floats:
    """Return real numbers within the limits, never NaN. Do not write to the result."""
    array = _real_array(value)
    if array is None:
        raise TypeError(f"{name} must hold real numbers, got {reprlib.repr(value)}")
    if ndim is not None and array.ndim != ndim:
        wanted = "a single number" if ndim == 0 else f"a {ndim}-dimensional array"
        raise ValueError(f"{name} must be {wanted}, got shape {array.shape}")
    good = np.isfinite(array) if finite else ~np.isnan(array)
    rules = ["finite" if finite else "a number"]
    for words, compare, limit in (
        ("at least", np.greater_equal, at_least),
        ("above", np.greater, above),
        ("at most", np.less_equal, at_most),
        ("below", np.less, below),
    ):
        if limit is not None:
            good = good & compare(array, limit)
            rules.append(f"{words} {limit:g}")
    if not good.all():
        culprit = array[~good].flat[0]
        raise ValueError(f"{name} must be {' and '.join(rules)}, got {culprit}")
    return array


def _real_array(value: Any) -> Floats | None:
    if hasattr(value, "mask") and np.ma.is_masked(value):
        return None  # NumPy would drop the mask and keep what it hides
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            # NumPy would read None as NaN and "1" as 1.
            if any(item is None or isinstance(item, str) for item in array.flat):
                return None
        elif array.dtype.kind not in "biuf":
            return None
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        return None


def real(name: str, value: Any, **limits: Any) -> float:
    """Return one real number; `limits` are the keywords of `floats`."""
    return float(floats(name, value, ndim=0, **limits))


def whole_numbers(name: str, value: ArrayLike, minimum: int) -> Ints:
    """Return an array of whole numbers, small enough to be exact as floats."""
    array = floats(name, value, at_least=minimum, below=2.0**53)
    if (array % 1).any():
        culprit = array[array % 1 > 0].flat[0]
        raise ValueError(f"{name} must be a whole number, got {culprit}")
    return array.astype(np.int64)


def square_matrix(name: str, value: Any) -> Floats:
    """Return a non-empty square matrix."""
    matrix = floats(name, value, ndim=2)
    if matrix.size == 0 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    return matrix


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed names."""
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {names}, got {value!r}")
    return value


def function(name: str, value: Any) -> None:
    """Refuse what cannot be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {reprlib.repr(value)}")


def probabilities(name: str, value: Any, ndim: int | None = 1) -> Floats:
    """Return probabilities rescaled to sum to 1, forgiving single-precision error."""
    array = floats(name, value, at_least=0, ndim=ndim)
    total = float(array.sum())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"{name} must sum to 1, got a sum of {total:.9g}")
    return array / total


def times(name: str, value: Any) -> Floats:
    """Return a non-empty, non-negative, strictly increasing sequence of times."""
    array = floats(name, value, at_least=0, ndim=1)
    if array.size == 0 or (np.diff(array) <= 0).any():
        shown = reprlib.repr(array.tolist())
        raise ValueError(f"{name} must be non-empty and strictly increasing: {shown}")
    return array


def shape(size: Size, *parameters: ArrayLike) -> tuple[int, ...]:
    """Return the shape of a sample by NumPy's rules for `size` and broadcasting."""
    shapes = [np.shape(parameter) for parameter in parameters]
    try:
        common = np.broadcast_shapes(*shapes)
    except ValueError:
        raise ValueError(f"parameters of shapes {shapes} do not broadcast") from None
    result = common
    if size is not None:
        lengths: Any = size if np.ndim(size) else [size]
        result = tuple(count("size", length, 0) for length in lengths)
        pairs = zip(common[::-1], result[::-1], strict=False)
        if len(common) > len(result) or any(a not in (1, b) for a, b in pairs):
            raise ValueError(f"size {size} does not fit parameters of shape {common}")
    require_memory(result)
    return result


def require_memory(dimensions: Sequence[int]) -> None:
    """Refuse an array of floats that is larger than the machine's memory."""
    needed = 8 * math.prod(int(length) for length in dimensions)
    try:
        available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        available = _ASSUMED_MEMORY
    if needed > available > 0:
        raise ValueError(
            f"an array of size {tuple(dimensions)} needs {needed / 2**30:,.0f} GiB, "
            "more memory than there is; mclib.estimate averages draws without "
            "storing them"
        )


def generator(rng: Seed) -> np.random.Generator:
    """Return a generator from anything `numpy.random.default_rng` takes."""
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be None, a non-negative integer, a SeedSequence or a "
            f"Generator, got {rng!r}"
        ) from None


def open_uniform(size: int | Sequence[int], rng: np.random.Generator) -> Floats:
    """Return uniforms u with both u and 1 - u strictly inside (0, 1)."""
    u = np.asarray(rng.random(size))
    return u if u.min(initial=1) else np.maximum(u, 2.0**-53, out=u)


def call(name: str, f: Callable[[Any], Any], points: Any) -> Floats:
    """Return a user's function at each of `points` (first axis), as floats."""
    return evaluate(name, f, points).astype(np.float64, copy=False)


def evaluate(name: str, f: Callable[[Any], Any], points: Any) -> NDArray[Any]:
    """Return a user's function at each of `points`: floats, or an event's booleans.

    A constant is broadcast, and code written for one number at a time gets an
    error that shows the NumPy spelling.
    """
    usage = "one array of points, whose coordinates are x[:, 0], x[:, 1] and so on"
    result = call_raw(name, f, points, usage=usage)
    # One number is either a constant or a sum or maximum that forgot its axis.
    if np.ndim(result) == 0 and np.isfinite(returned(name, result)):
        others = (f(points[:1]), f(points[-1:]))
        if any(other != result for other in others):
            raise ValueError(
                f"{name} returned one number for {len(points)} points; give sums "
                "and maxima an axis, as in np.sum(x, axis=1)"
            )
    return keep_event(result, one_each(name, result, len(points)))


def keep_event(result: Any, values: Floats) -> NDArray[Any]:
    """Return `values` as booleans if `result` was: all true is then not a constant."""
    return values.astype(bool) if np.asarray(result).dtype == bool else values


def call_raw(name: str, f: Callable[..., Any], *arguments: Any, usage: str = "") -> Any:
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
            "for max(x, 0)"
        ) from error


def one_each(name: str, result: Any, size: int) -> Floats:
    """Return a function's result as `size` floats, broadcasting a constant."""
    values = returned(name, result)
    if values.ndim == 0:
        return np.full(size, values)
    if values.shape not in ((size,), (size, 1)):
        raise ValueError(
            f"{name} must return one value per point, shape ({size},), "
            f"but returned shape {values.shape}; points are rows, so a first "
            "coordinate is x[:, 0]"
        )
    return values.reshape(size)


def drawn(name: str, result: Any, size: int) -> Floats:
    """Return a draw's result as `size` floats. A lone number is a forgotten size."""
    if np.ndim(result) == 0 and result is not None:
        raise ValueError(
            f"{name} must return `size` values, shape ({size},), but returned one "
            "number; pass size on to the generator"
        )
    return one_each(name, result, size)


def returned(name: str, result: Any) -> Floats:
    """Return a function's result as floats, refusing complex numbers and None."""
    values = _real_array(result)
    if values is None:
        raise TypeError(f"{name} must return real numbers, got {reprlib.repr(result)}")
    return values


def require_finite(subject: str, values: Floats, points: Any = None) -> None:
    """Refuse NaN and infinity among `values`, saying at which of `points`."""
    good = np.isfinite(values)
    if not good.all():
        first = tuple(np.argwhere(~good)[0])
        what = "NaN" if np.isnan(values[first]) else "infinity"
        where = "" if points is None else f" at {points[first[0]]}"
        raise ValueError(f"{subject} {what}{where}; every value must be finite")


def points(name: str, result: Any, size: int) -> NDArray[Any]:
    """Return a draw's result as an array of `size` points of any type and shape."""
    array = np.asarray(result)
    if array.shape[:1] != (size,):
        raise ValueError(
            f"{name} must return {size} points along its first axis, but returned "
            f"shape {array.shape}"
        )
    return array


def pair(name: str, result: Any, meaning: str) -> tuple[Any, Any]:
    """Return a function's result as the two arrays that `meaning` describes."""
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise TypeError(f"{name} must return {meaning}, got {reprlib.repr(result)}")
    return result[0], result[1]
