"""Contracts turn paths into payoffs (chapters 8, 12, 13 and 24).

A contract names the times at which it reads the price, and says what it pays. An
`Option` is a call or a put on some number ``x`` read off the path: it pays
``max(x - strike, 0)`` or ``max(strike - x, 0)``, and its subclasses differ in which
number that is.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mclib import _arguments
from mclib._types import Floats, Function
from mclib.finance._records import PerAsset, Schedule, store, store_numbers

SIGNS = {"call": 1, "put": -1}


class Contract(ABC):
    """What a path pays. For your own, give a subclass `times` and `pay`.

    `times` holds the increasing dates at which the price is read. If it is None the
    price is watched continuously: `pay` then gets an even grid from 0 to the
    `payment_time`, which you must give.

    Examples
    --------
    >>> from mclib import finance
    >>> class ForwardStart(finance.Contract):
    ...     times = (0.25, 1)
    ...
    ...     def pay(self, paths):
    ...         return (paths[:, 1] - 1.1 * paths[:, 0]).clip(min=0)
    >>> model = finance.BlackScholes(spot=60, rate=0.08, dividend=0.04, vol=0.3)
    >>> round(finance.price(ForwardStart(), model, rng=0).value, 1)
    4.4
    """

    if TYPE_CHECKING:  # a subclass may make it a field, a property or a constant

        @property
        def times(self) -> ArrayLike | None: ...

    @property
    def payment_time(self) -> float:
        """When it pays; by default at the last of its times."""
        return float(_arguments.times("times", self.times)[-1])

    @property
    def assets(self) -> int | None:
        """How many assets it is written on; None if any number will do."""
        return None

    @property
    def extreme(self) -> int:
        """1 or -1 if a continuous path must show its highs or lows between steps."""
        return 0

    @abstractmethod
    def pay(self, paths: Floats) -> ArrayLike:
        """Return each path's undiscounted payment; see `paths` for their shape."""


@dataclass(frozen=True, kw_only=True)
class PathOption(Contract):
    """Any payoff of the prices at given times, paid at the last of them.

    Parameters
    ----------
    payoff : callable
        Maps prices of shape (size, len(times)), or (size, len(times), assets) if the
        model has several assets, to `size` payments.
    times : sequence
        Increasing times, which may include 0.

    Examples
    --------
    >>> from mclib import finance
    >>> digital = finance.PathOption(payoff=lambda s: s[:, -1] > 100, times=[1])
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> round(finance.price(digital, model, rng=0).value, 2)
    0.48
    """

    payoff: Function
    times: ArrayLike

    def __post_init__(self) -> None:
        """Check the terms."""
        _arguments.function("payoff", self.payoff)
        store(self, times=_arguments.times("times", self.times))

    def pay(self, paths: Floats) -> ArrayLike:
        """Return the payoff of each path."""
        return self.payoff(paths)


@dataclass(frozen=True, kw_only=True)
class Option(Contract):
    """The terms that all options share."""

    kind: str
    strike: float
    maturity: float

    _strike_limits: ClassVar[dict[str, float]] = {"at_least": 0}

    def __post_init__(self) -> None:
        """Check the terms."""
        _arguments.choice("kind", self.kind, SIGNS)
        store_numbers(self, strike=self._strike_limits, maturity={"at_least": 0})

    @property
    def times(self) -> Floats | None:
        """The times at which the price is read; None if continuously."""
        return np.array([self.maturity])

    @property
    def payment_time(self) -> float:
        """The maturity."""
        return self.maturity

    @property
    def assets(self) -> int | None:
        """One."""
        return 1

    @property
    def sign(self) -> int:
        """1 for a call and -1 for a put."""
        return SIGNS[self.kind]

    def payoff(self, x: ArrayLike) -> Floats:
        """Return the undiscounted payment when the number it is written on is `x`."""
        values: Floats = np.maximum(
            self.sign * (np.asarray(x, dtype=float) - self.strike), 0.0
        )
        return values

    def pay(self, paths: Floats) -> Floats:
        """Return the payoff on the final price."""
        return self.payoff(paths[:, -1])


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

    fixings: Schedule | None = None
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

    def pay(self, paths: Floats) -> Floats:
        """Return the payoff on the average; a continuous one takes trapezoids."""
        weights = np.ones(paths.shape[1])
        if self.times is None:
            weights[[0, -1]] = 0.5
        if self.average == "geometric":
            return self.payoff(np.exp(np.average(np.log(paths), 1, weights)))
        return self.payoff(np.average(paths, 1, weights))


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

    weights: PerAsset

    _strike_limits: ClassVar[dict[str, float]] = {}  # a spread can be negative

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        store(self, weights=_arguments.floats("weights", self.weights, ndim=1))

    @property
    def assets(self) -> int:
        """One for each weight."""
        return int(np.size(self.weights))

    def pay(self, paths: Floats) -> Floats:
        """Return the payoff on the weighted sum."""
        return self.payoff((paths.reshape(len(paths), -1) * self.weights).sum(axis=1))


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

    @property
    def times(self) -> None:
        """None: the price is watched continuously."""

    @property
    def extreme(self) -> int:
        """The highs for a call, the lows for a put."""
        return self.sign

    def pay(self, paths: Floats) -> Floats:
        """Return the payoff on the extreme price."""
        return self.payoff(self.sign * (self.sign * paths).max(axis=1))


