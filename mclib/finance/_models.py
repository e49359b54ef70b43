"""Models make paths, under the measure that makes a price an expectation (chapter 8).

A model is a frozen record of checked parameters, and a rule for taking one step. Rates
and dividend yields are continuously compounded, and share their unit of time with the
contract's dates.
"""

import inspect
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from mclib import _arguments, sampling
from mclib._types import Floats
from mclib.finance._records import PerAsset, require_same_labels, store, store_numbers

NOT_NEGATIVE = {"at_least": 0.0}


class Model(ABC):
    """How prices move. For your own, give a subclass `spot`, `rate` and `step`.

    A *state* is a row that holds the prices and then whatever else the model must
    remember, such as a variance. The other methods have defaults that are safe.

    Examples
    --------
    >>> from mclib import finance
    >>> class Bachelier(finance.Model):
    ...     spot, rate = 100, 0.0
    ...
    ...     def step(self, state, t, dt, z):
    ...         return state + 20 * dt**0.5 * z
    >>> call = finance.European(kind="call", strike=100, maturity=1)
    >>> round(finance.price(call, Bachelier(), 20_000, rng=0).value)
    8
    """

    spot: PerAsset
    rate: float

    def __init_subclass__(cls) -> None:
        """Withdraw what a parent promised, if what it rested on has been replaced."""
        promises = {"steps", "forward", "log_variance"}
        for name in promises:
            parent = next(base for base in cls.__mro__ if name in vars(base))
            grounds = {x for x in dir(parent) if x[0] != "_"} - promises - {"changed"}
            if name != "forward":  # only the mean depends on more than the step
                grounds &= {"step"}
            if any(getattr(parent, x) is not getattr(cls, x) for x in grounds):
                setattr(cls, name, getattr(Model, name))

    @property
    def assets(self) -> int:
        """The number of assets."""
        return int(np.size(self.spot))

    @property
    def factors(self) -> int:
        """The number of normals that a step takes; by default one for each asset."""
        return self.assets

    def start(self) -> ArrayLike:
        """Return today's state."""
        return self.spot

    @abstractmethod
    def step(self, state: Floats, t: float, dt: float, z: Floats) -> Floats:
        """Return the states at ``t + dt``, from a row of standard normals for each."""

    def steps(self, maturity: float) -> int:
        """Return how many steps a path needs, or 0 if one of any length is exact."""
        return 64

    def forward(self, times: Floats) -> Floats | None:
        """Return the expected prices, (times, assets), if known: they make controls."""
        return None

    def log_variance(self, state: Floats, t: float, dt: float) -> Floats:
        """Return the variance of the first log price's diffusion over a short step."""
        total = np.zeros(len(state))
        for unit in np.eye(self.factors):
            z = np.tile(unit, (len(state), 1))
            up, down = self.step(state, t, dt, z), self.step(state, t, dt, -z)
            total += (np.log(up[:, 0] / down[:, 0]) / 2) ** 2
        return total

    def changed(self, name: str, value: PerAsset) -> Self:
        """Return the model with another "spot" or "vol", as a Greek needs.

        It is built afresh, so that whatever was worked out from the old value moves
        too. Override this unless each argument is kept, as given, under its own name.
        """
        kind = type(self)
        if kind.__init__ is object.__init__:  # its parameters are constants
            twin = kind()
            vars(twin).update(
                (key, kept)
                for key, kept in vars(self).items()
                if not isinstance(getattr(kind, key, None), cached_property)
            )
            setattr(twin, name, value)
            return twin
        names = set(inspect.signature(kind).parameters)
        if name in names and all(hasattr(self, key) for key in names):
            arguments = {key: getattr(self, key) for key in names} | {name: value}
            twin = kind(**arguments)
            numbers = (item for item in arguments.items() if isinstance(item[1], float))
            if all(getattr(twin, key) == number for key, number in numbers):
                return twin
        raise TypeError(
            f"cannot rebuild this {kind.__name__} with another {name}: let it take "
            f"{name} and keep each argument under its own name, as a dataclass does, "
            "or give it a method changed(name, value)"
        )


