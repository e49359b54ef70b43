"""The `Estimate`: a number that never travels without its error bar (chapter 1)."""

import html
import math
import re
import sys
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments
from mclib._types import Floats


class ReliabilityWarning(UserWarning):
    """Issued when an error bar should not be trusted.

    Examples
    --------
    >>> import warnings, mclib
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     _ = mclib.summarise([0] * 1000)
    >>> caught[0].category.__name__
    'ReliabilityWarning'
    """


@dataclass(frozen=True, repr=False)
class Estimate:
    """A Monte Carlo estimate with its standard error.

    Several means from one run come as a `JointEstimate`, which is one of these too.

    Attributes
    ----------
    value : float
        The estimate; ``float(estimate)`` gives it too.
    stderr : float
        Its estimated standard deviation.
    n : int
        The number of evaluations spent on it.
    df : float
        Degrees of freedom of `stderr`, for Student's interval.
    warnings : tuple of str
        Reasons to distrust the error bar; empty if none was found.
    details : mapping
        What the method has to add, such as fitted coefficients.

    Examples
    --------
    >>> from mclib import Estimate
    >>> estimate = Estimate(3.14172, 0.00204, 100_000)
    >>> print(estimate)
    3.1417 ± 0.0020 (standard error, n = 100,000)
    >>> [round(end, 3) for end in estimate.ci(0.95)]
    [3.138, 3.146]
    """

    value: float
    stderr: float
    n: int
    df: float = math.inf
    warnings: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def __post_init__(self) -> None:
        """Store plain numbers, and refuse ones that mean nothing."""
        notes: Any = self.warnings
        clean = {
            "value": _arguments.real("value", self.value),
            "stderr": _arguments.real("stderr", self.stderr, at_least=0, finite=False),
            "n": _arguments.count("n", self.n, 0),
            "df": _arguments.real("df", self.df, above=0, finite=False),
            "warnings": (notes,) if isinstance(notes, str) else tuple(notes),
        }
        for name, value in clean.items():
            object.__setattr__(self, name, value)

    def half_width(self, level: float = 0.95) -> float:
        """Return half the length of the confidence interval at `level`."""
        tail = (1 - _arguments.real("level", level, above=0, below=1)) / 2
        return -float(special.stdtrit(self.df, tail)) * self.stderr

    def ci(self, level: float = 0.95) -> tuple[float, float]:
        """Return the ends of Student's confidence interval at `level`."""
        half = self.half_width(level)
        return self.value - half, self.value + half

    def scaled(self, factor: float, shift: float = 0.0) -> "Estimate":
        """Return the estimate of ``factor * mean + shift``."""
        value, stderr = factor * self.value + shift, abs(factor) * self.stderr
        return replace(self, value=value, stderr=stderr)

    def with_warning(self, *messages: str) -> "Estimate":
        """Issue a `ReliabilityWarning` per message; return a copy that keeps them."""
        for message in messages:
            warn(message)
        return replace(self, warnings=self.warnings + messages)

    def __float__(self) -> float:
        """Return the value."""
        return self.value

    def __format__(self, spec: str) -> str:
        """Format the value by `spec`, or the whole estimate if there is none."""
        return format(self.value, spec) if spec else repr(self)

    def __repr__(self) -> str:
        """Show the digits that the error supports, and any warnings."""
        head = f"{self._digits()} (standard error, n = {self.n:,})"
        return "\n".join([head, *(f"  warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        low, high = (self._rounded(end) for end in self.ci())
        notes = "".join(f"<br>Warning: {html.escape(text)}" for text in self.warnings)
        return (
            f'<div class="mclib-estimate"><strong>{self._digits()}</strong> '
            f"(standard error, n = {self.n:,}); 95% interval [{low}, {high}]{notes}"
            "</div>"
        )

    def _digits(self) -> str:
        return f"{self._rounded(self.value)} ± {self._rounded(self.stderr)}"

    def _rounded(self, x: float) -> str:
        """Write `x` down to the second significant digit of the standard error."""
        if not 0 < self.stderr < math.inf:
            return f"{x:.15g}"
        if self.stderr < 1e-14 * abs(self.value):  # beyond the digits of a float
            return f"{x:.1e}" if x == self.stderr else f"{x:.15g}"
        last = int(f"{self.stderr:.1e}".split("e")[1]) - 1
        first = int(f"{max(abs(self.value), self.stderr):e}".split("e")[1])
        if -4 <= first < 9:
            return f"{round(x, -last) + 0.0:.{max(-last, 0)}f}"
        return f"{x / 10.0**first:.{first - last}f}e{first:+03d}" if x else "0"


@dataclass(frozen=True, repr=False, eq=False)
class JointEstimate(Estimate):
    """Several means estimated from the same draws, so that their errors are linked.

    It is a sequence: ``e[i]`` is an `Estimate`, and ``a, b = e`` unpacks it. Each
    interval holds at its level by itself, not all of them at once. For a function of
    the means, such as their difference, use `delta_method`.

    Attributes
    ----------
    value : ndarray, shape (k,)
        As in `Estimate`, for each mean. So are `stderr` and `df`.
    correlation : ndarray, shape (k, k)
        Of the estimates. So is `cov`: the draws' own covariance is `n` times larger.

    Examples
    --------
    >>> import mclib
    >>> both = mclib.summarise([[1, 10], [2, 30], [3, 20]])
    >>> print(both)
    [0] 2.00 ± 0.58
    [1] 20.0 ± 5.8
    (standard errors, n = 3)
    >>> print(both[1])
    20.0 ± 5.8 (standard error, n = 3)
    >>> both.correlation.round(2)
    array([[1. , 0.5],
           [0.5, 1. ]])
    """

    value: Floats  # type: ignore[assignment]
    stderr: Floats  # type: ignore[assignment]
    df: Floats = math.inf  # type: ignore[assignment]
    correlation: Floats = field(kw_only=True)

    def __post_init__(self) -> None:
        """Store arrays of one length."""
        k = len(_arguments.square_matrix("correlation", self.correlation))
        for name in ("value", "stderr", "df"):
            array = _arguments.floats(name, getattr(self, name), finite=name == "value")
            object.__setattr__(self, name, np.broadcast_to(array, k).copy())

    @property
    def cov(self) -> Floats:
        """The covariance matrix of the estimates."""
        return self.correlation * np.outer(self.stderr, self.stderr)

    def half_width(self, level: float = 0.95) -> Floats:  # type: ignore[override]
        """Return half the length of each confidence interval at `level`."""
        return np.array([part.half_width(level) for part in self])

    def scaled(self, factor: ArrayLike, shift: ArrayLike = 0.0) -> "JointEstimate":
        """Return the estimates of ``factor * means + shift``."""
        factors = np.broadcast_to(_arguments.floats("factor", factor), len(self))
        signs = np.where(factors < 0, -1.0, 1.0)
        return replace(
            self,
            value=factors * self.value + _arguments.floats("shift", shift),
            stderr=np.abs(factors) * self.stderr,
            correlation=self.correlation * np.outer(signs, signs),
        )

    def __len__(self) -> int:
        """Return the number of means."""
        return len(self.value)

    def __iter__(self) -> Iterator[Estimate]:
        """Yield the estimate of each mean."""
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: int | slice | Sequence[int]) -> Estimate:
        """Return one mean's estimate, or those of some of them."""
        chosen = np.arange(len(self))[index]
        if chosen.ndim:
            linked = self.correlation[np.ix_(chosen, chosen)]
            return gather([self[i] for i in chosen], linked, self.details)
        texts = [text.removeprefix(f"[{chosen}] ") for text in self.warnings]
        own = tuple(text for text in texts if not re.match(r"\[\d+\] ", text))
        value, stderr, df = (x[chosen] for x in (self.value, self.stderr, self.df))
        return Estimate(
            float(value), float(stderr), self.n, float(df), own, self.details
        )

    def __eq__(self, other: object) -> bool:
        """Compare every number, and the warnings."""
        return (
            isinstance(other, JointEstimate)
            and list(self) == list(other)
            and np.array_equal(self.correlation, other.correlation)
        )

    def __float__(self) -> float:
        """Refuse, since there is no one value."""
        raise TypeError(f"this estimate holds {len(self)} means; take one, as in e[0]")

    def __format__(self, spec: str) -> str:
        """Format the values by `spec`, or the whole estimate if there is none."""
        values = ", ".join(format(value, spec) for value in self.value)
        return f"[{values}]" if spec else repr(self)

    def __repr__(self) -> str:
        """Show a line for each mean, and any warnings."""
        lines = [f"[{i}] {part._digits()}" for i, part in enumerate(self)]
        lines.append(f"(standard errors, n = {self.n:,})")
        return "\n".join([*lines, *(f"  warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        lines = html.escape(repr(self)).replace("\n", "<br>")
        return f'<div class="mclib-estimate">{lines}</div>'


def gather(
    parts: Sequence[Estimate],
    correlation: Floats,
    details: Mapping[str, Any] | None = None,
) -> Estimate:
    """Join the estimates that one run made. A single one stays an `Estimate`."""
    first = parts[0]
    details = first.details if details is None else details
    if len(parts) == 1:
        return replace(first, details=details)
    shared = [text for text in first.warnings if all(text in p.warnings for p in parts)]
    own = [
        f"[{i}] {text}"
        for i, part in enumerate(parts)
        for text in part.warnings
        if text not in shared
    ]
    value, stderr, df = np.array([(p.value, p.stderr, p.df) for p in parts]).T
    texts = (*shared, *own)
    return JointEstimate(
        value, stderr, first.n, df, texts, details, correlation=correlation
    )


def warn(message: str) -> None:
    """Issue a `ReliabilityWarning` from the nearest code outside the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "mclib":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ReliabilityWarning, stacklevel=level)
