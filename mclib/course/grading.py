"""What an exercise's grader is written with.

A grader takes the reader's answer and a generator, and returns if the answer is
right. Otherwise one of the ``require`` functions stops it with a reason that the
reader can act on. Their argument `what` names the thing under test, as in
``"your draws for p = 0.3"``. The statistical ones share the tests, and so the
false-alarm rate, of `mclib.course.verify`.
"""

import reprlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mclib._engine import Estimate
from mclib.course import _evidence, _independence

__all__ = [
    "as_array",
    "as_number",
    "draws",
    "grader",
    "require",
    "require_close",
    "require_covariance",
    "require_estimate",
    "require_law",
    "require_mean",
    "require_proportion",
    "require_unbiased",
    "require_variance",
    "used_more_than",
]

Grader = Callable[[Any, np.random.Generator], None]

WHOLE = ""  # the name of the only part, when an answer is judged as a whole
_FURTHER_CALLS = 64
_MOST_DOUBLINGS = 4


class Rule(NamedTuple):
    """How one part of an exercise is judged."""

    judge: Grader
    ready_made: tuple[str, ...] = ()


GRADERS: dict[str, dict[str, Rule]] = {}


class WrongAnswer(Exception):
    """Carries the reason why an answer is not right."""


def grader(
    label: str, *, part: str = WHOLE, ready_made: Sequence[str] = ()
) -> Callable[[Grader], Grader]:
    """Register the decorated function as the grader of an exercise, or of one part.

    Parameters
    ----------
    label : str
        The exercise's label.
    part : str, optional
        The key of the entry to judge, when the answer is a dict. The function is
        given the whole dict. Parts are judged apart, in the order of registration.
    ready_made : sequence of str, optional
        What the reader is to build, and so may not call: methods of a generator,
        as ``"rng.geometric"``, and routines or whole packages by their full names,
        as ``"scipy.stats.geom"`` and ``"mclib.sampling"``.

    Examples
    --------
    >>> from mclib.course import check
    >>> @grader("ex-example-die", part="mean")
    ... def die_mean(answer, rng):
    ...     require_close(answer["mean"], 3.5, "your mean", hint="Average 1 to 6.")
    >>> check("ex-example-die", {"mean": 3})
    ✗ ex-example-die: 0 of 1 parts right
      ✗ mean: your mean: 3 is too small. Average 1 to 6.
    """
    routines = (ready_made,) if isinstance(ready_made, str) else tuple(ready_made)

    def register(function: Grader) -> Grader:
        rules = GRADERS.setdefault(label, {})
        for name, (known, _) in rules.items():
            again = name == part and _origin(known) == _origin(function)
            if not again and (name == part or WHOLE in (name, part)):
                raise ValueError(
                    f"{label!r} already has a grader, in {known.__module__}"
                )
        rules[part] = Rule(function, routines)
        return function

    return register


def draws(
    sampler: Callable[[int], Any],
    size: int,
    what: str = "your draws",
    *,
    shape: int | tuple[int, ...] = (),
) -> NDArray[np.float64]:
    """Return ``sampler(size)`` as floats, or reject it unless it is independent draws.

    Draws that are constant, repeated, sorted, grouped, shrunk toward their mean or
    the same on every call are rejected. To see this, `sampler` is also called 64
    times for 64 draws or fewer. For a rare event, `size` must give 25 hits or more.

    Parameters
    ----------
    sampler : callable
        Takes a number of draws, and calls the reader's function for that many.
    size : int
        The number of draws wanted.
    what : str
        Their name, for messages.
    shape : int or tuple of int
        The shape of one draw, if it is not a number.

    Returns
    -------
    ndarray, shape (size, *shape)

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> draws(rng.random, 1000).shape
    (1000,)
    >>> draws(lambda n: np.sort(rng.random(n)), 1000)
    Traceback (most recent call last):
    mclib.course.grading.WrongAnswer: your draws are sorted, ...
    """
    each = (shape,) if isinstance(shape, int) else shape
    sample = as_array(sampler(size), (size, *each), what)
    few = 64 if size >= 2000 else 16
    calls = [as_array(sampler(few), (few, *each), what) for _ in range(_FURTHER_CALLS)]
    fault = _independence.fault(
        sample.reshape(size, -1), np.reshape(calls, (_FURTHER_CALLS, few, -1))
    )
    require(not fault, f"{what} {fault}")
    return sample


