"""Delta, gamma and vega: derivatives of a price, with error bars (chapter 23).

A mean can be differentiated by moving the parameter and keeping the random numbers
(finite differences), by differentiating the payoff along each path (pathwise), or by
differentiating the density of the path and leaving the payoff alone (likelihood
ratio). A European option is treated as an average with one fixing.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Unpack

import numpy as np
from scipy import special

from mclib import _arguments, processes
from mclib._engine import Estimate, Options, Problem, solve
from mclib._types import Draw, Floats
from mclib.finance._formulas import check_pair, lognormal_law
from mclib.finance._models import BlackScholes
from mclib.finance._options import Asian, European

GREEKS = ("delta", "gamma", "vega")
METHODS = ("auto", "pathwise", "likelihood-ratio", "finite-difference")
STEPS = 128  # of the trapezoid rule that stands in for a continuous average
WILD = 0.7  # the deviation of a log price past which a call's tail is too heavy


def greek(
    name: str,
    option: European | Asian,
    model: BlackScholes,
    n: float | None = None,
    *,
    method: str = "auto",
    bump: float | None = None,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate a derivative of an option's price.

    Parameters
    ----------
    name : {"delta", "gamma", "vega"}
        The first or second derivative in the spot, or the first in the volatility
        (per unit, not per percentage point).
    option : European or Asian
        The contract. A fixing at time 0 moves with the spot.
    model : BlackScholes
        With one asset and a positive volatility.
    n : int, optional
        The number of payoff evaluations; a finite difference spends two or three on
        each path.
    method : {"auto", "pathwise", "likelihood-ratio", "finite-difference"}
        The pathwise gamma is the likelihood-ratio derivative of the pathwise delta.
        A likelihood ratio in the spot needs discrete fixings, all after time 0.
        "auto" is pathwise, but for an Asian gamma it takes finite differences; and
        it gets a very volatile call from the put, whose draws are bounded, by parity.
    bump : float, optional
        How far a finite difference moves the spot or the volatility each way. The
        bias, of order ``bump**2``, is not in the error bar. The default keeps it near
        0.02% of an at-the-money gamma, and far lower for delta and vega.
    **options
        As in `mclib.estimate`.

    Returns
    -------
    Estimate
        `details` holds the "method" used, and the "bump" if there was one.

    Warns
    -----
    ReliabilityWarning
        As `mclib.estimate` does; and if the error bar is so small that the default
        bump, or the 128 steps of a continuous average, may matter.

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.3)
    >>> option = finance.Asian(kind="call", strike=100, maturity=1, fixings=12)
    >>> round(finance.greek("delta", option, model, rng=0).value, 1)
    0.6
    """
    paths = _Paths.of(name, option, model)
    spread, shift = model.vol * math.sqrt(paths.centre), 0.0
    if _arguments.choice("method", method, METHODS) == "auto":
        if option.kind == "call" and spread > WILD:
            shift = paths.forward_greek(name)
            paths = replace(paths, option=replace(option, kind="put"))
        differences = bump is not None or (name == "gamma" and len(paths.times) > 1)
        method = "finite-difference" if differences else "pathwise"
    details: dict[str, object] = {"method": method}
    continuous = isinstance(option, Asian) and option.times is None
    relative_bias = 1 / STEPS**2 if continuous else 0.0

    if method == "finite-difference":
        size = model.vol if name == "vega" else model.spot
        # Much below the lower limit, a difference is mostly rounding error.
        least = size * (1e-6 if name == "gamma" else 1e-10)
        if bump is None:
            scale = size if name == "vega" else size * min(spread, 1)
            bump = scale * (0.04 if name == "gamma" else 0.001)
            relative_bias += 3e-4 if name == "gamma" else 1e-6
            if bump <= least:
                raise ValueError(
                    f"vol * sqrt(maturity) is too small, about {spread:.2g}, for a "
                    "finite difference to survive rounding; use method='pathwise'"
                )
        details["bump"] = bump = _arguments.real("bump", bump, above=least, below=size)
        draw = partial(paths.finite_difference, name, bump)
        cost = 3 if name == "gamma" else 2
    elif bump is not None:
        raise ValueError(f"bump (got {bump!r}) is only for method 'finite-difference'")
    else:
        scored = name == "gamma" or (name, method) == ("delta", "likelihood-ratio")
        if scored and paths.times[0] == 0:
            raise ValueError(
                f"method {method!r} cannot give {name} when the average starts at time "
                "0, as the spot is then part of the payoff; use 'finite-difference'"
            )
        chosen = paths.pathwise if method == "pathwise" else paths.likelihood_ratio
        draw, cost = partial(chosen, name), 1

    options.setdefault("width", len(paths.times))
    result = solve(Problem(partial(_shifted, draw, shift), cost=cost), n, **options)
    result = replace(result, details=details)
    if result.stderr < relative_bias * abs(result.value):
        return result.with_warning(
            f"the bump or time step may bias the value by {relative_bias:.0e} of "
            "itself, which is more than the error bar"
        )
    return result


