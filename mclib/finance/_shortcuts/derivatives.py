"""Greeks by calculus, for European and Asian options under Black-Scholes (chapter 23).

Differentiate the payoff along each path (pathwise), or the density of the path, leaving
the payoff alone (likelihood ratio). Finite differences are quicker here too, since the
average is proportional to the spot. A European option is an average with one fixing.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy import special

from mclib import processes
from mclib._engine import Estimate, Options, Problem, solve
from mclib._types import Draw, Floats
from mclib.finance._contracts import Option
from mclib.finance._models import BlackScholes, Share
from mclib.finance._shortcuts.formulas import lognormal_law
from mclib.finance._techniques.differences import bumps
from mclib.finance._techniques.general import CONTINUOUS_STEPS

WILD = 0.7  # the deviation of a log price past which a call's tail is too heavy


def exact(name: str, option: Option, model: BlackScholes) -> float:
    """Differentiate Black's formula for a final price or a geometric average."""
    paths, share = Average.on(option, model, geometric=True), model.share
    mean, sd = lognormal_law(option, share)
    d = math.log(mean / option.strike) / sd + sd / 2 if option.strike else math.inf
    # The price's derivatives in log(mean) and in sd; the chain rule does the rest.
    by_mean = paths.discount * mean * option.sign * float(special.ndtr(option.sign * d))
    by_sd = paths.discount * mean * math.exp(-d * d / 2) / math.sqrt(2 * math.pi)
    if name == "vega":
        shift = sd**2 / share.vol - share.vol * paths.centre
        return by_mean * shift + by_sd * sd / share.vol
    return float(
        by_mean / share.spot if name == "delta" else by_sd / sd / share.spot**2
    )


def _shifted(draw: Draw, shift: float, size: int, rng: np.random.Generator) -> Floats:
    return np.asarray(np.add(draw(size, rng), shift))