def require_unbiased(
    sampler: Callable[[int], Any],
    exact: float,
    size: int,
    what: str = "your draws",
    *,
    slack: float = 0.0,
    hint: str = "",
) -> NDArray[np.float64]:
    """Require independent draws with the mean `exact`, and return `size` of them.

    One sample would let a bias of five standard errors pass half the time. So the
    sample is doubled, up to four times, until a bias that its first error bar would
    show, of three or four standard errors, is either certain or ruled out.

    Parameters
    ----------
    sampler, size, what
        As for `draws`.
    exact : float
        The right mean.
    slack : float
        How far `exact` may itself be from the truth, or the bias that is allowed.
    hint : str
        The likely mistake, added to the reason.

    Returns
    -------
    ndarray, shape (size,)

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> require_unbiased(rng.random, 0.5, 1000).shape
    (1000,)
    """
    x = first = draws(sampler, size, what)
    for doublings in range(_MOST_DOUBLINGS + 1):
        if doublings:
            more = [as_array(sampler(size), size, what) for _ in range(len(x) // size)]
            x = np.concatenate([x, *more])
        nearest = np.clip(x.mean(), exact - slack, exact + slack)
        require_mean(x, nearest, what, hint=hint)
        largest_bias = abs(x.mean() - nearest) + 3 * x.std() / np.sqrt(len(x))
        if largest_bias <= 4 * x.std() / np.sqrt(size):
            break
    return first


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
    require(
        not _is_rounded(array, target),
        f"{what} is right as far as it goes, but it is rounded: give the formula or "
        "the computed value, with all its digits",
    )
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
    _judge_draws(verdict, samples, "mean", what, hint)


def require_variance(
    samples: Any, exact: ArrayLike, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent draws to have the variance `exact`."""
    verdict = _evidence.variance(_draws(samples, what), exact)
    _judge_draws(verdict, samples, "variance", what, hint)


def require_covariance(
    samples: Any, exact: ArrayLike, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent rows to have the covariance matrix `exact`."""
    verdict = _evidence.covariance(_draws(samples, what), exact)
    _judge_draws(verdict, samples, "covariance", what, hint)


def require_law(
    samples: Any, law: Any, what: str = "your draws", *, hint: str = ""
) -> None:
    """Require independent draws to follow a frozen SciPy law or a cdf."""
    verdict = _evidence.law(_draws(samples, what), law)
    _judge_draws(verdict, samples, "law", what, hint)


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


def _is_rounded(array: NDArray[np.float64], target: NDArray[np.float64]) -> bool:
    """Tell whether `array` is `target` rounded, to three digits or more."""
    near = np.allclose(array, target, rtol=5e-3, atol=0)
    return near and any(
        np.allclose(array, target.round(decimals), rtol=1e-13, atol=0)
        for decimals in range(20)
    )


def _origin(function: Grader) -> tuple[str, str]:
    return function.__module__, function.__name__


def _judge(verdict: _evidence.Verdict, fault: str, hint: str) -> None:
    require(verdict.passed, _with_hint(f"{fault}: {verdict.detail}", hint))


def _judge_draws(
    verdict: _evidence.Verdict, samples: Any, quantity: str, what: str, hint: str
) -> None:
    fault = f"the {quantity} of {what} is off"
    if not verdict.passed:
        spread = np.ptp(_floats(samples, what), axis=0)
        require(spread.any(), f"{fault}: the draws {_independence.ALL_EQUAL}")
    _judge(verdict, fault, hint)


def _with_hint(reason: str, hint: str) -> str:
    return f"{reason}. {hint}" if hint else reason
