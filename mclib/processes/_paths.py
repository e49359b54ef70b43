"""Grids of times, and what is kept of a path as it crosses one (chapter 11).

A million paths of a thousand steps fill 8 GB, yet most questions need one number
from each. So simulations advance a step at a time and keep only what is asked for.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments, _calls
from mclib._types import Floats, Seed, Size

Keep: TypeAlias = str | Callable[[Floats, float, Floats], ArrayLike]
Coefficient: TypeAlias = Callable[[float, Floats], ArrayLike]


def grid(
    horizon: float, steps: int | None = None, *, step: float | None = None
) -> Floats:
    """Return evenly spaced times from 0 to `horizon`, both included.

    Parameters
    ----------
    horizon : float
        The last time.
    steps : int, optional
        The number of steps.
    step : float, optional
        Instead of `steps`, the longest step allowed. It is shortened if it does not
        divide the horizon.

    Returns
    -------
    ndarray, shape (steps + 1,)

    Examples
    --------
    >>> from mclib import processes
    >>> processes.grid(1, 4).tolist()
    [0.0, 0.25, 0.5, 0.75, 1.0]
    >>> len(processes.grid(1, step=0.1))
    11
    """
    horizon = _arguments.real("horizon", horizon, above=0)
    if (steps is None) == (step is None):
        raise TypeError(f"give one of steps and step, got {steps=} and {step=}")
    if step is not None:
        ratio = min(horizon / _arguments.real("step", step, above=0), 1e30)
        # 2.1 / 0.3 is 7.000000000000001, which must not become eight steps.
        steps = max(math.ceil(ratio * (1 - 1e-12)), 1)
    steps = _arguments.count("steps", steps)
    _arguments.require_memory([steps + 1])
    return np.linspace(0, horizon, steps + 1)


def intervals(times: Floats) -> Iterator[tuple[float, float]]:
    """Yield the two ends of each step from time 0 through `times`."""
    ends = times[times > 0].tolist()
    return zip([0.0, *ends], ends, strict=False)


def coefficient(
    name: str, f: Coefficient, t: float, x: Floats, *shapes: tuple[int, ...]
) -> Floats:
    """Return ``f(t, x)``, which must be a constant or have one of the `shapes`."""
    x = x.view()
    x.flags.writeable = False  # or `x *= 2` in a coefficient would move the paths
    values = _calls.returned(name, _calls.call_raw(name, f, t, x))
    one_number = values.ndim == 0 and len(x) > 1 and np.isfinite(values)
    if one_number and not f(t, x[:1]) == values == f(t, x[-1:]):
        raise ValueError(
            f"{name} returned one number for {len(x)} different states; write "
            "np.maximum(x, 0) for np.max, and give sums an axis"
        )
    if values.ndim and values.shape not in shapes:
        raise ValueError(
            f"{name} must return a number or shape {shapes[0]} for states of shape "
            f"{x.shape}, but returned shape {values.shape}"
        )
    return values


class Record:
    """What `keep` asks for of a batch of paths, built up one step at a time."""

    def __init__(
        self, keep: Keep, times: Floats, size: tuple[int, ...], x0: Floats
    ) -> None:
        if not callable(keep):
            _arguments.choice("keep", keep, ("path", "end", "average"))
        self.keep, self.size, self.t = keep, size, 0.0
        batch = math.prod(size)
        _arguments.require_memory(
            [batch, len(times) if keep == "path" else 1, *x0.shape]
        )
        self.x = np.full((batch, *x0.shape), x0)
        self.kept: Any = self.x.copy()
        if keep == "path":
            # Time comes first while filling, so that each step writes one block.
            self.kept = np.empty((len(times), *self.x.shape))
            self.kept[0] = self.x
            self.filled = int(times[0] == 0)

    def add(self, t: float, x: Floats) -> None:
        """Move the paths to the states `x` at time `t`."""
        if not np.isfinite(x).all():
            raise ValueError(
                f"the simulation blew up: a path is {x[~np.isfinite(x)][0]} at "
                f"t = {t:g}. The process may overflow, or a scheme may need shorter "
                "steps or have left the domain of its coefficients"
            )
        if callable(self.keep):
            self.kept = _calls.call_raw("keep", self.keep, self.kept, t, x)
        elif self.keep == "path":
            self.kept[self.filled] = x
            self.filled += 1
        elif self.keep == "average":
            self.kept += (1 - self.t / t) * ((self.x + x) / 2 - self.kept)
        else:
            self.kept = x
        self.t, self.x = t, x

    def result(self) -> Floats:
        """Return what was kept, with the paths along the leading axes."""
        kept = _calls.returned("keep", self.kept)
        if self.keep == "path":
            kept = kept.swapaxes(0, 1)
        if kept.shape[:1] != self.x.shape[:1]:
            raise ValueError(f"keep must return a row per path, got shape {kept.shape}")
        return kept.reshape(self.size + kept.shape[1:])[()]


def walk(
    step: Callable[[Floats, float, float, np.random.Generator], Floats],
    x0: float,
    times: ArrayLike,
    size: Size,
    rng: Seed,
    keep: Keep,
) -> Floats:
    """Move scalar paths across a grid by ``step(x, start, end, rng)``."""
    times, rng = _arguments.times("times", times), _arguments.generator(rng)
    start = _arguments.floats("x0", x0, ndim=0)
    record = Record(keep, times, _arguments.shape(size), start)
    for s, t in intervals(times):
        with np.errstate(all="ignore"):  # the record reports what is not finite
            x = step(record.x, s, t, rng)
        record.add(t, x)
    return record.result()
