"""What an option pays (chapters 8, 12, 13 and 24).

Every option here is a call or a put on some number ``x`` read off the path of the
price: it pays ``max(x - strike, 0)`` or ``max(strike - x, 0)``. The classes differ in
which number that is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats
from mclib.finance._models import store

SIGNS = {"call": 1, "put": -1}


@dataclass(frozen=True, kw_only=True)
class Option:
    """The terms that all options share."""

    kind: str
    strike: float
    maturity: float

    def __post_init__(self) -> None:
        """Check the terms."""
        _arguments.choice("kind", self.kind, SIGNS)
        lowest = None if isinstance(self, Basket) else 0  # a spread can be negative
        store(
            self,
            strike=_arguments.real("strike", self.strike, at_least=lowest),
            maturity=_arguments.real("maturity", self.maturity, at_least=0),
        )

    @property
    def sign(self) -> int:
        """1 for a call and -1 for a put."""
        return SIGNS[self.kind]

    def payoff(self, x: ArrayLike) -> Floats:
        """Return the undiscounted payment when the number it is written on is `x`."""
        return np.maximum(self.sign * (np.asarray(x, dtype=float) - self.strike), 0.0)


@dataclass(frozen=True, kw_only=True)
class European(Option):
    """An option on the price at maturity.

    Parameters
    ----------
    kind : {"call", "put"}
        A call pays the excess over the strike, a put the shortfall.
    strike, maturity : float
        Neither may be negative.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.European(kind="put", strike=100, maturity=1).payoff([90, 110])
    array([10.,  0.])
    """


@dataclass(frozen=True, kw_only=True)
class Asian(Option):
    """An option on the average price, paid at maturity.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`.
    fixings : int or sequence, optional
        When the price is read: a count of evenly spaced dates that end at maturity,
        or increasing times, which may include 0. By default, continuously.
    average : {"arithmetic", "geometric"}
        How the readings are averaged.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.Asian(kind="call", strike=100, maturity=2, fixings=4).times
    array([0.5, 1. , 1.5, 2. ])
    """

    fixings: Any = None
    average: str = "arithmetic"

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        _arguments.choice("average", self.average, ("arithmetic", "geometric"))
        if self.fixings is not None:
            store(self, fixings=_schedule("fixings", self.fixings, self.maturity))

    @property
    def times(self) -> Floats | None:
        """The times of the fixings; None for a continuous average."""
        return None if self.fixings is None else _dates(self.fixings, self.maturity)


@dataclass(frozen=True, kw_only=True)
class Basket(Option):
    """An option on a weighted sum of several prices at maturity.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`, but the strike may be negative.
    weights : sequence
        Units held of each asset, of either sign; they need not sum to 1.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.Basket(kind="call", strike=2, maturity=1, weights=[1, -1]).weights
    (1.0, -1.0)
    """

    weights: Any

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        store(self, weights=_arguments.floats("weights", self.weights, ndim=1))


@dataclass(frozen=True, kw_only=True)
class Lookback(Option):
    """A call on the highest price reached, or a put on the lowest, today's included.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`. The price is watched continuously.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.1, vol=0.3)
    >>> option = finance.Lookback(kind="call", strike=100, maturity=1)
    >>> round(finance.closed_form(option, model), 4)
    30.1874
    """


@dataclass(frozen=True, kw_only=True)
class Barrier(Option):
    """A European option that dies ("out") or is born ("in") when a level is touched.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`.
    barrier : float
        The level, watched continuously. If today's price is at it or beyond it, it
        has been touched already. There is no rebate.
    barrier_type : {"up-out", "up-in", "down-out", "down-in"}
        From which side the price approaches it, and what touching it does.

    Examples
    --------
    >>> from mclib import finance
    >>> option = finance.Barrier(
    ...     kind="call", strike=100, maturity=1, barrier=90, barrier_type="down-in"
    ... )
    >>> option.side, option.knocks_in
    (-1, True)
    """

    barrier: float
    barrier_type: str

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        types = ("up-out", "up-in", "down-out", "down-in")
        _arguments.choice("barrier_type", self.barrier_type, types)
        store(self, barrier=_arguments.real("barrier", self.barrier, above=0))

    @property
    def side(self) -> int:
        """1 for an "up" barrier and -1 for a "down" one."""
        return 1 if self.barrier_type.startswith("up") else -1

    @property
    def knocks_in(self) -> bool:
        """Whether touching the barrier brings the option to life."""
        return self.barrier_type.endswith("in")


@dataclass(frozen=True, kw_only=True)
class Bermudan(Option):
    """An option that its holder may exercise on any one of several dates.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`.
    exercises : int or sequence
        A count of evenly spaced dates that end at maturity, or increasing times,
        none after maturity.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.Bermudan(kind="put", strike=40, maturity=1, exercises=4).times
    array([0.25, 0.5 , 0.75, 1.  ])
    """

    exercises: Any

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        store(self, exercises=_schedule("exercises", self.exercises, self.maturity))

    @property
    def times(self) -> Floats:
        """The times at which it may be exercised."""
        return _dates(self.exercises, self.maturity)


def _schedule(name: str, value: Any, maturity: float) -> int | Floats:
    if np.ndim(value) == 0:
        dates = _arguments.count(name, value)
        _arguments.require_memory([dates])
        return dates
    times = _arguments.times(name, value)
    if times[-1] > maturity * (1 + 1e-12):
        raise ValueError(f"{name} must end by maturity {maturity:g}, got {times[-1]:g}")
    return np.minimum(times, maturity)


def _dates(schedule: int | tuple[float, ...], maturity: float) -> Floats:
    if isinstance(schedule, tuple):
        return np.array(schedule)
    return np.linspace(0, maturity, schedule + 1)[1:] if maturity else np.zeros(1)
