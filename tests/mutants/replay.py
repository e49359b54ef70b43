"""Tell whether a mutant changes an answer, without asking the grader's opinion."""

import contextlib
import copy
import functools

import numpy as np

from mclib import Estimate

_CALLS_KEPT = 12


def recording(function, calls):
    """Return `function`, made to add a copy of its arguments to `calls`."""

    @functools.wraps(function)
    def recorded(*args, **kwargs):
        if len(calls) < 1000:
            with contextlib.suppress(Exception):  # a pool, say, cannot be copied
                calls.append(copy.deepcopy((args, kwargs)))
        return function(*args, **kwargs)

    return recorded


def probes(calls):
    """Return some of the grader's calls, and the same with their numbers moved.

    The second kind shows a change that the grader's own arguments hide, as a mean
    of zero hides the sign in front of it.
    """
    distinct = {
        repr([a for a in args if np.isscalar(a)]): (args, kwargs)
        for args, kwargs in calls
    }
    chosen = (calls[:2] + list(distinct.values()) + calls[-2:])[:_CALLS_KEPT]
    return chosen + [(tuple(map(_moved, args)), kwargs) for args, kwargs in chosen]


def _moved(argument):
    is_real = isinstance(argument, float) or (
        isinstance(argument, np.ndarray) and argument.dtype.kind == "f"
    )
    return 0.93 * argument + 0.01 * (argument == 0) if is_real else argument


def result(function, call):
    """Return what a call gives, or the type of its error."""
    args, kwargs = copy.deepcopy(call)
    try:
        return function(*args, **kwargs)
    except Exception as error:
        return type(error)


def same(a, b):
    """Compare two results, up to rounding."""
    if isinstance(a, Estimate) and isinstance(b, Estimate):
        return same((a.value, a.stderr), (b.value, b.stderr))
    if isinstance(a, dict) and isinstance(b, dict):
        return a.keys() == b.keys() and all(same(a[key], b[key]) for key in a)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and all(map(same, a, b))
    try:
        x, y = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    except (TypeError, ValueError):
        return a is b or (isinstance(a, str) and a == b)
    return x.shape == y.shape and np.allclose(x, y, 1e-10, 0, equal_nan=True)
