"""Notice an answer that calls the very routine which its exercise asks to build.

The answer's code is read, with that of the reader's functions which it names. This
is a reminder to an honest reader; it would not stop one who set out to hide the call.
"""

import contextlib
import dis
import functools
import inspect
import pkgutil
import sys
from collections.abc import Iterator, Sequence
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {
    "mclib",
    "numpy",
    "scipy",
    "sympy",
    "matplotlib",
    *sys.stdlib_module_names,
}
_UNKNOWN = object()  # a local variable, or the result of a call


def used(answer: Any, routines: Sequence[str]) -> str:
    """Return the first of `routines` that `answer` uses, or an empty string."""
    mentions = list(_mentions(answer, set())) if routines else []
    for routine in routines:
        if routine.startswith("rng."):
            method = routine.removeprefix("rng.")
            if any(_is_draw(method, *mention) for mention in mentions):
                return routine
            continue
        target = pkgutil.resolve_name(routine)
        for _, name, thing in mentions:
            if _is_part_of(target, thing):
                return f"{name} from {routine}" if inspect.ismodule(target) else routine
    return ""


def _is_draw(method: str, owner: Any, name: str, thing: Any) -> bool:
    generators = np.random.Generator | np.random.RandomState
    if isinstance(getattr(thing, "__self__", None), generators):
        return bool(thing.__name__ == method)
    return name == method and owner is _UNKNOWN


def _is_part_of(target: Any, thing: Any) -> bool:
    if inspect.ismodule(thing):
        return False
    thing = getattr(thing, "__self__", thing) if inspect.ismethod(thing) else thing
    if inspect.ismodule(target):
        home = f"{getattr(thing, '__module__', '')}."
        return home.startswith(f"{target.__name__}.")
    # A frozen SciPy law holds a copy of its family.
    frozen = hasattr(target, "rvs") and type(getattr(thing, "dist", 0)) is type(target)
    return thing is target or frozen


def _mentions(thing: Any, seen: set[int]) -> Iterator[tuple[Any, str, Any]]:
    """Yield (owner, name, object) for `thing` and for whatever its code refers to."""
    if id(thing) in seen:
        return
    seen.add(id(thing))
    yield None, str(getattr(thing, "__name__", "a routine")), thing
    if isinstance(thing, functools.partial | np.vectorize):
        inner = thing.pyfunc if isinstance(thing, np.vectorize) else thing.func
        yield from _mentions(inner, seen)
    elif isinstance(thing, FunctionType) and _is_the_readers(thing):
        scope = dict(thing.__globals__)
        for name, cell in zip(thing.__code__.co_freevars, thing.__closure__ or ()):
            with contextlib.suppress(ValueError):  # not assigned yet
                scope[name] = cell.cell_contents
        for owner, name, found in _lookups(thing.__code__, scope):
            yield owner, name, found
            if found is not _UNKNOWN:
                yield from _mentions(found, seen)


def _is_the_readers(function: FunctionType) -> bool:
    return (function.__module__ or "").partition(".")[0] not in _LIBRARIES


def _lookups(code: CodeType, scope: dict[str, Any]) -> Iterator[tuple[Any, str, Any]]:
    """Follow each dotted name in `code` as far as it is known without running it."""
    own = {*code.co_varnames, *code.co_cellvars}
    scope = {name: value for name, value in scope.items() if name not in own}
    current: Any = _UNKNOWN
    module: ModuleType | None = None
    for step in dis.get_instructions(code):
        name, owner = step.argval, None
        if step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            owner = current
            known = inspect.ismodule(owner)
            current = getattr(owner, name, _UNKNOWN) if known else _UNKNOWN
            owner = owner if known else _UNKNOWN
        elif step.opname.startswith(("LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST")):
            name = name[-1] if isinstance(name, tuple) else name
            current = scope.get(name, _UNKNOWN)
        elif step.opname == "IMPORT_NAME":
            module = sys.modules.get(name)
            current = sys.modules.get(name.partition(".")[0], _UNKNOWN)
        elif step.opname == "IMPORT_FROM":
            current = getattr(module, name, _UNKNOWN)
        else:
            if step.opname in ("STORE_FAST", "STORE_DEREF") and current is not _UNKNOWN:
                scope[name] = current
            current = current if step.opname == "EXTENDED_ARG" else _UNKNOWN
            continue
        yield owner, name, current
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _lookups(constant, scope)