@dataclass(frozen=True)
class Average:
    """An option on a weighted average of prices, and the draws of its Greeks."""

    option: Option
    model: BlackScholes
    times: Floats
    weights: Floats
    geometric: bool

    @classmethod
    def on(cls, option: Option, model: BlackScholes, geometric: bool = False) -> Self:
        """Weight the fixings equally, or a continuous average by the trapezoid rule."""
        times, share = option.times, model.share
        weights = np.ones(CONTINUOUS_STEPS + 1 if times is None else len(times))
        if times is None:
            times = np.linspace(0, option.maturity, len(weights))
            weights[[0, -1]] = 0.5
        if share.vol * times[-1] == 0:
            raise ValueError(
                "vol and maturity (or the last fixing) must be above 0 for the price "
                f"to be smooth, got {share.vol:g} and {times[-1]:g}"
            )
        return cls(option, model, times, weights / weights.sum(), geometric)

    @cached_property
    def share(self) -> Share:
        return self.model.share

    @property
    def discount(self) -> float:
        return math.exp(-self.share.rate * self.option.maturity)

    @property
    def centre(self) -> float:
        return float(self.weights @ self.times)

    def estimate(
        self,
        name: str,
        method: str,
        bump: float | None,
        n: float | None,
        options: Options,
    ) -> Estimate:
        """Estimate a Greek by the named method."""
        paths, shift, spread = self, 0.0, self.share.vol * math.sqrt(self.centre)
        if method == "auto":
            if self.option.kind == "call" and spread > WILD:
                shift = self.forward_greek(name)
                paths = replace(self, option=replace(self.option, kind="put"))
            differences = bump is not None or (name == "gamma" and len(self.times) > 1)
            method = "finite-difference" if differences else "pathwise"
        details: dict[str, object] = {"method": method}
        bias = 1 / CONTINUOUS_STEPS**2 if self.option.times is None else 0.0
        if method == "finite-difference":
            fraction, default_bias = (0.04, 3e-4) if name == "gamma" else (0.001, 1e-6)
            bias += default_bias * (bump is None)
            details["bump"] = bump = float(
                bumps(name, self.model, bump, fraction, spread)[0]
            )
            draw: Draw = partial(paths.finite_difference, name, bump)
            cost = 3 if name == "gamma" else 2
        elif bump is not None:
            raise ValueError(
                f"bump (got {bump!r}) is only for method 'finite-difference'"
            )
        else:
            draw, cost = paths.draw(name, method), 1
        options.setdefault("width", len(self.times))
        result = solve(Problem(partial(_shifted, draw, shift), cost=cost), n, **options)
        result = replace(result, details=details)
        if result.stderr < bias * abs(result.value):
            return result.with_warning(
                f"the bump or time step may bias the value by {bias:.0e} of itself, "
                "which is more than the error bar"
            )
        return result

    def forward_greek(self, name: str) -> float:
        """Return the Greek of a call less that of its put: that of the average."""
        if self.geometric:
            return exact(name, replace(self.option, strike=0), self.model)
        growth = np.exp((self.share.rate - self.share.dividend) * self.times)
        return self.discount * float(self.weights @ growth) if name == "delta" else 0.0

    def logs(self, w: Floats, vol: float) -> Floats:
        """Return log(S / spot) along the Brownian paths `w`."""
        drift = self.share.rate - self.share.dividend - vol**2 / 2
        return drift * self.times + vol * w

    def mean(self, rows: Floats) -> Floats:
        # Not BLAS, whose rounding depends on how many threads it has.
        return np.asarray(np.einsum("mk,k->m", rows, self.weights))

    def average(self, w: Floats, vol: float) -> Floats:
        logs = self.logs(w, vol)
        growth = np.exp(self.mean(logs)) if self.geometric else self.mean(np.exp(logs))
        return np.asarray(self.share.spot * growth)

    def pays(self, average: Floats) -> Floats:
        return self.discount * self.option.payoff(average)

    def finite_difference(
        self, name: str, bump: float, size: int, rng: np.random.Generator
    ) -> Floats:
        w, vol = processes.brownian(self.times, size, rng), self.share.vol
        if name == "vega":
            up, down = (self.pays(self.average(w, vol + b)) for b in (bump, -bump))
            return (up - down) / (2 * bump)
        average = self.average(w, vol)
        move = average * (bump / self.share.spot)
        if name == "delta":
            return (self.pays(average + move) - self.pays(average - move)) / (2 * bump)
        # The second difference of a kink is a tent; so written, zeros are exact.
        tent = np.maximum(move - np.abs(average - self.option.strike), 0)
        return np.asarray(self.discount * tent / bump / bump)

    def draw(self, name: str, method: str) -> Draw:
        """Return the draws of a Greek by "pathwise" or "likelihood-ratio"."""
        scored = name == "gamma" or (name, method) == ("delta", "likelihood-ratio")
        if scored and self.times[0] == 0:
            raise ValueError(
                f"method {method!r} cannot give {name} when the average starts at time "
                "0, as the spot is then part of the payoff; use 'finite-difference'"
            )
        return partial(
            self.pathwise if method == "pathwise" else self.likelihood_ratio, name
        )

    def pathwise(self, name: str, size: int, rng: np.random.Generator) -> Floats:
        spot, vol = self.share.spot, self.share.vol
        w = processes.brownian(self.times, size, rng)
        average = self.average(w, vol)
        slope = self.discount * self.option.sign * (self.option.payoff(average) > 0)
        if name == "vega":
            shifts = w - vol * self.times  # of the log prices, per unit of volatility
            if self.geometric:
                return np.asarray(slope * average * self.mean(shifts))
            return np.asarray(
                slope * spot * self.mean(np.exp(self.logs(w, vol)) * shifts)
            )
        delta = slope * average / spot
        if name == "delta":
            return np.asarray(delta)
        return np.asarray(delta * (w[:, 0] / (vol * self.times[0]) - 1) / spot)

    def likelihood_ratio(
        self, name: str, size: int, rng: np.random.Generator
    ) -> Floats:
        spot, vol = self.share.spot, self.share.vol
        w = processes.brownian(self.times, size, rng)
        if name == "vega":
            steps = np.diff(self.times, prepend=0)
            squares = np.diff(w, prepend=0)[:, steps > 0] ** 2 / steps[steps > 0]
            weight = (squares - 1).sum(axis=1) / vol - w[:, -1]
        else:
            score = w[:, 0] / (vol * self.times[0])  # in log(spot): first step only
            second = score**2 - 1 / (vol**2 * self.times[0]) - score
            weight = score / spot if name == "delta" else second / spot**2
        return np.asarray(self.pays(self.average(w, vol)) * weight)