@dataclass(frozen=True, kw_only=True)
class Barrier(Option):
    """A European option that dies ("out") or is born ("in") when a level is touched.

    Parameters
    ----------
    kind, strike, maturity
        As in `European`.
    barrier : float
        The level. A price at it or beyond it touches it. There is no rebate.
    barrier_type : {"up-out", "up-in", "down-out", "down-in"}
        From which side the price approaches it, and what touching it does.
    monitoring : int or sequence, optional
        When the level is watched: a count of evenly spaced dates that end at
        maturity, or increasing times. By default continuously, today included.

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
    monitoring: Schedule | None = None

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        types = ("up-out", "up-in", "down-out", "down-in")
        _arguments.choice("barrier_type", self.barrier_type, types)
        store_numbers(self, barrier={"above": 0})
        if self.monitoring is not None:
            dates = _schedule("monitoring", self.monitoring, self.maturity)
            store(self, monitoring=dates)

    @property
    def times(self) -> Floats | None:
        """The monitoring dates and the maturity; None for a continuous watch."""
        if self.monitoring is None:
            return None
        return np.union1d(_dates(self.monitoring, self.maturity), self.maturity)

    @property
    def side(self) -> int:
        """1 for an "up" barrier and -1 for a "down" one."""
        return 1 if self.barrier_type.startswith("up") else -1

    @property
    def knocks_in(self) -> bool:
        """Whether touching the barrier brings the option to life."""
        return self.barrier_type.endswith("in")

    @property
    def extreme(self) -> int:
        """The barrier's side."""
        return self.side

    def pay(self, paths: Floats) -> Floats:
        """Return the European payoff where the option is alive, and 0 elsewhere."""
        watched = paths
        if self.monitoring is not None:  # which need not include the maturity
            watched = paths[:, : len(_dates(self.monitoring, self.maturity))]
        touched = (self.side * (watched - self.barrier) >= 0).any(axis=1)
        return np.where(touched == self.knocks_in, self.payoff(paths[:, -1]), 0.0)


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
    underlying : callable, optional
        Maps prices of shape (size, assets) to the number that the option is written
        on, such as ``lambda s: s.max(axis=1)``. By default, the one asset's price.

    Examples
    --------
    >>> from mclib import finance
    >>> finance.Bermudan(kind="put", strike=40, maturity=1, exercises=4).times
    array([0.25, 0.5 , 0.75, 1.  ])
    """

    exercises: Schedule
    underlying: Function | None = None

    def __post_init__(self) -> None:
        """Check the terms."""
        super().__post_init__()
        store(self, exercises=_schedule("exercises", self.exercises, self.maturity))
        if self.underlying is not None:
            _arguments.function("underlying", self.underlying)

    @property
    def assets(self) -> int | None:
        """One, or any number if there is an `underlying`."""
        return 1 if self.underlying is None else None

    @property
    def times(self) -> Floats:
        """The times at which it may be exercised."""
        return _dates(self.exercises, self.maturity)


def _schedule(name: str, value: Schedule, maturity: float) -> int | Floats:
    if np.ndim(value) == 0:
        dates = _arguments.count(name, value)
        _arguments.require_memory([dates])
        return dates
    times = _arguments.times(name, value)
    if times[-1] > maturity * (1 + 1e-12):
        raise ValueError(f"{name} must end by maturity {maturity:g}, got {times[-1]:g}")
    return np.minimum(times, maturity)


def _dates(schedule: Schedule, maturity: float) -> Floats:
    if not isinstance(schedule, int):
        return np.array(schedule)
    return np.linspace(0, maturity, schedule + 1)[1:] if maturity else np.zeros(1)
