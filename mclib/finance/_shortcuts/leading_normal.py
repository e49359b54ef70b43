"""Techniques for a payoff in which one normal matters most (chapters 13 and 20).

Under Black-Scholes the built-in options can be written so. That normal can then be
shifted, stratified or integrated out exactly, which no general payoff allows.
"""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
from scipy import special

from mclib import _arguments, qmc, variance
from mclib._engine import Estimate, Options, estimate
from mclib._types import Floats, Ints
from mclib.finance._techniques.general import OfNormals, normals, sample

REACH = 40.0  # the normal density underflows beyond it
_STRATA = 64
_FARTHEST = 20.0  # centre of the strata; much farther, variances would underflow
_LEADING = 3  # normals that `auto` draws from a wider law


class Value(NamedTuple):
    """Turns a simulated payoff into money today: discounting, and parity if used.

    It is applied to every draw, so that a tolerance refers to the price itself.
    """

    factor: float
    offset: float = 0.0

    def of(self, f: OfNormals, z: Floats) -> Floats:
        """Return the value of the payoffs ``f(z)``."""
        return self.offset + self.factor * f(z)


class LeadingNormal(ABC):
    """An undiscounted payoff as a function of rows of independent standard normals.

    Attributes
    ----------
    dimension, conditional_dimension : int
        How many normals `payoff` takes, and how many `conditional` does.
    control_mean : float
        The expectation of `control`.
    bias : float
        The most by which a time step can have moved the payoff's expectation.
    conditional_is_of_first : bool
        Whether the first normal is the only one that `conditional` takes.
    prefers_put : bool
        Whether a call's tail is so heavy that "auto" should simulate the put.
    """

    dimension: int
    conditional_dimension: int
    control_mean: float
    bias = 0.0
    conditional_is_of_first = prefers_put = False

    @abstractmethod
    def payoff(self, z: Floats) -> Floats:
        """Return the payoff."""

    @abstractmethod
    def conditional(self, z: Floats) -> Floats:
        """Return the payoff's expectation given only some of the normals."""

    @abstractmethod
    def control(self, z: Floats) -> Floats:
        """Return a control variate for the payoff."""

    @abstractmethod
    def profile(self, first: Floats) -> Floats:
        """Return a typical payoff for each value of the first normal."""

    def conditional_with_controls(self, z: Floats) -> Floats:
        """Return `conditional` less whatever controls make it quieter."""
        return self.conditional(z)

    def peak(self) -> float:
        """Return the value of the first normal that contributes most to the price."""
        grid = np.linspace(-REACH, REACH, 1601)
        values = self.profile(grid)
        grid, values = grid[values > 0], values[values > 0]
        if not grid.size:
            return 0.0
        return float(grid[np.argmax(np.log(values) - grid**2 / 2)])

    def beyond(self, chance: float) -> float:
        """Return the mean lost by clipping this `chance` off the first normal's tails.

        Only a payoff that is still rising there loses anything.
        """
        z, step = np.linspace(0, 16, 81, retstep=True)
        z -= special.ndtri(min(chance, 0.5))
        weights = step * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        tails = self.profile(z), self.profile(-z)
        return float(sum(np.maximum(tail - tail[0], 0) @ weights for tail in tails))

    def estimate(
        self, method: str, value: Value, n: float | None, **options: Unpack[Options]
    ) -> Estimate:
        """Estimate the value of the payoff by the named technique."""
        d, fewer = self.dimension, self.conditional_dimension
        options.setdefault("width", d)
        payoff = partial(value.of, self.payoff)
        smooth = partial(value.of, self.conditional)
        match method:
            case "antithetic":
                draw = partial(normals, d)
                return variance.antithetic(
                    payoff, draw, n, mirror=np.negative, **options
                )
            case "control":
                pairs = partial(_both, payoff, self.control, d)
                return variance.control_variates(pairs, self.control_mean, n, **options)
            case "importance":
                shift = self.peak() * np.eye(1, d)[0]
                proposal = partial(_shifted, shift), partial(_log_density, shift[0])
                target = partial(_log_density, 0.0)
                return variance.importance_sampling(
                    payoff, target, proposal, n, **options
                )
            case "stratified":
                side, edges = _strata(self, n)
                within = partial(_in_strata, payoff, d, side, edges)
                probs = np.diff(edges)
                equal = np.ones_like(probs)
                return variance.stratified(
                    within, probs, n, allocation=equal, **options
                )
            case "conditional":
                return variance.conditional(
                    smooth, partial(normals, fewer), n, **options
                )
            case "qmc":
                return qmc.estimate(partial(_on_cube, payoff), d, n, **options)
            case "preintegration":
                return qmc.estimate(partial(_on_cube, smooth), fewer, n, **options)
            case "auto":
                return qmc.estimate(
                    partial(value.of, _Widened(self)), fewer, n, **options
                )
        return estimate(partial(sample, payoff, d), n, **options)

    def unseen(self, method: str, n: int) -> float:
        """Return the part of the mean that lies where two of `n` draws are expected.

        One run in seven has no draw there. A call's estimate is then too low by that
        much, and its scatter is too small to show it, but the payoff's own shape does.
        """
        integrated = (
            method in ("conditional", "preintegration")
            and not self.conditional_is_of_first
        )
        if integrated or method in ("control", "importance", "auto"):
            return 0.0  # these deal with the first normal's tail themselves
        if method == "stratified":
            _, edges = _strata(self, n)
            return self.beyond(2 * edges[1] * (len(edges) - 1) / n)
        return self.beyond(2 / n)


