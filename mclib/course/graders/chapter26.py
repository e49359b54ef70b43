"""Graders for chapter 26: following the gradient."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special, stats

from mclib._types import Floats
from mclib.course import datasets
from mclib.course.grading import (
    as_array,
    draws,
    grader,
    require,
    require_close,
    require_estimate,
    require_mean,
)

EULER_STEPS = ((3.0, 2.0), (0.4, 0.7))
FEW_COUNTS = np.array([4, 0, 2, 5, 1])


def _differences(f: Callable[[Floats], Floats], x: Floats) -> Floats:
    nudges = 1e-5 * np.eye(x.shape[1])
    return np.column_stack([(f(x + h) - f(x - h)) / 2e-5 for h in nudges])


@grader("ex-logistic-gradient")
def logistic_gradient(answer: Any, rng: np.random.Generator) -> None:
    design, y = rng.normal(size=(7, 3)), np.array([1, 0, 0, 1, 1, 1, 0])
    beta, s = rng.normal(size=(4, 3)), 1.7

    def log_likelihood(b: Floats) -> Floats:
        terms: Floats = y * (b @ design.T) - np.logaddexp(0, b @ design.T)
        return np.asarray(terms.sum(axis=1))

    result = answer(beta.copy(), design.copy(), y.copy(), s)
    found = as_array(result, beta.shape, "your gradient")
    of_data = _differences(log_likelihood, beta)
    require(not np.allclose(found, of_data), "the prior has a gradient too")
    hint = (
        "Each outcome pulls by y less its probability, and the prior by -beta / s**2."
    )
    require_close(found, of_data - beta / s**2, "your gradient", atol=1e-6, hint=hint)


@grader("ex-langevin-two-scales", part="variance")
def euler_variance(answer: Any, rng: np.random.Generator) -> None:
    for sd, step in EULER_STEPS:
        c = 1 - step**2 / (2 * sd**2)
        require_close(
            answer["variance"](sd, step),
            step**2 / (1 - c**2),
            f"your variance for sd = {sd}, step = {step}",
            hint="A step is c x + step Z, and must leave the variance unchanged.",
        )


@grader("ex-langevin-two-scales", part="tau")
def euler_time(answer: Any, rng: np.random.Generator) -> None:
    for sd, step in EULER_STEPS:
        c = 1 - step**2 / (2 * sd**2)
        require_close(
            answer["tau"](sd, step),
            (1 + c) / (1 - c),
            f"your time for sd = {sd}, step = {step}",
            hint="The autocorrelation at lag j is c**j; count lags both ways.",
        )


@grader("ex-one-leap")
def one_leap(answer: Any, rng: np.random.Generator) -> None:
    """Take a leap, and require the momenta that it began and ended with."""
    for step in (0.3, 1.4):
        x, p = rng.standard_normal((2, 4, 3))
        midway = p + step / 2 * np.sin(x)
        y = x + step * midway
        q = midway + step / 2 * np.sin(y)
        result = answer(np.sin, x.copy(), y.copy(), step)
        first, last = as_array(result, (2, 4, 3), "your pair (p, q)")
        require_close(first, p, "your p", hint="Undo half a kick, at x.")
        require(not np.allclose(last, -q), "q is the momentum before any negation")
        require_close(last, q, "your q", hint="The second half kick is at y.")


@grader("ex-full-circle", part="correlation")
def correlation_of_squares(answer: Any, rng: np.random.Generator) -> None:
    for t in (0.6, 2.0, 4.0):
        hint = "Square x cos t + p sin t, and see which term is correlated with x**2."
        what = f"your correlation for t = {t}"
        require_close(answer["correlation"](t), math.cos(t) ** 2, what, hint=hint)


@grader("ex-full-circle", part="step")
def resonant_step(answer: Any, rng: np.random.Generator) -> None:
    for leaps in (3, 7, 20):
        require_close(
            answer["step"](leaps),
            2 * math.sin(math.pi / leaps),
            f"your step for {leaps} leaps",
            hint="A leap turns by a little more than its step: use its matrix's trace.",
        )


@grader("ex-puck-with-mass", ready_made=("mclib.mcmc",))
def puck_with_mass(answer: Any, rng: np.random.Generator) -> None:
    """Require the law of one move from a fixed point, found by quadrature."""
    sd, scales, first = np.array([0.2, 5]), np.array([0.3, 4]), np.array([0.25, -3])

    def logpdf(x: Floats) -> Floats:
        return np.asarray(-0.5 * ((x / sd) ** 2).sum(axis=-1))

    def gradient(x: Floats) -> Floats:
        return np.asarray(-x / sd**2)

    def move(step: float, leaps: int, n: int) -> Any:
        x = np.tile(first, (n, 1))
        return answer(logpdf, gradient, x, scales.copy(), step, leaps, rng)

    axis = np.linspace(-6, 6, 241)
    kick = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    weights = special.softmax(-0.5 * (kick**2).sum(axis=1))
    for step, leaps in ((1.1, 2), (0.4, 3)):
        y, p = first, kick
        for _ in range(leaps):
            p = p + step / 2 * scales * gradient(y)
            y = y + step * scales * p
            p = p + step / 2 * scales * gradient(y)
        log_ratio = logpdf(y) - logpdf(first) + (kick**2 - p**2).sum(axis=1) / 2
        chances = weights * np.exp(np.minimum(log_ratio, 0))

        setting = f"with step = {step} and {leaps} leaps"
        result = move(step, leaps, 64)
        moved = (as_array(result, (64, 2), "your new x") != first).any()
        require(moved, f"no chain moves {setting}: check the signs and the scales")
        jumps = draws(partial(move, step, leaps), 10_000, "your new x", shape=2) - first
        hint = "Kick and drift are both multiplied by scales; compare whole energies."
        moves = ~np.isclose(jumps, 0, atol=1e-12).all(axis=1)
        require(
            not moves.all(), f"every move is accepted {setting}, but some should fail"
        )
        require_mean(
            np.column_stack([moves, jumps, jumps**2]),
            chances @ np.column_stack([np.ones(len(y)), y - first, (y - first) ** 2]),
            f"your acceptances, jumps and squared jumps {setting}",
            hint=hint,
        )


def _log_rough(w: Floats) -> Floats:
    s, z = np.exp(w[:, :1]), w[:, 1:]
    x = 2 * z[:, :1] + s * (z.cumsum(axis=1) - z[:, :1])
    terms = stats.poisson.logpmf(FEW_COUNTS, np.exp(x)) + stats.norm.logpdf(z)
    return np.asarray(terms.sum(axis=1) + stats.halfnorm.logpdf(s[:, 0]) + w[:, 0])


@grader("ex-learn-the-roughness", part="logpdf")
def rough_density(answer: Any, rng: np.random.Generator) -> None:
    w = rng.normal(0, 0.5, (8, 6))
    result = answer["logpdf"](w.copy(), FEW_COUNTS.copy())
    gaps = as_array(result, 8, "your log densities") - _log_rough(w)
    require(np.ptp(gaps + w[:, 0]) > 1e-6, "the change to log s brings a factor s")
    require(
        np.ptp(gaps) < 1e-6,
        "your log density is not the posterior's: it needs the Poisson terms and the "
        "priors of z and s, and z_1 is multiplied by 2 and not by s",
    )


@grader("ex-learn-the-roughness", part="gradient")
def rough_gradient(answer: Any, rng: np.random.Generator) -> None:
    w = rng.normal(0, 0.5, (8, 6))
    result = answer["gradient"](w.copy(), FEW_COUNTS.copy())
    found, right = (
        as_array(result, w.shape, "your gradient"),
        _differences(_log_rough, w),
    )
    for columns, name, hint in (
        (
            slice(2, 6),
            "the later z",
            "Each is pulled by all the years from its own on.",
        ),
        (1, "z_1", "It moves every year's log rate, by 2."),
        (0, "log s", "Count the increments, the prior, and the factor s."),
    ):
        what = f"your derivative for {name}"
        require_close(found[:, columns], right[:, columns], what, atol=1e-5, hint=hint)


@grader("ex-learn-the-roughness", part="roughness")
def roughness(answer: Any, rng: np.random.Generator) -> None:
    found = answer["roughness"]
    hint = "Average s itself, not its logarithm, for the 110 full years."
    require_estimate(found, _mean_roughness(), slack=1e-4, hint=hint)
    require(found.stderr < 0.003, "your standard error should be below 0.003")


@cache
def _mean_roughness() -> float:
    """Find each roughness's evidence by summing over a grid, one year at a time."""
    counts, grid = datasets.coal_disasters().counts[1:-1], np.linspace(-5, 3, 267)
    fits = np.asarray(stats.poisson.pmf(counts[:, None], np.exp(grid)))
    candidates, evidences = np.arange(0.02, 0.6, 0.02), []
    for s in candidates:
        link = np.exp(-0.5 * ((grid[:, None] - grid) / s) ** 2)
        link /= link[len(grid) // 2].sum()
        law = stats.norm.pdf(grid, 0, 2) * fits[0]
        for fit in fits[1:]:
            law = fit * (link @ law)
        evidences.append(law.sum())
    return float(np.average(candidates, weights=stats.norm.pdf(candidates) * evidences))