def _grown(spot: PerAsset, growth: PerAsset, times: Floats) -> Floats:
    prices: Floats = np.asarray(spot) * np.exp(np.outer(times, growth))
    return prices


@dataclass(frozen=True, kw_only=True)
class BlackScholes(Model):
    """Geometric Brownian motion, ``dS = (rate - dividend) S dt + vol S dW``.

    Parameters
    ----------
    spot : float or sequence
        Today's price; one per asset if there are several.
    rate : float
        The interest rate, which may be negative.
    vol, dividend : float or sequence
        Volatility and dividend yield. One number serves for all assets.
    corr : float or matrix, optional
        Correlations of the assets' Brownian motions; one number serves for all
        pairs. By default they are independent.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=[100, 96], rate=0.1, vol=0.2, corr=0.5)
    >>> model.assets, model.vol
    (2, (0.2, 0.2))
    """

    spot: PerAsset
    rate: float
    vol: PerAsset
    dividend: PerAsset = 0.0
    corr: ArrayLike | None = None

    def __post_init__(self) -> None:
        """Check the parameters, and give each asset its own."""
        require_same_labels(**vars(self))
        given = {
            "spot": _arguments.floats("spot", self.spot, above=0),
            "vol": _arguments.floats("vol", self.vol, at_least=0),
            "dividend": _arguments.floats("dividend", self.dividend),
        }
        assets = max(1, *(array.size for array in given.values()))
        for name, array in given.items():
            if array.shape not in ((), (assets,)):
                raise ValueError(
                    f"{name} must be one number, or one for each of the {assets} "
                    f"assets, got shape {array.shape}"
                )
            each = np.broadcast_to(array, assets)
            store(self, **{name: each if assets > 1 else each[0]})
        store_numbers(self, rate={})
        if self.corr is not None:
            store(self, corr=_correlations(self.corr, assets))

    @property
    def covariance(self) -> Floats:
        """The covariance matrix of the log prices, per unit of time."""
        corr = np.eye(self.assets) if self.corr is None else np.array(self.corr)
        return np.asarray(np.outer(self.vol, self.vol) * corr)

    @property
    def share(self) -> "Share":
        """The first asset's parameters, as plain numbers."""
        spot, vol, dividend = (
            float(np.ravel(x)[0]) for x in (self.spot, self.vol, self.dividend)
        )
        return Share(spot, self.rate, vol, dividend)

    @cached_property
    def _factor(self) -> Floats:
        return sampling.covariance_factor(self.covariance)

    def step(self, state: Floats, t: float, dt: float, z: Floats) -> Floats:
        """Multiply each price by a lognormal factor."""
        drift = self.rate - np.asarray(self.dividend) - np.square(self.vol) / 2
        prices: Floats = state * np.exp(
            drift * dt + math.sqrt(dt) * z.dot(self._factor.T)
        )
        return prices

    def steps(self, maturity: float) -> int:
        """Return 0: a step of any length is exact."""
        return 0

    def forward(self, times: Floats) -> Floats:
        """Return the expected prices, which grow at the rate less the yield."""
        return _grown(self.spot, self.rate - np.asarray(self.dividend), times)


class Share(NamedTuple):
    """One asset under `BlackScholes`, as its formulas need it."""

    spot: float
    rate: float
    vol: float
    dividend: float

    def forward(self, time: float) -> float:
        """Return the expected price at `time`."""
        return self.spot * math.exp((self.rate - self.dividend) * time)

    def log_return(self, time: float) -> tuple[float, float]:
        """Return the mean and standard deviation of log(S / spot) at `time`."""
        drift = self.rate - self.dividend - self.vol**2 / 2
        return drift * time, self.vol * math.sqrt(time)


