"""Heston's price given its variance path, drawn without time steps (chapter 13).

Given the variance path the final price is lognormal, and its law depends on the path
only through the final variance v and the integral I of the variance. The first is a
gamma variable with a Poisson shape. Given that Poisson count, I is an infinite sum of
independent gamma variables (the expansion of Glasserman and Kim, conditioned as by Choi
and Kwok). The sum is cut, and two gamma variables with the right means and variances
stand in for the rest. The moments of the price under the cut sum are known too, so its
bias is bounded by a Fourier integral, and terms are added until the bound is small.
"""

import math
from functools import partial
from typing import Unpack

import numpy as np
from scipy import special

from mclib import variance
from mclib._engine import FIRST_ROUND, Estimate, Options, Run, estimate
from mclib._types import Array, Floats
from mclib.finance._contracts import Option
from mclib.finance._models import BlackScholes, Heston
from mclib.finance._shortcuts import fourier
from mclib.finance._shortcuts.averages import lognormal
from mclib.finance._shortcuts.formulas import black, final_mean
from mclib.finance._shortcuts.leading_normal import LeadingNormal, Value

_TERMS = [2**k for k in range(1, 10)]
_SERIES = 2**15  # terms summed one by one to find the moments of the rest


def european(
    option: Option, model: Heston, run: Run
) -> "HestonProblem | LeadingNormal | float":
    """Return the undiscounted payoff: a problem, or a number if it is certain."""
    time, mean = option.maturity, final_mean(option, model)
    sd = math.sqrt(fourier.mean_total_variance(model, time))
    if sd == 0 or (option.strike == 0 and option.sign < 0):
        return float(option.payoff(mean))
    if model.xi * time < 3e-6 * sd:  # its Poisson means would exceed 1e12
        vol, dividend = sd / math.sqrt(time), model.dividend
        flat = BlackScholes(
            spot=model.spot, rate=model.rate, vol=vol, dividend=dividend
        )
        problem = lognormal(option, flat, run)
        if isinstance(problem, LeadingNormal):
            problem.bias = mean * model.xi * time
        return problem
    # Aim the bias well below the smallest standard error that this run may reach.
    aim = (1e-5 + 1e-3 * abs(model.rho)) * mean * sd / math.sqrt(run.n or FIRST_ROUND)
    if not run.n:
        guess = float(black(option.sign, mean, option.strike, sd))
        aim = min(aim, max(run.atol, run.rtol * guess) / 30)
    return HestonProblem(option, model, aim)


