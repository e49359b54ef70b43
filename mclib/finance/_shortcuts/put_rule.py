"""Sharper bounds for a Bermudan on one Black-Scholes share (chapter 24).

Measured in shares, a call is a put with the spot and the strike exchanged, and the rate
and the dividend yield too. So everything here is a put, whose payoff is bounded, with
strike 1 and in today's money. The discounted European price is a martingale, so it is
subtracted throughout: exercise earns a *gain* over keeping the European put, and
waiting earns a *premium* over it. Both are small, which takes most of the noise out of
the regression and out of the bounds.
"""

import math
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from mclib import _arguments, processes
from mclib._types import Floats, Ints
from mclib.finance._contracts import Bermudan, European
from mclib.finance._models import BlackScholes
from mclib.finance._shortcuts.formulas import black

QUANTILES = special.ndtr(np.linspace(-3, 3, 24))  # knots that follow the paths
OFFSETS = 2 * np.sinh(np.linspace(-2, 3, 26))  # more by the boundary, in steps' spreads
INNER = 32  # stratified successors behind each step of the martingale


def as_put(option: Bermudan, model: BlackScholes) -> "PutRule | European | float":
    """Return a rule to fit; or, if none is needed, the equal European or the price."""
    (asset, rate, vol, dividend), cash, times = model.share, option.strike, option.times
    if option.kind == "call":
        asset, cash, dividend, rate = cash, asset, rate, dividend
    if vol * times[-1] * option.strike == 0:  # chance plays no part
        rewards = cash * np.exp(-rate * times) - asset * np.exp(-dividend * times)
        return float(rewards.max(initial=0))
    if len(times) == 1 or (rate <= 0 and rate <= dividend):  # waiting never loses
        return European(kind=option.kind, strike=option.strike, maturity=times[-1])
    return PutRule(cash, asset / cash, rate, dividend, vol, times)


