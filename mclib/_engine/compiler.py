"""Compiling a user's function with Numba, once for each state of it (chapter 21).

Numba treats the globals that a function reads as constants, so a compiled function
goes stale when one of them changes. Here compiled code is filed under everything that
it depends on, and looked up afresh before each block of work.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias, TypeVar

import numpy as np

try:
    import numba

    from mclib._engine.powers import CheckedPowers
except ImportError as error:
    raise ImportError(
        "jit=True needs Numba, the extra mclib[jit]: pip install numba. "
        "Without jit=True, mclib needs nothing more."
    ) from error

__all__ = ["Compiled", "built", "machine_code", "numba"]

T = TypeVar("T")
Compiled: TypeAlias = Callable[..., Any]

_LIBRARIES = {"numba", "numpy", "scipy", "mclib", *sys.stdlib_module_names}
_MOST_KEPT = 64
_cache: dict[Hashable, Any] = {}


def machine_code(f: Callable[..., T], **options: object) -> Callable[..., T]:
    """Compile `f` at its first call, to code that lets other threads run."""
    compiled: Callable[..., T] = numba.njit(nogil=True, **options)(f)
    return compiled


@contextmanager
def built(
    name: str,
    f: Callable[..., object],
    build: Callable[[Compiled], T],
    **options: object,
) -> Iterator[T]:
    """Give ``build(compiled f)``, and explain a failure to compile inside the block."""
    if not isinstance(getattr(f, "py_func", f), FunctionType):
        raise TypeError(f"with jit=True, {name} must be a def or a lambda, got {f!r}")
    key = build, _fingerprint(f, (), [])
    if (kernels := _cache.get(key)) is None:
        if len(_cache) >= _MOST_KEPT:
            _cache.clear()
        kernels = _cache[key] = build(_frozen(f, (), {}, options))
    try:
        yield kernels
    except (
        numba.core.errors.NumbaError,
        numba.core.errors.UnsupportedBytecodeError,
    ) as error:
        raise TypeError(
            f"Numba cannot compile {name}. Keep to numbers, arrays, loops, math, NumPy "
            "and functions of your own, without SciPy, pandas, classes or global lists "
            f"and dicts; or leave out jit=True. Numba says:\n{error}"
        ) from None


def _is_own(value: object) -> bool:
    """Tell the user's functions and modules from those that Numba knows or refuses."""
    if not isinstance(value, FunctionType | ModuleType):
        return False
    home = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return home == "__main__" or (home or "").split(".")[0] not in _LIBRARIES


def _names(code: CodeType) -> tuple[str, ...]:
    """Return the globals and attributes that some code, or code within it, names."""
    inner = (_names(c) for c in code.co_consts if isinstance(c, CodeType))
    return sum(inner, code.co_names)


def _instructions(code: CodeType) -> Hashable:
    """Return what some code does, without the place where it was written."""
    constants = (
        _instructions(c) if isinstance(c, CodeType) else repr(c) for c in code.co_consts
    )
    return code.co_code, code.co_names, code.co_argcount, *constants


def _fingerprint(value: Any, names: tuple[str, ...], seen: list[object]) -> Hashable:
    """Return something that changes if `value`, or anything that it reads, does."""
    value = value.py_func if numba.extending.is_jitted(value) else value
    if not _is_own(value):
        try:
            return hashlib.sha256(pickle.dumps(value)).digest()
        except (pickle.PicklingError, TypeError, AttributeError):
            return id(value)  # a library's module, or something Numba will refuse
    if (value, names) in seen:  # a function that calls itself
        return seen.index((value, names))
    seen.append((value, names))
    if isinstance(value, ModuleType):
        code, read = None, [vars(value)[name] for name in names if name in vars(value)]
    else:
        code, names = _instructions(value.__code__), _names(value.__code__)
        scope = value.__globals__
        read = [scope[name] for name in names if name in scope]
        read += [cell.cell_contents for cell in value.__closure__ or ()]
        read += value.__defaults__ or ()
    return code, *(_fingerprint(item, names, seen) for item in read)


def _frozen(
    value: Any,
    names: tuple[str, ...],
    done: dict[Hashable, Any],
    options: dict[str, object],
) -> Any:
    """Return a private copy of `value`, with the user's functions in it compiled."""
    value = value.py_func if numba.extending.is_jitted(value) else value
    if not _is_own(value):
        return value.copy() if isinstance(value, np.ndarray) else value
    key = (value, names) if isinstance(value, ModuleType) else value
    if key in done:
        return done[key]
    if isinstance(value, ModuleType):
        done[key] = ModuleType(value.__name__)
        source, scope = vars(value), vars(done[key])
    else:
        source, scope, names = (
            value.__globals__,
            {"__name__": value.__module__},
            _names(value.__code__),
        )
        cells = tuple(CellType() for _ in value.__closure__ or ())
        copy = FunctionType(value.__code__, scope, None, value.__defaults__, cells)
        checks = {"boundscheck": True, "pipeline_class": CheckedPowers}
        done[key] = machine_code(copy, fastmath=False, **checks, **options)
        for cell, original in zip(cells, value.__closure__ or (), strict=True):
            cell.cell_contents = _frozen(original.cell_contents, names, done, options)
    for name in source.keys() & names:
        scope[name] = _frozen(source[name], names, done, options)
    return done[key]