class _Widened:
    """The quietest payoff on the unit cube, its first normals widened and weighted.

    The normal quantile is infinite at the faces of the cube, so one extreme point would
    decide a scramble's error and skew it. The weights flatten the integrand there.
    """

    def __init__(self, problem: LeadingNormal) -> None:
        self.f = problem.conditional_with_controls
        self.centre, self.spread, self.base = 0.0, 1.3, 0.0
        if problem.conditional_is_of_first:
            self.centre, self.spread = problem.peak(), 2.0
        else:  # weighting a constant would only add noise
            self.base = float(self.f(np.zeros((1, problem.conditional_dimension)))[0])

    def __call__(self, u: Floats) -> Floats:
        z = special.ndtri(u)
        x = z[:, :_LEADING]
        wide = np.clip(self.centre + self.spread * x, -REACH, REACH)
        weight = self.spread ** x.shape[1] * np.exp((x**2 - wide**2).sum(axis=1) / 2)
        z[:, :_LEADING] = wide
        values: Floats = self.base + weight * (self.f(z) - self.base)
        return values


def _shifted(mean: Floats, size: int, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((size, len(mean))) + mean


def _log_density(shift: float, z: Floats) -> Floats:
    """Return the first normal's log density; the others cancel from every weight."""
    return -((z[:, 0] - shift) ** 2) / 2


def _both(
    f: OfNormals, g: OfNormals, d: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    z = normals(d, size, rng)
    return f(z), g(z)


def _strata(problem: LeadingNormal, n: float | None) -> tuple[float, Floats]:
    """Return a sign, and edges in probability for that sign times the first normal.

    The strata crowd where the price is made, or the last of them would hold a heavy
    tail. The sign puts that place on the left, where small probabilities keep digits.
    """
    k = _STRATA if n is None else min(max(int(n) // _STRATA, 1), _STRATA)
    peak = problem.peak()
    offsets = 1.7 * special.ndtri(np.linspace(0, 1, k + 1))
    return -1.0 if peak > 0 else 1.0, special.ndtr(offsets - min(abs(peak), _FARTHEST))


def _in_strata(
    f: OfNormals,
    d: int,
    side: float,
    edges: Floats,
    labels: Ints,
    rng: np.random.Generator,
) -> Floats:
    z = rng.standard_normal((len(labels), d))
    u = edges[labels] + np.diff(edges)[labels] * _arguments.open_uniform(len(z), rng)
    z[:, 0] = side * special.ndtri(np.minimum(u, _arguments.BELOW_ONE))
    return f(z)


def _on_cube(f: OfNormals, u: Floats) -> Floats:
    return f(special.ndtri(u))
