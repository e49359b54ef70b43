"""Each technique of the book, as a general estimator handed a pricing problem."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
from scipy import special

from mclib import _arguments, qmc, variance
from mclib._arguments import BELOW_ONE
from mclib._engine import Estimate, Options, estimate
from mclib._types import Draw, Floats, Ints
from mclib.finance._heston import HestonProblem
from mclib.finance._problem import REACH, GaussianProblem

Function = Callable[[Floats], Floats]

_STRATA = 64
_FARTHEST = 20.0  # centre of the strata; much farther, variances would underflow
_LEADING = 3  # normals that `auto` draws from a wider law


class Value(NamedTuple):
    """Turns a simulated payoff into money today: discounting, and parity if used.

    It is applied to every draw, so that a tolerance refers to the price itself.
    """

    factor: float
    offset: float = 0.0

    def of(self, f: Function, z: Floats) -> Floats:
        """Return the value of the payoffs ``f(z)``."""
        return self.offset + self.factor * f(z)


def simulate(
    problem: GaussianProblem,
    method: str,
    value: Value,
    n: Any,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the value of a Black-Scholes problem by the named technique."""
    d, kept = problem.dimension, problem.kept
    options.setdefault("width", d)
    payoff = partial(value.of, problem.payoff)
    smooth = partial(value.of, problem.conditional)
    draw = partial(_normals, np.zeros(d))
    match method:
        case "antithetic":
            return variance.antithetic(payoff, draw, n, mirror=np.negative, **options)
        case "control":
            pairs = partial(_with_control, payoff, problem.control, d)
            return variance.control_variates(pairs, problem.control_mean, n, **options)
        case "importance":
            shift = problem.peak() * np.eye(1, d)[0]
            proposal = partial(_normals, shift), partial(_log_density, shift[0])
            target = partial(_log_density, 0.0)
            return variance.importance_sampling(payoff, target, proposal, n, **options)
        case "stratified":
            side, edges = _strata(problem, n)
            within, probs = partial(_in_strata, payoff, d, side, edges), np.diff(edges)
            equal = np.ones_like(probs)
            return variance.stratified(within, probs, n, allocation=equal, **options)
        case "conditional":
            draw = partial(_normals, np.zeros(kept))
            return variance.conditional(smooth, draw, n, **options)
        case "qmc":
            return qmc.estimate(partial(_on_cube, payoff), d, n, **options)
        case "preintegration":
            return qmc.estimate(partial(_on_cube, smooth), kept, n, **options)
        case "auto":
            return qmc.estimate(
                partial(value.of, _Widened(problem)), kept, n, **options
            )
    return estimate(partial(_sample, payoff, d), n, **options)


def unseen(problem: GaussianProblem, method: str, n: int) -> float:
    """Return the part of the mean that lies where only two of `n` draws are expected.

    One run in seven has no draw there. A call's estimate is then too low by that much,
    and its scatter is too small to show it, but the payoff's own shape does.
    """
    integrated = method in ("conditional", "preintegration") and not problem.sees_first
    if integrated or method in ("control", "importance", "auto"):
        return 0.0  # these deal with the first normal's tail themselves
    if method == "stratified":
        _, edges = _strata(problem, n)
        return problem.beyond(2 * edges[1] * (len(edges) - 1) / n)
    return problem.beyond(2 / n)


def simulate_heston(
    problem: HestonProblem,
    method: str,
    value: Value,
    n: Any,
    **options: Unpack[Options],
) -> Estimate:
    """Estimate the value of a Heston problem by the named technique."""
    smooth = method in ("conditional", "auto")
    pairs = partial(_valued, value, problem.conditional if smooth else problem.plain)
    if method in ("control", "auto"):
        means = problem.control_means if smooth else [problem.forward]
        return variance.control_variates(pairs, means, n, **options)
    return estimate(partial(_first, pairs), n, **options)


class _Widened:
    """`polished` on the unit cube, its leading normals drawn wide and weighted.

    The normal quantile is infinite at the faces of the cube, so one extreme point would
    decide a scramble's error and skew it. The weights flatten the integrand there.
    """

    def __init__(self, problem: GaussianProblem) -> None:
        self.f = problem.polished
        self.centre, self.spread, self.base = 0.0, 1.3, 0.0
        if problem.sees_first:
            self.centre, self.spread = problem.peak(), 2.0
        else:  # weighting a constant would only add noise
            self.base = float(self.f(np.zeros((1, problem.kept)))[0])

    def __call__(self, u: Floats) -> Floats:
        z = special.ndtri(u)
        x = z[:, :_LEADING]
        wide = np.clip(self.centre + self.spread * x, -REACH, REACH)
        weight = self.spread ** x.shape[1] * np.exp((x**2 - wide**2).sum(axis=1) / 2)
        z[:, :_LEADING] = wide
        return self.base + weight * (self.f(z) - self.base)


def _normals(mean: Floats, size: int, rng: np.random.Generator) -> Floats:
    return rng.standard_normal((size, len(mean))) + mean


def _log_density(shift: float, z: Floats) -> Floats:
    """Return the first normal's log density; the others cancel from every weight."""
    return -((z[:, 0] - shift) ** 2) / 2


def _sample(f: Function, d: int, size: int, rng: np.random.Generator) -> Floats:
    return f(rng.standard_normal((size, d)))


def _with_control(
    f: Function, control: Function, d: int, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    z = rng.standard_normal((size, d))
    return f(z), control(z)


def _strata(problem: GaussianProblem, n: float | None) -> tuple[float, Floats]:
    """Return a sign, and edges in probability for that sign times the first normal.

    The strata crowd where the price is made, or the last of them would hold a heavy
    tail. The sign puts that place on the left, where small probabilities keep digits.
    """
    k = _STRATA if n is None else min(max(int(n) // _STRATA, 1), _STRATA)
    peak = problem.peak()
    offsets = 1.7 * special.ndtri(np.linspace(0, 1, k + 1))
    return -1.0 if peak > 0 else 1.0, special.ndtr(offsets - min(abs(peak), _FARTHEST))


def _in_strata(
    f: Function,
    d: int,
    side: float,
    edges: Floats,
    labels: Ints,
    rng: np.random.Generator,
) -> Floats:
    z = rng.standard_normal((len(labels), d))
    u = edges[labels] + np.diff(edges)[labels] * _arguments.open_uniform(len(z), rng)
    z[:, 0] = side * special.ndtri(np.minimum(u, BELOW_ONE))
    return f(z)


def _on_cube(f: Function, u: Floats) -> Floats:
    return f(special.ndtri(u))


def _valued(
    value: Value, pairs: Draw, size: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    payoffs, controls = pairs(size, rng)
    return value.offset + value.factor * payoffs, controls


def _first(pairs: Draw, size: int, rng: np.random.Generator) -> Floats:
    return pairs(size, rng)[0]
