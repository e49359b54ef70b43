"""Proofs as code: checks that print what they found, or raise `AssertionError`.

Every check takes the claim, in words, as its first argument, and none passes on NaN.

The statistical checks (`estimate`, `mean`, `variance`, `covariance`, `proportion`,
`law` and `frequencies`) are set to reject a true claim once in ten million runs,
which for a large sample is 5.3 standard errors. The whole book can then make
thousands of them and still pass under any seed. The rate is guaranteed for
`proportion` and `law`. The others rest on the central limit theorem, so they need
independent draws, finite moments, and a sample that has seen its law's tail.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._engine import Estimate, ReliabilityWarning
from mclib._types import Function, Law
from mclib.course import _evidence
from mclib.course._evidence import Verdict

__all__ = [
    "close",
    "covariance",
    "estimate",
    "fails",
    "frequencies",
    "identity",
    "law",
    "mean",
    "proportion",
    "raises",
    "slope",
    "that",
    "variance",
    "warns",
]


def that(claim: str, condition: ArrayLike) -> None:
    """Check that a condition, or every entry of an array of them, is true.

    Examples
    --------
    >>> that("squares are not negative", np.arange(-3, 4) ** 2 >= 0)
    ✓ squares are not negative
    """
    truth = np.asarray(condition)
    if truth.dtype == object and all(v in (True, False) for v in truth.flat):
        truth = truth.astype(bool)  # SymPy's true and false
    if truth.dtype != bool or truth.size == 0:
        raise TypeError(f"condition must be one or more booleans, got {condition!r}")
    _report(claim, Verdict(bool(truth.all()), "" if truth.all() else "this is false"))


def close(
    claim: str,
    actual: ArrayLike,
    expected: ArrayLike,
    rtol: float = 1e-9,
    atol: float = 0.0,
) -> None:
    """Check that ``|actual - expected| <= atol + rtol * |expected|`` everywhere.

    Examples
    --------
    >>> close("the tenths add up", 0.1 + 0.2, 0.3)
    ✓ the tenths add up: 0.3 against 0.3
    """
    _report(claim, _evidence.close(actual, expected, rtol, atol))


def identity(claim: str, lhs: object, rhs: object) -> None:
    """Check that SymPy can reduce ``lhs - rhs``, a scalar or a matrix, to zero.

    Examples
    --------
    >>> from sympy.abc import p
    >>> identity("a coin's variance", p - p**2, p * (1 - p))
    ✓ a coin's variance: the difference simplifies to 0
    """
    import sympy

    difference = sympy.simplify(sympy.sympify(lhs) - sympy.sympify(rhs))
    entries = list(difference) if hasattr(difference, "shape") else [difference]
    passed = all(entry.is_zero for entry in entries)
    shown = 0 if passed else difference
    _report(claim, Verdict(passed, f"the difference simplifies to {shown}"))


def estimate(
    claim: str, estimate: Estimate, exact: ArrayLike | Estimate, slack: float = 0.0
) -> None:
    """Check an `Estimate` against a number or another, independent, `Estimate`.

    The limit is Student's, on the estimate's own degrees of freedom. `slack` allows
    for a known bias, or for the rounding of a published figure. Several means need
    as many exact values.

    Examples
    --------
    >>> estimate("π", Estimate(3.139, 0.002, 10**5), np.pi)
    ✓ π: 3.1390 ± 0.0020 against 3.141593, 1.3 standard errors off (limit 5.3)
    """
    _report(claim, _evidence.estimate(estimate, exact, slack))


def mean(claim: str, samples: ArrayLike, exact: ArrayLike) -> None:
    """Check the mean of independent draws, shape (n,) or (n, d), allowing for skew.

    Examples
    --------
    >>> mean("E[U] = 1/2", np.random.default_rng(1).random(1000), 1 / 2)
    ✓ E[U] = 1/2: ... against 0.5, ...
    """
    _report(claim, _evidence.mean(samples, exact))


def variance(claim: str, samples: ArrayLike, exact: ArrayLike) -> None:
    """Check the variance of independent draws, shape (n,) or (n, d).

    Examples
    --------
    >>> variance("Var U = 1/12", np.random.default_rng(1).random(1000), 1 / 12)
    ✓ Var U = 1/12: ... against 0.08333333, ...
    """
    _report(claim, _evidence.variance(samples, exact))


def covariance(claim: str, samples: ArrayLike, exact: ArrayLike) -> None:
    """Check the covariance matrix of independent draws, shape (n, d).

    Examples
    --------
    >>> z = np.random.default_rng(1).standard_normal((1000, 2))
    >>> covariance("uncorrelated", z, np.eye(2))
    ✓ uncorrelated: the worst of 3 is ...
    """
    _report(claim, _evidence.covariance(samples, exact))


def proportion(claim: str, hits: float, n: int, p: float) -> None:
    """Check that `hits` successes in `n` trials fit the probability `p`.

    Examples
    --------
    >>> proportion("a fair coin", 48, 100, 0.5)
    ✓ a fair coin: 48 of 100 is 0.48, against 0.5, p-value 0.76 (limit 1e-07)
    """
    _report(claim, _evidence.proportion(hits, n, p))


def law(claim: str, samples: ArrayLike, exact: Function | Law) -> None:
    """Check independent draws against a SciPy law or a cdf, discrete or not.

    Examples
    --------
    >>> law("U² has cdf √x", np.random.default_rng(1).random(1000) ** 2, np.sqrt)
    ✓ U² has cdf √x: 1,000 draws, largest gap between the cdfs ... (limit 0.092)
    """
    _report(claim, _evidence.law(samples, exact))


def frequencies(claim: str, counts: ArrayLike, probs: ArrayLike) -> None:
    """Check counts of independent draws against probabilities that sum to 1.

    The p-value is the likelihood-ratio test's, on all the cells together. Each cell
    is also tested by itself, and named if it fails.

    Examples
    --------
    >>> frequencies("a fair die", [95, 104, 99, 110, 92, 100], [1 / 6] * 6)
    ✓ a fair die: 600 draws in 6 cells, ...
    """
    _report(claim, _evidence.frequencies(counts, probs))


def slope(
    claim: str, x: ArrayLike, y: ArrayLike, expected: float, within: float = 0.1
) -> float:
    """Check the least-squares slope of log `y` against log `x`, and return it.

    Examples
    --------
    >>> _ = slope("a square root", [1, 4, 16], [1, 2, 4], 0.5, within=0.01)
    ✓ a square root: slope 0.500 against 0.5 ± 0.01
    """
    within = _arguments.real("within", within, above=0)
    xs, ys = _arguments.floats("x", x, above=0), np.asarray(y, dtype=float)
    if xs.ndim != 1 or xs.shape != ys.shape or len(np.unique(xs)) < 2:
        raise ValueError(f"x and y must list two or more points, got {x!r} and {y!r}")
    if not (np.isfinite(ys) & (ys > 0)).all():
        _report(claim, Verdict(False, f"y must be positive and finite, got {ys}"))
    fitted = float(np.polyfit(np.log(xs), np.log(ys), 1)[0])
    detail = f"slope {fitted:.3f} against {expected:.4g} ± {within:g}"
    _report(claim, Verdict(abs(fitted - expected) <= within, detail))
    return fitted


@contextmanager
def fails(claim: str) -> Iterator[None]:
    """Require a check inside the block to fail; the block ends at the first that does.

    Examples
    --------
    >>> with fails("22/7 is not π"):
    ...     close("22/7 = π", 22 / 7, np.pi)
    ✓ 22/7 is not π
      rejected, as it should be: 22/7 = π: 3.142857 against 3.141593
    """
    try:
        yield
    except AssertionError as error:
        print(f"✓ {claim}\n  rejected, as it should be: {error}")
    else:
        raise AssertionError(f"{claim}: the checks should have failed, but passed")


@contextmanager
def warns(match: str = "") -> Iterator[None]:
    """Require the block to issue a `ReliabilityWarning` that contains `match`.

    Examples
    --------
    >>> with warns():
    ...     _ = Estimate(0.0, 0.1, 10).with_warning("too few draws")
    ✓ ReliabilityWarning: too few draws
    """
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        yield
    messages = []
    for each in caught:
        if issubclass(each.category, ReliabilityWarning):
            messages.append(str(each.message))
        else:
            warnings.warn_explicit(
                each.message, each.category, each.filename, each.lineno
            )
    if not any(match in message for message in messages):
        about = f" about {match!r}" if match else ""
        raise AssertionError(f"expected a ReliabilityWarning{about}, got {messages}")
    distinct = list(dict.fromkeys(messages))
    for message in distinct[:3]:
        print(f"✓ ReliabilityWarning: {message}")
    if len(distinct) > 3:
        print(f"  and {len(distinct) - 3} more")


@contextmanager
def raises(kind: type[Exception], match: str = "") -> Iterator[None]:
    """Require the block to raise `kind`, with a message that contains `match`.

    Examples
    --------
    >>> with raises(ValueError):
    ...     Estimate(1.0, -1.0, 10)
    ✓ ValueError: stderr must be ...
    """
    try:
        yield
    except kind as error:
        if match not in str(error):
            raise AssertionError(f"expected {match!r} in the error: {error}") from error
        print(f"✓ {type(error).__name__}: {error}")
    else:
        raise AssertionError(f"expected {kind.__name__}, but nothing was raised")


def _report(claim: str, verdict: Verdict) -> None:
    if not isinstance(claim, str):
        raise TypeError(f"claim must be a string that states it, got {claim!r}")
    line = f"{claim}: {verdict.detail}" if verdict.detail else claim
    if not verdict.passed:
        raise AssertionError(line)
    print(f"✓ {line}")