@dataclass
class PutRule:
    """Exercise when the gain beats the fitted premium; `fit` comes first."""

    unit: float  # the strike, in which everything else is measured
    spot: float
    rate: float
    dividend: float
    vol: float
    times: Floats
    premiums: dict[int, tuple[Floats, Floats]] = field(default_factory=dict)

    outer_paths = 4000  # behind an upper bound, by default

    @property
    def dimension(self) -> int:
        """The number of normals in a path."""
        return len(self.times)

    @property
    def drift(self) -> float:
        """The drift of the log price."""
        return self.rate - self.dividend - self.vol**2 / 2

    @property
    def log_boundary(self) -> float:
        """Where exercise starts to pay near the end: interest outweighs dividends."""
        return (
            math.log(self.rate / self.dividend) if 0 < self.rate < self.dividend else 0
        )

    def european(self, t: float, x: Floats | float) -> Floats:
        """Return the discounted price at time `t` of the put that must wait."""
        end = self.times[-1]
        asset = x * math.exp(-self.rate * t - self.dividend * (end - t))
        return black(
            -1, asset, math.exp(-self.rate * end), self.vol * math.sqrt(end - t)
        )

    def gain(self, k: int, x: Floats) -> Floats:
        """Return what exercise at date `k` pays beyond the European price."""
        t = self.times[k]
        return math.exp(-self.rate * t) * np.maximum(1 - x, 0) - self.european(t, x)

    def premium(self, k: int, x: Floats) -> Floats:
        """Return the fitted worth of waiting at date `k`, beyond the European price."""
        return np.asarray(np.interp(x, *self.premiums[k]))

    def exercise(self, k: int, x: Floats) -> tuple[Ints, Floats]:
        """Return the positions in `x` at which the rule stops, and their gains."""
        live = np.flatnonzero(x < 1)
        gains = self.gain(k, x[live])
        stop = gains > self.premium(k, x[live])
        return live[stop], gains[stop]

    def fit(self, size: int, rng: np.random.Generator) -> None:
        """Regress backwards, on paths drawn backwards so that none is stored."""
        _arguments.require_memory([16, size])
        end = self.times[-1]
        # Paths start where they will pass the boundary, at the spot, or in between.
        scatter = 0.7 * self.vol * math.sqrt(end) * (rng.standard_normal(size) - 1)
        starts = self.log_boundary - self.drift * end * rng.random(size) + scatter
        pull = np.clip(3 * rng.random(size) - 1.25, 0, 1)
        starts += pull * (math.log(self.spot) - starts)
        w, collected = math.sqrt(end) * rng.standard_normal(size), np.zeros(size)
        for k in reversed(range(len(self.times) - 1)):
            t, share = self.times[k], self.times[k] / self.times[k + 1]
            w = share * w + math.sqrt(t * (1 - share)) * rng.standard_normal(size)
            x = _prices(starts + self.drift * t + self.vol * w)
            spread = self.vol * math.sqrt(self.times[k + 1] - t)
            near = _prices(self.log_boundary + spread * OFFSETS)
            knots, heights = broken_line(x, collected, near)
            self.premiums[k] = knots, np.maximum(heights, 0)
            stopped, gains = self.exercise(k, x)
            collected[stopped] = gains

    def paths(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return prices by date and path, and their log likelihood ratios.

        Half the paths get the drift that ends at the boundary, so that rare exercise
        is still seen. The ratios are of that law to the model's; see `_weights`.
        """
        t, end = self.times[:, None], self.times[-1]
        shortfall = self.log_boundary - math.log(self.spot) - self.drift * end
        tilt = min(shortfall / (self.vol * end), 0)
        w = processes.brownian(self.times, size, rng).T
        w = np.add(w, tilt * t * (rng.random(size) < 0.5), order="C")
        prices = _prices(math.log(self.spot) + self.drift * t + self.vol * w)
        return prices, tilt * (w - tilt * t / 2)

    def lower(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw what the rule collects on new paths."""
        prices, log_ratios = self.paths(size, rng)
        collected, alive = np.zeros(size), np.arange(size)
        for k in range(len(self.times) - 1):
            stopped, gains = self.exercise(k, prices[k, alive])
            collected[alive[stopped]] = gains * _weights(log_ratios[k, alive[stopped]])
            alive = np.delete(alive, stopped)
        return self.in_money(collected)

    def in_money(self, gains: Floats) -> Floats:
        """Add back the European price, and undo the scaling to a strike of 1."""
        return self.unit * (self.european(0, self.spot) + gains)

    def value(self, k: int, x: Floats) -> Floats:
        """Return the fitted value at date `k`, beyond the European price."""
        values = self.premium(k, x)
        values[x < 1] = np.maximum(values[x < 1], self.gain(k, x[x < 1]))
        return values

    def expected_value(self, k: int, previous: Floats, u: Floats) -> Floats:
        """Average `value` over successors of `previous`, one per column of `u`."""
        step = self.times[k] - (self.times[k - 1] if k else 0)
        moves = self.drift * step + self.vol * math.sqrt(step) * special.ndtri(u)
        return np.asarray(self.value(k, previous[:, None] * np.exp(moves)).mean(axis=1))

    def upper(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw the best gain in hindsight, net of the fitted value's martingale."""
        prices, log_ratios = self.paths(size, rng)
        previous, fee = np.full(size, self.spot), np.zeros(size)
        best = np.full(size, -np.inf)
        for k, x in enumerate(prices[:-1]):
            u = (np.arange(INNER) + _arguments.open_uniform((size, INNER), rng)) / INNER
            fee += self.value(k, x) - self.expected_value(k, previous, u)
            best, previous = np.maximum(best, self.gain(k, x) - fee), x
        best = np.maximum(best, -fee)  # the last date has no gain and no premium
        # The draws are nearly constant: weight only their departure from a constant.
        midpoints = (np.arange(1000) + 0.5) / 1000
        centre = self.expected_value(0, np.array([self.spot]), midpoints)
        return self.in_money(centre + (best - centre) * _weights(log_ratios[-2]))


def _prices(logs: Floats) -> Floats:
    return np.asarray(np.exp(np.clip(logs, -200, 200)))


def _weights(log_ratios: Floats) -> Floats:
    """Return the model's density over that of its even mixture with the tilted law."""
    return np.asarray(2 * special.expit(-log_ratios))


def broken_line(x: Floats, y: Floats, near: Floats) -> tuple[Floats, Floats]:
    """Return the least-squares broken line, with knots at quantiles and by `near`."""
    # Knots are data points, some ranks apart, so that every piece has data to go on.
    allowed = np.sort(x[:8192])[4::8]
    ranks = np.append(QUANTILES * len(allowed), np.searchsorted(allowed, near))
    knots = np.unique(allowed.take(ranks.astype(np.intp), mode="clip"))
    size = len(knots)
    position = np.interp(x, knots, np.arange(size))
    cell = position.astype(np.intp)
    right = position - cell
    left = 1 - right

    def total(own: Floats, following: Floats) -> Floats:
        shifted = np.bincount(cell + 1, following, size + 1)[:-1]
        return np.asarray(np.bincount(cell, own, size) + shifted, dtype=float)

    # Each point touches two knots, so the normal equations are tridiagonal.
    beside = np.bincount(cell, left * right, size)[:-1]
    gram = np.diag(total(left**2, right**2)) + np.diag(beside, 1) + np.diag(beside, -1)
    return knots, np.asarray(np.linalg.solve(gram, total(left * y, right * y)))
