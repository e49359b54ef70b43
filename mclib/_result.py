"""The `Estimate`: a number that never travels without its error bar (chapter 1)."""

import html
import math
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import FrameType
from typing import Any

from scipy import special

from mclib import _arguments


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


def warn(message: str) -> None:
    """Issue a `ReliabilityWarning` from the nearest code outside the library."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "mclib":
        level, frame = level + 1, frame.f_back
    warnings.warn(message, ReliabilityWarning, stacklevel=level)