def _correlations(corr: ArrayLike, assets: int) -> Floats:
    matrix = _arguments.floats("corr", corr)
    if matrix.ndim == 0:
        _arguments.real("corr", corr, at_least=-1, at_most=1)
        matrix = np.where(np.eye(assets), 1.0, matrix)
    if matrix.shape != (assets, assets):
        raise ValueError(
            f"corr must be one number or a {assets} by {assets} matrix, "
            f"got shape {matrix.shape}"
        )
    if max(abs(matrix - matrix.T).max(), abs(matrix.diagonal() - 1).max()) > 1e-10:
        raise ValueError(f"corr must be symmetric with 1 on its diagonal, got {matrix}")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -1e-10:
        raise ValueError(
            "corr must be positive semi-definite, but it is indefinite, with an "
            f"eigenvalue of {lowest:.3g}"
        )
    return matrix


@dataclass(frozen=True, kw_only=True)
class Heston(Model):
    """A price whose variance follows ``dv = kappa (theta - v) dt + xi sqrt(v) dB``.

    Parameters
    ----------
    spot, rate, dividend : float
        As in `BlackScholes`, for one asset.
    v0, theta : float
        The variance today and in the long run.
    kappa : float
        The speed at which it reverts to `theta`.
    xi : float
        Its volatility. Feller's condition ``xi**2 <= 2 kappa theta`` is not needed.
    rho : float
        The correlation of ``B`` with the Brownian motion that drives the price.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.Heston(spot=100, rate=0, v0=0.09, kappa=4, theta=0.09, xi=0.4)
    >>> call = finance.European(kind="call", strike=100, maturity=0.5)
    >>> round(finance.closed_form(call, model), 3)
    8.359
    """

    spot: float
    rate: float
    v0: float
    kappa: float
    theta: float
    xi: float
    rho: float = 0.0
    dividend: float = 0.0

    factors = 2

    def __post_init__(self) -> None:
        """Check the parameters."""
        store_numbers(self, spot={"above": 0}, rate={}, dividend={})
        store_numbers(
            self, **dict.fromkeys(["v0", "kappa", "theta", "xi"], NOT_NEGATIVE)
        )
        store_numbers(self, rho={"at_least": -1, "at_most": 1})

    @property
    def vol(self) -> float:
        """Today's volatility, in which vega is the derivative."""
        return math.sqrt(self.v0)

    def start(self) -> ArrayLike:
        """Return today's price and variance."""
        return [self.spot, self.v0]

    def step(self, state: Floats, t: float, dt: float, z: Floats) -> Floats:
        """Draw the variance by Andersen's scheme, and then the price given that."""
        price, v = state.T
        xi = max(self.xi, 1e-8)  # it divides below, and cancels as it vanishes
        span = dt * special.exprel(-self.kappa * dt)
        kept, refill = v * math.exp(-self.kappa * dt), self.kappa * self.theta * span
        mean, variance = kept + refill, xi**2 * span * (kept + refill / 2)
        new = _quadratic_exponential(mean, variance, z[:, 1])
        total = self.log_variance(state, t, dt) + (new - mean) * dt / 2
        # The variance's own equation reveals the integral of sqrt(v) against its noise.
        shared = (new - mean) * (1 + self.kappa * dt / 2) / xi
        own = np.sqrt((1 - self.rho**2) * np.maximum(total, 0)) * z[:, 0]
        growth = (self.rate - self.dividend) * dt - total / 2 + self.rho * shared + own
        return np.column_stack([price * np.exp(growth), new])

    def steps(self, maturity: float) -> int:
        """Return enough steps for the variance to change little in each."""
        return max(32, math.ceil(12 * max(self.kappa, self.xi) * maturity))

    def forward(self, times: Floats) -> Floats:
        """Return the expected prices, which grow at the rate less the yield."""
        return _grown(self.spot, self.rate - self.dividend, times)

    def log_variance(self, state: Floats, t: float, dt: float) -> Floats:
        """Return the expected integral of the variance over the step."""
        memory = float(special.exprel(-self.kappa * dt))
        return dt * (state[:, 1] * memory + self.theta * (1 - memory))

    def changed(self, name: str, value: PerAsset) -> Self:
        """Return a copy with another "spot" or "vol"."""
        if name == "vol":
            name, value = "v0", np.square(value)
        return super().changed(name, value)


