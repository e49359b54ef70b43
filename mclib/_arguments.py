"""Argument checks. Each returns a clean value or raises an error that names it."""

import math
import numbers
import os
import reprlib
import sys
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclib._types import Floats, Ints, Seed, Size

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
    value: object,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    finite: bool = True,
    ndim: int | None = None,
) -> Floats:
    """Return real numbers within the limits, never NaN. Do not write to the result."""
    array = real_array(value)
    if array is None:
        raise TypeError(
            f"{name} must hold real numbers, got {reprlib.repr(value)}"
            + complex_advice(value)
        )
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


def real_array(value: Any) -> Floats | None:
    """Return `value` as floats, or None if it holds anything but real numbers."""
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


def complex_advice(value: object) -> str:
    """Return, for complex numbers, the end of an error that says what to do."""
    first = value[0] if isinstance(value, list | tuple) and value else value
    if isinstance(first, complex | np.ndarray | np.generic) and np.iscomplexobj(first):
        return "; split a complex z into two means: np.column_stack([z.real, z.imag])"
    return ""


def real(name: str, value: object, **limits: Any) -> float:
    """Return one real number; `limits` are the keywords of `floats`."""
    return float(floats(name, value, ndim=0, **limits))


def whole_numbers(name: str, value: ArrayLike, minimum: int) -> Ints:
    """Return an array of whole numbers, small enough to be exact as floats."""
    array = floats(name, value, at_least=minimum, below=2.0**53)
    if (array % 1).any():
        culprit = array[array % 1 > 0].flat[0]
        raise ValueError(f"{name} must be a whole number, got {culprit}")
    return array.astype(np.int64)


def square_matrix(name: str, value: object) -> Floats:
    """Return a non-empty square matrix."""
    matrix = floats(name, value, ndim=2)
    if matrix.size == 0 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, got shape {matrix.shape}")
    return matrix


def choice(name: str, value: object, allowed: Collection[str]) -> str:
    """Return `value` if it is one of the allowed names."""
    if not isinstance(value, str) or value not in allowed:
        names = ", ".join(map(repr, allowed))
        raise ValueError(f"{name} must be one of {names}, got {value!r}")
    return value


def function(name: str, value: object) -> None:
    """Refuse what cannot be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, got {reprlib.repr(value)}")


def probabilities(name: str, value: object, ndim: int | None = 1) -> Floats:
    """Return probabilities rescaled to sum to 1, forgiving single-precision error."""
    array = floats(name, value, at_least=0, ndim=ndim)
    total = float(array.sum())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"{name} must sum to 1, got a sum of {total:.9g}")
    return array / total


def times(name: str, value: object) -> Floats:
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
    """Refuse an array of floats that would leave no room to work on it."""
    needed = 8 * math.prod(int(length) for length in dimensions)
    if needed > 2**24 and needed > (limit := _memory() / 2):
        raise ValueError(
            f"an array of size {tuple(dimensions)} needs {needed / 2**30:,.1f} GiB, "
            f"and the limit is {limit / 2**30:,.1f} GiB, half of the memory that this "
            "process may use; ask for less at once"
        )


def _memory() -> int:
    """Return the least of the machine's memory, a container's, and a ulimit."""
    if sys.platform == "win32":
        return _ASSUMED_MEMORY
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [
        resource.getrlimit(r)[0] for r in (resource.RLIMIT_AS, resource.RLIMIT_DATA)
    ]
    with suppress(OSError, ValueError):  # no container, or one that says "max"
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limit for limit in limits if limit > 0)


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
