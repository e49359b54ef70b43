"""What an exercise's grader is written with.

A grader takes the reader's answer and a generator, and returns if the answer is
right. Otherwise one of the ``require`` functions stops it with a reason that the
reader can act on. Their argument `what` names the thing under test, as in
``"your draws for p = 0.3"``. The statistical ones share the tests, and so the
false-alarm rate, of `mclib.course.verify`.
"""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclib._engine import Estimate
from mclib.course import _evidence

__all__ = [
    "as_array",
    "as_number",
    "grader",
    "require",
    "require_close",
    "require_covariance",
    "require_estimate",
    "require_law",
    "require_mean",
    "require_proportion",
    "require_variance",
    "used_more_than",
]

Grader = Callable[[Any, np.random.Generator], None]

GRADERS: dict[str, Grader] = {}


class WrongAnswer(Exception):
    """Carries the reason why an answer is not right."""


def grader(label: str) -> Callable[[Grader], Grader]:
    """Register the decorated function as the grader of the exercise `label`."""

    def register(function: Grader) -> Grader:
        known = GRADERS.setdefault(label, function)
        if (known.__module__, known.__name__) != (
            function.__module__,
            function.__name__,
        ):
            raise ValueError(f"{label!r} already has a grader, in {known.__module__}")
        GRADERS[label] = function
        return function

    return register


def require(condition: Any, reason: str) -> None:
    """Reject the answer with `reason` unless `condition` holds everywhere."""
    if not np.all(condition):
        raise WrongAnswer(reason)


def as_array(
    value: Any, shape: int | tuple[int, ...] | None = None, what: str = "your answer"
) -> NDArray[np.float64]:
    """Return `value` as finite floats of the given shape, or reject it."""
    array = _floats(value, what)
    wanted = (shape,) if isinstance(shape, int) else shape
    if wanted is not None and array.shape != wanted:
        needed = f"an array of shape {wanted}" if wanted else "one number"
        raise WrongAnswer(f"{what} should be {needed}, not {describe(value)}")
    require(np.isfinite(array), f"{what} should be finite, but NaN or infinity appears")
    return array


def as_number(value: Any, what: str = "your answer") -> float:
    """Return `value` as one finite float, or reject it."""
    return float(as_array(value, (), what))


def require_close(
    actual: Any,
    expected: ArrayLike,
    what: str = "your answer",
    *,
    rtol: float = 1e-6,
    atol: float = 1e-12,
    hint: str = "",
) -> None:
    """Require a number or an array to match, without giving the right value away."""
    array, target = _floats(actual, what), np.asarray(expected, dtype=float)
    if target.ndim and array.shape != target.shape:
        as_array(actual, target.shape, what)
    if _evidence.close(array, target, rtol, atol).passed:
        return
    require(array.size, f"{what} is empty")
    array, target = (x.ravel() for x in np.broadcast_arrays(array, target))
    j = np.argmin(np.isclose(array, target, rtol=rtol, atol=atol))
    fault = "too large" if array[j] > target[j] else "too small"
    fault = "not a number" if np.isnan(array[j]) else fault
    where = f" at entry {j}" if array.size > 1 else ""
    raise WrongAnswer(_with_hint(f"{what}: {array[j]:.7g}{where} is {fault}", hint))


def require_estimate(
    found: Any,
    exact: float | Estimate,
    what: str = "your estimate",
    *,
    slack: float = 0.0,
    hint: str = "",
) -> None:
    """Require an `Estimate` whose error bar reaches `exact`."""
    if not isinstance(found, Estimate):
        raise WrongAnswer(f"{what} should be an Estimate, not {describe(found)}")
    _judge(_evidence.estimate(found, exact, slack), f"{what} is off", hint)


def require_mean(
    samples: Any, exact: ArrayLike, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent draws to have the mean `exact`."""
    verdict = _evidence.mean(_draws(samples, what), exact)
    _judge(verdict, f"the mean of {what} is off", hint)


def require_variance(
    samples: Any, exact: ArrayLike, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent draws to have the variance `exact`."""
    verdict = _evidence.variance(_draws(samples, what), exact)
    _judge(verdict, f"the variance of {what} is off", hint)


def require_covariance(
    samples: Any, exact: ArrayLike, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent rows to have the covariance matrix `exact`."""
    verdict = _evidence.covariance(_draws(samples, what), exact)
    _judge(verdict, f"the covariance of {what} is off", hint)


def require_law(
    samples: Any, law: Any, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent draws to follow a frozen SciPy law or a cdf."""
    verdict = _evidence.law(_draws(samples, what), law)
    _judge(verdict, f"the law of {what} is off", hint)


def require_proportion(
    hits: float, n: int, p: float, what: str = "the proportion", *, hint: str = ""
) -> None:
    """Require `hits` successes in `n` trials to fit the probability `p`."""
    _judge(_evidence.proportion(hits, n, p), f"{what} is off", hint)


def used_more_than(limit: int, before: Any, rng: np.random.Generator) -> bool:
    """Tell whether `rng` has gone over `limit` words past the state `before`."""
    replay = type(rng.bit_generator)()
    replay.state = before
    return rng.bit_generator.random_raw() not in replay.random_raw(limit + 1)


def describe(value: Any) -> str:
    """Name a value briefly, for a message to the reader."""
    if isinstance(value, np.ndarray | np.generic):
        return f"an array of shape {value.shape}" if value.ndim else str(value)
    if isinstance(value, np.random.Generator):
        return "rng"
    return "a function" if callable(value) else reprlib.repr(value)


def _floats(value: Any, what: str) -> NDArray[np.float64]:
    require(value is not None, f"{what} is None: is a return statement missing?")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO":
            return array.astype(float)
    except (TypeError, ValueError):
        pass
    raise WrongAnswer(f"{what} should be numeric, not {describe(value)}")


def _draws(samples: Any, what: str) -> NDArray[np.float64]:
    array = as_array(samples, None, what)
    require(array.size > 1, f"{what} should be many values, not {describe(samples)}")
    return array


def _judge(verdict: _evidence.Verdict, fault: str, hint: str) -> None:
    require(verdict.passed, _with_hint(f"{fault}: {verdict.detail}", hint))


def _with_hint(reason: str, hint: str) -> str:
    return f"{reason}. {hint}" if hint else reason