def _quadratic_exponential(mean: Floats, variance: Floats, z: Floats) -> Floats:
    """Turn normals into non-negative numbers with this mean and variance.

    A narrow law is the square of a shifted normal. A wide one is either 0 or else
    exponential.
    """
    ratio = np.maximum(variance / np.maximum(mean, 1e-100) ** 2, 1e-30)
    inverse = 2 / np.minimum(ratio, 1.5)
    shift = np.sqrt(inverse - 1 + np.sqrt(inverse * (inverse - 1)))
    scaled: Floats = (shift + z) ** 2 / (1 + shift**2)
    wide = ratio > 1.5
    positive = 2 / (1 + ratio[wide])  # the chance that it is not 0
    scaled[wide] = np.maximum(np.log(positive / special.ndtr(-z[wide])), 0) / positive
    return mean * scaled


@dataclass(frozen=True, kw_only=True)
class Merton(Model):
    """Geometric Brownian motion that also jumps, at the times of a Poisson process.

    Parameters
    ----------
    spot, rate, vol, dividend : float
        As in `BlackScholes`, for one asset; `vol` is the volatility between jumps.
    intensity : float
        The expected number of jumps in a unit of time.
    jump_mean, jump_sd : float
        The mean and standard deviation of a jump in the log price, which is normal.

    Examples
    --------
    >>> from mclib import finance
    >>> crashes = {"intensity": 0.1, "jump_mean": -0.9, "jump_sd": 0.45}
    >>> model = finance.Merton(spot=100, rate=0.05, vol=0.15, **crashes)
    >>> call = finance.European(kind="call", strike=100, maturity=0.25)
    >>> round(finance.closed_form(call, model), 4)
    4.3912
    """

    spot: float
    rate: float
    vol: float
    intensity: float
    jump_mean: float
    jump_sd: float
    dividend: float = 0.0

    factors = 2

    def __post_init__(self) -> None:
        """Check the parameters."""
        store_numbers(self, spot={"above": 0}, rate={}, vol=NOT_NEGATIVE, dividend={})
        store_numbers(self, intensity={"at_least": 0, "at_most": 1e4})
        store_numbers(
            self, jump_mean={"at_most": 3}, jump_sd={"at_least": 0, "at_most": 3}
        )

    @property
    def mean_jump(self) -> float:
        """The expected relative change of the price in a jump."""
        return math.expm1(self.jump_mean + self.jump_sd**2 / 2)

    def step(self, state: Floats, t: float, dt: float, z: Floats) -> Floats:
        """Count the jumps by inversion; given their number the log return is normal."""
        expected = self.intensity * dt
        counts = np.arange(expected + 10 * math.sqrt(expected) + 20)
        jumps = np.searchsorted(
            -special.ndtri(special.pdtrc(counts, expected)), z[:, 1:]
        )
        drift = self.rate - self.dividend - self.vol**2 / 2
        mean = drift * dt - expected * self.mean_jump + jumps * self.jump_mean
        sd = np.sqrt(self.vol**2 * dt + jumps * self.jump_sd**2)
        return state * np.exp(mean + sd * z[:, :1])

    def steps(self, maturity: float) -> int:
        """Return 0: a step of any length is exact."""
        return 0

    def forward(self, times: Floats) -> Floats:
        """Return the expected prices, which grow at the rate less the yield."""
        return _grown(self.spot, self.rate - self.dividend, times)

    def log_variance(self, state: Floats, t: float, dt: float) -> Floats:
        """Return the variance of the log price between jumps."""
        return np.full(len(state), self.vol**2 * dt)