class HestonProblem:
    """A European option under Heston's model, undiscounted, aiming at this `bias`."""

    prefers_put = True  # a call may have infinite variance

    def __init__(self, option: Option, model: Heston, bias: float) -> None:
        self.option, self.model, time = option, model, option.maturity
        self.forward = final_mean(option, model)
        decay = math.exp(-model.kappa * time)
        self.scale = model.xi**2 * time * special.exprel(-model.kappa * time) / 2
        self.shape = 2 * model.kappa * model.theta / model.xi**2
        self.count_mean = model.v0 * decay / self.scale
        for terms in _TERMS:
            self._cut(terms)
            self.bias = self._bias_bound()
            if self.bias <= bias:
                break
        # The controls are exp(-v / E v) and exp(-I / E I). Unlike v and I they are
        # bounded, as a put is, so they do not give its error a heavy tail.
        mean_end = max(self.scale * (self.shape + self.count_mean), 1e-100)
        self.on_end = np.array([-1, 0]) / mean_end
        mean_total = fourier.mean_total_variance(model, time)
        self.on_total = np.array([0, -1]) / mean_total
        self.control_means = [*np.exp(self._log_transform(self.on_total, self.on_end))]
        # With rho < 0 the price's conditional mean is bounded too, but the bound is of
        # no use once its logarithm varies widely.
        if model.rho < 0 and model.rho**2 * mean_total < 1:
            self.control_means.append(self.forward)

    def _cut(self, terms: int) -> None:
        """Set I = sum of scales * Gamma(Poisson(rates (v0 + v)) + shapes * degrees)."""
        time, xi = self.option.maturity, self.model.xi
        waves = (2 * math.pi * np.arange(1, _SERIES + 1)) ** 2
        damped = (self.model.kappa * time) ** 2 + waves
        scales, rates = 2 * (xi * time) ** 2 / damped, 4 * waves / damped / xi**2 / time
        s, r = scales[terms:], rates[terms:]
        beyond = (xi * time / math.pi) ** 2 / (2 * _SERIES + 1)  # sum of later scales
        jumps, drift = r @ s + r[-1] * beyond, s.sum() + beyond
        jump_scale, drift_scale = r @ s**2 / jumps, s @ s / drift
        self.scales = np.append(scales[:terms], [jump_scale, drift_scale])
        self.rates = np.append(rates[:terms], [jumps / jump_scale, 0])
        self.shapes = np.append(np.ones(terms), [0, drift / drift_scale])

    def _bias_bound(self) -> float:
        """Bound the Fourier integral of the error in the moments, for any strike."""
        model, time = self.model, self.option.maturity
        log_u, step = np.linspace(-5, 12, 171, retstep=True)
        u = np.exp(log_u)
        exact = fourier.moments(model, time, 0.5 + 1j * u)
        error = np.abs(self._moments(0.5 + 1j * u) - exact)
        area = step * (error * u / (u**2 + 0.25)).sum() / math.pi
        drift = abs(self._moments(np.array([1 + 0j]))[0] - 1)
        root = math.sqrt(self.forward * self.option.strike)
        return float(root * area + self.forward * drift)

    def _moments(self, p: fourier.Complexes) -> fourier.Complexes:
        """Return what `fourier.moments` does, but under the cut sum."""
        model, lean = self.model, self.model.rho / self.model.xi
        on_total = p * (lean * model.kappa - 0.5) + p**2 * (1 - model.rho**2) / 2
        start = model.v0 + model.kappa * model.theta * self.option.maturity
        return np.exp(self._log_transform(on_total, p * lean) - p * lean * start)

    def _log_transform(self, on_total: Array, on_end: Array) -> Array:
        """Return log E exp(on_total I + on_end v), averaging layer by layer."""
        x = np.outer(on_total, self.scales)
        per_end = x / (1 - x) @ self.rates
        per_degree = -special.log1p(-x) @ self.shapes
        per_shape = -special.log1p(-self.scale * (per_end + on_end))
        return np.asarray(
            self.model.v0 * per_end
            + self.shape * (per_shape + per_degree)
            + self.count_mean * special.expm1(per_shape + 2 * per_degree)
        )

    def _given_variance(self, size: int, rng: np.random.Generator) -> list[Floats]:
        """Draw v and I, and with them the mean price and the deviation of its log."""
        model = self.model
        count = rng.poisson(self.count_mean, size)
        end = self.scale * rng.standard_gamma(self.shape + count)
        ends, degrees, total = model.v0 + end, self.shape + 2 * count, np.zeros(size)
        for scale, rate, shape in zip(
            self.scales, self.rates, self.shapes, strict=True
        ):
            jumps = rng.poisson(rate * ends)
            total += scale * rng.standard_gamma(jumps + shape * degrees)
        # The variance's own equation reveals the integral of sqrt(v) against its noise.
        pull = model.kappa * (model.theta * self.option.maturity - total)
        noise = (end - model.v0 - pull) / model.xi
        mean = self.forward * np.exp(model.rho * noise - model.rho**2 * total / 2)
        return [end, total, mean, np.sqrt((1 - model.rho**2) * total)]

    def draw(
        self, smooth: bool, value: Value, size: int, rng: np.random.Generator
    ) -> tuple[Floats, Floats]:
        """Draw values and their controls: given the variance path, if `smooth`."""
        end, total, mean, sd = self._given_variance(size, rng)
        if smooth:
            payoffs = black(self.option.sign, mean, self.option.strike, sd)
            bounded = np.exp(
                np.outer(total, self.on_total) + np.outer(end, self.on_end)
            )
            controls = np.column_stack([bounded, mean])[:, : len(self.control_means)]
        else:
            controls = mean * np.exp(sd * rng.standard_normal(size) - sd**2 / 2)
            payoffs = self.option.payoff(controls)
        return value.offset + value.factor * payoffs, controls

    def estimate(
        self, method: str, value: Value, n: float | None, **options: Unpack[Options]
    ) -> Estimate:
        """Estimate the value of the payoff by the named technique."""
        smooth = method in ("conditional", "auto")
        pairs = partial(self.draw, smooth, value)
        if method in ("control", "auto"):
            means = self.control_means if smooth else [self.forward]
            return variance.control_variates(pairs, means, n, **options)
        return estimate(partial(self._values, smooth, value), n, **options)

    def _values(
        self, smooth: bool, value: Value, size: int, rng: np.random.Generator
    ) -> Floats:
        return self.draw(smooth, value, size, rng)[0]

    def unseen(self, method: str, n: int) -> float:
        """Return 0: nothing is known of the tail that the draws missed."""
        return 0.0