def closed_form_greek(
    name: str, option: European | Asian, model: BlackScholes
) -> float:
    """Return the exact delta, gamma or vega of a European or geometric Asian option.

    Parameters
    ----------
    name, option, model
        As in `greek`.

    Returns
    -------
    float

    Examples
    --------
    >>> from mclib import finance
    >>> model = finance.BlackScholes(spot=100, rate=0.05, vol=0.2)
    >>> option = finance.European(kind="call", strike=100, maturity=1)
    >>> round(finance.closed_form_greek("delta", option, model), 4)
    0.6368
    """
    paths = _Paths.of(name, option, model)
    if (law := lognormal_law(option, model)) is None:
        raise ValueError("option has an arithmetic average, so no formula; use greek")
    mean, sd = law
    d = math.log(mean / option.strike) / sd + sd / 2 if option.strike else math.inf
    # The price's derivatives in log(mean) and in sd; the chain rule does the rest.
    by_mean = paths.discount * mean * option.sign * float(special.ndtr(option.sign * d))
    by_sd = paths.discount * mean * math.exp(-d * d / 2) / math.sqrt(2 * math.pi)
    if name == "vega":
        shift = sd**2 / model.vol - model.vol * paths.centre
        return by_mean * shift + by_sd * sd / model.vol
    return float(
        by_mean / model.spot if name == "delta" else by_sd / sd / model.spot**2
    )


def _shifted(draw: Draw, shift: float, size: int, rng: np.random.Generator) -> Floats:
    return np.asarray(draw(size, rng) + shift)


@dataclass(frozen=True)
class _Paths:
    """An option on a weighted average of prices, and its three kinds of draw."""

    option: European | Asian
    model: BlackScholes
    times: Floats
    weights: Floats
    geometric: bool

    @classmethod
    def of(cls, name: str, option: European | Asian, model: BlackScholes) -> "_Paths":
        _arguments.choice("name", name, GREEKS)
        check_pair(option, model)
        if not (
            isinstance(option, European | Asian) and isinstance(model, BlackScholes)
        ):
            raise ValueError(
                "option must be European or Asian and model BlackScholes, got "
                f"{type(option).__name__} and {type(model).__name__}"
            )
        times = (
            option.times if isinstance(option, Asian) else np.array([option.maturity])
        )
        weights = np.ones(STEPS + 1 if times is None else len(times))
        if times is None:
            times = np.linspace(0, option.maturity, STEPS + 1)
            weights[[0, -1]] = 0.5
        if model.vol * times[-1] == 0:
            raise ValueError(
                "vol and maturity (or the last fixing) must be above 0 for the price "
                f"to be smooth, got {model.vol:g} and {times[-1]:g}"
            )
        geometric = isinstance(option, Asian) and option.average == "geometric"
        return cls(option, model, times, weights / weights.sum(), geometric)

    @property
    def discount(self) -> float:
        return math.exp(-self.model.rate * self.option.maturity)

    @property
    def centre(self) -> float:
        return float(self.weights @ self.times)

    def forward_greek(self, name: str) -> float:
        """Return the Greek of a call less that of its put: that of the average."""
        if self.geometric:
            return closed_form_greek(name, replace(self.option, strike=0), self.model)
        growth = np.exp((self.model.rate - self.model.dividend) * self.times)
        return self.discount * float(self.weights @ growth) if name == "delta" else 0.0

    def logs(self, w: Floats, vol: float) -> Floats:
        """Return log(S / spot) along the Brownian paths `w`."""
        drift = self.model.rate - self.model.dividend - vol**2 / 2
        return drift * self.times + vol * w

    def mean(self, rows: Floats) -> Floats:
        # Not BLAS, whose rounding depends on how many threads it has.
        return np.asarray(np.einsum("mk,k->m", rows, self.weights))

    def average(self, w: Floats, vol: float) -> Floats:
        logs = self.logs(w, vol)
        growth = np.exp(self.mean(logs)) if self.geometric else self.mean(np.exp(logs))
        return np.asarray(self.model.spot * growth)

    def pays(self, average: Floats) -> Floats:
        return self.discount * self.option.payoff(average)

    def finite_difference(
        self, name: str, bump: float, size: int, rng: np.random.Generator
    ) -> Floats:
        w, vol = processes.brownian(self.times, size, rng), self.model.vol
        if name == "vega":
            up, down = (self.pays(self.average(w, vol + b)) for b in (bump, -bump))
            return (up - down) / (2 * bump)
        average = self.average(w, vol)
        move = average * (bump / self.model.spot)
        if name == "delta":
            return (self.pays(average + move) - self.pays(average - move)) / (2 * bump)
        # The second difference of a kink is a tent; so written, zeros are exact.
        tent = np.maximum(move - np.abs(average - self.option.strike), 0)
        return np.asarray(self.discount * tent / bump / bump)

    def pathwise(self, name: str, size: int, rng: np.random.Generator) -> Floats:
        spot, vol = self.model.spot, self.model.vol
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
        spot, vol = self.model.spot, self.model.vol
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
