"""Longstaff-Schwartz and its dual, for any Bermudan under any model (chapter 24).

Regression estimates the worth of waiting on each date. That gives a rule, and so a
lower bound; and a guess at the option's value, and so a martingale and an upper bound.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations_with_replacement, pairwise

import numpy as np
from scipy import special

from mclib import _calls, qmc
from mclib._types import Floats
from mclib.finance._contracts import Bermudan
from mclib.finance._techniques.general import (
    PathPayoff,
    advance,
    normals,
    sample,
    today,
)

INNER = 128  # Sobol' successors behind each step of the martingale
LEADING = 5  # variables that enter the regression in products
KNOTS = special.ndtr(np.linspace(-2.5, 2.5, 11))  # quantiles of the underlying
MOST_FLOATS = 2**27  # in the training paths, which are all held at once


class Surface:
    """A least-squares fit of `y` to `x`, which has a row for each variable.

    It is linear in every variable and a broken line in the first, plus a cubic in the
    leading few, squashed so that it stays tame beyond the data.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        self.centre, sd = x.mean(axis=1, keepdims=True), x.std(axis=1, keepdims=True)
        self.varies = (sd > 1e-9 * abs(self.centre))[:, 0]
        self.sd, self.knots = sd[self.varies], np.quantile(x[0], KNOTS)[:, None]
        self.unit = float(sd[0, 0]) if self.varies[0] else math.inf
        basis = self.basis(x)
        self.weights = np.linalg.lstsq(basis @ basis.T, basis @ y, 1e-11)[0]

    def basis(self, x: Floats) -> Floats:
        """Return the functions that are combined, one to a row."""
        standard = (x - self.centre)[self.varies] / self.sd
        squashed = np.tanh(standard[:LEADING] / 2)
        products: dict[tuple[int, ...], Floats] = {(): np.ones(x.shape[1])}
        for degree in (1, 2, 3):
            for term in combinations_with_replacement(range(len(squashed)), degree):
                products[term] = products[term[:-1]] * squashed[term[-1]]
        hinges = np.maximum(x[0] - self.knots, 0) / self.unit
        return np.vstack([standard, hinges, *products.values()])

    def __call__(self, x: Floats) -> Floats:
        # Not BLAS, whose rounding depends on how many threads it has.
        return np.asarray(np.einsum("k,km->m", self.weights, self.basis(x)))


@dataclass(frozen=True)
class RegressionRule(PathPayoff):
    """Exercise when the reward beats the fitted worth of waiting; `fit` comes first."""

    contract: Bermudan
    surfaces: dict[int, Surface] = field(default_factory=dict)
    controlled: bool = True  # whether `payoff` takes off the luck

    outer_paths = 1000  # behind an upper bound, by default

    def describe(self, k: int, state: Floats) -> tuple[Floats, Floats]:
        """Return the discounted reward at date `k`, and the variables to regress on."""
        option, (prices, rest) = self.contract, np.hsplit(state, [self.model.assets])
        level, others = prices[:, 0], []
        if option.underlying is not None:
            level = _calls.call("underlying", option.underlying, prices.copy())
            # For an option on the best of several, these say how close the race is.
            gaps = np.sort(abs(prices - level[:, None]), axis=1)[:, :LEADING]
            others = [gaps.T, prices.T]
        paid = _calls.call("payoff", option.payoff, level)
        _calls.require_finite("the payoff is", paid, prices)
        reward = math.exp(-self.model.rate * self.dates[k]) * paid
        return reward, np.vstack([level, rest.T, *others, reward])

    def choices(self, k: int, state: Floats) -> tuple[Floats, Floats]:
        """Return the reward at date `k`, and the fitted worth of waiting."""
        reward, x = self.describe(k, state)
        if k == len(self.dates) - 1:
            return reward, np.zeros_like(reward)
        return reward, np.maximum(self.surfaces[k](x), 0)

    def value(self, k: int, state: Floats) -> Floats:
        """Return the fitted value of the option at date `k`."""
        return np.maximum(*self.choices(k, state))

    @cached_property
    def dates(self) -> Floats:
        """The times at which the option may be exercised."""
        return self.contract.times

    def fit(self, size: int, rng: np.random.Generator) -> None:
        """Learn the worth of waiting from `size` new paths."""
        if type(self.contract).pay is not Bermudan.pay:
            raise TypeError(
                "a Bermudan's reward is read off one date's prices, so its pay is not "
                "used: override payoff, or give an underlying"
            )
        per_path = self.dimension + 2 * len(self.dates) * today(self.model, 1).size
        if size * per_path > MOST_FLOATS:
            raise ValueError(
                f"training must be at most {MOST_FLOATS // per_path:,} for paths this "
                f"long to fit in 1 GiB of memory, got {size:,}"
            )
        self.payoff(normals(self.dimension, size, rng), learn=True)

    def payoff(self, z: Floats, learn: bool = False) -> Floats:
        """Return what the rule collects on each path, less a control for its luck.

        A step's mirror image is as likely as the step, so half the difference of their
        values has mean zero. Taking it off removes most of the noise.
        """
        grid, z = self.moves(z)
        state, stages = today(self.model, len(z)), []
        for i, j in pairwise([0, *np.searchsorted(grid, self.dates)]):
            mirror = advance(self.model, state, grid[i : j + 1], -z[:, i:j])
            state = advance(self.model, state, grid[i : j + 1], z[:, i:j])
            stages.append((state, mirror))
        collected = np.zeros(len(z))
        for k, (state, mirror) in reversed(list(enumerate(stages))):
            if learn:
                self.surfaces[k] = Surface(self.describe(k, state)[1], collected)
            reward, waiting = self.choices(k, state)
            collected = np.where(reward > waiting, reward, collected)
            if self.controlled:
                collected -= (np.maximum(reward, waiting) - self.value(k, mirror)) / 2
        return collected

    def lower(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw what the rule collects on new paths."""
        return sample(self.payoff, self.dimension, size, rng)

    def upper(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw the best reward in hindsight, net of the fitted value's martingale."""
        grid, z = self.moves(normals(self.dimension, size, rng))
        state = today(self.model, size)
        fee, best = np.zeros(size), np.full(size, -np.inf)
        for k, (i, j) in enumerate(pairwise([0, *np.searchsorted(grid, self.dates)])):
            before = state
            state = advance(self.model, before, grid[i : j + 1], z[:, i:j])
            reward, waiting = self.choices(k, state)
            if j > i:  # there is no surprise on a date at time 0
                fee += np.maximum(reward, waiting)
                fee -= self.expected_value(k, before, grid[i : j + 1], rng)
            # No sensible rule stops for nothing, so those dates need not compete.
            best = np.where(reward > 0, np.maximum(best, reward - fee), best)
        return np.asarray(np.maximum(best, -fee))

    def expected_value(
        self, k: int, before: Floats, grid: Floats, rng: np.random.Generator
    ) -> Floats:
        """Average `value` over successors: Sobol' points, shifted for each path."""
        shape = len(grid) - 1, self.model.factors
        net, means = qmc.sobol(INNER, math.prod(shape), scramble=False), []
        for states in np.array_split(before, 1 + len(before) // 32):  # to fit in cache
            u = (net + rng.random((len(states), 1, net.shape[1]))) % 1
            z = special.ndtri(np.maximum(u, 2.0**-53)).reshape(-1, *shape)
            successors = advance(self.model, states.repeat(INNER, axis=0), grid, z)
            means.append(self.value(k, successors).reshape(-1, INNER).mean(axis=1))
        return np.concatenate(means)
