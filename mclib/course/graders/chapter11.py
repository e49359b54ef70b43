"""Graders for chapter 11: Brownian motion and the Euler scheme."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from mclib import processes
from mclib._types import Floats
from mclib.course.graders._quadrature import normal_grid
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    require_unbiased,
    require_variance,
    used_more_than,
)

DRAWS = 20_000


@grader("ex-missing-reading")
def missing_reading(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the projection, found from the covariances."""
    for terms in ((1, 1, 2, 4, 0.5, -1, 2), (2.7, 0.5, 3, 3.5, 1, 3, 0.6)):
        level, s, u, t, x, y, sigma = terms
        weights = np.linalg.solve([[s, s], [s, t]], [s, u])
        sd = sigma * math.sqrt(u - weights @ [s, u])
        require_close(
            answer(*terms),
            stats.norm.sf(level, weights @ [x, y], sd),
            f"your probability for {terms}",
            hint="The nearer reading has the larger weight, and the variance is "
            "σ² times that of a standard Brownian motion between two points.",
        )


def _local_vol(t: float, s: Any) -> Any:
    return 0.1 + 0.2 * t + 0.5 / (1 + (s / 100) ** 2)


def _mean_of_euler_put(
    spot: float, strike: float, rate: float, maturity: float, steps: int
) -> float:
    """Integrate over each step's normal on a grid, and the last one's exactly."""
    z, density = normal_grid(201)
    dt = maturity / steps
    s, weights = np.array([spot]), np.ones(1)
    for k in range(steps):
        mean, sd = s * (1 + rate * dt), abs(s) * _local_vol(k * dt, s) * math.sqrt(dt)
        if k < steps - 1:
            s = (mean[:, None] + np.outer(sd, z)).ravel()
            weights = np.outer(weights, density).ravel()
    d = (strike - mean) / sd
    puts = sd * (d * stats.norm.cdf(d) + stats.norm.pdf(d))
    return math.exp(-rate * maturity) * float(weights @ puts)


@grader("ex-euler-put", ready_made=("mclib.processes",))
def euler_put(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the exact mean of the scheme, for steps long enough to tell."""
    for terms in ((100.0, 105.0, 0.08, 1.5, 1), (80.0, 110.0, 0.1, 2.0, 3)):
        require_unbiased(
            lambda n: answer(_local_vol, *terms, n, rng),
            _mean_of_euler_put(*terms),
            DRAWS,
            f"your payoffs for (spot, strike, rate, maturity, steps) = {terms}",
            hint="Step S itself, with the coefficients from the start of each step "
            "and increments of variance Δ. Then discount.",
        )


@grader("ex-area-under-brownian-path", part="mean")
def area_mean(answer: Any, rng: np.random.Generator) -> None:
    """Check the conditional mean of the area."""
    for w, t in ((1.0, 1.0), (-0.7, 3.0), (2.0, 0.4)):
        require_close(
            answer["mean"](w, t),
            t * w / 2,
            f"your mean for w = {w}, T = {t}",
            hint="The projection has the coefficient Cov(A, W_T) / Var(W_T)",
        )


@grader("ex-area-under-brownian-path", part="variance")
def area_variance(answer: Any, rng: np.random.Generator) -> None:
    """Check the conditional variance of the area."""
    for t in (1.0, 3.0, 0.4):
        what = f"your variance for T = {t}"
        variance = as_number(answer["variance"](t), what)
        require(
            not np.isclose(variance, t**3 / 3),
            "that is the unconditional variance: subtract that of the projection",
        )
        require_close(variance, t**3 / 12, what)


def _takes_time_steps(
    draw: Callable[[int], Any], rng: np.random.Generator
) -> bool | None:
    """Count the random numbers that a pair takes; None if their source is unknown.

    The bias of a fine grid is too small for any test of the law to see. Two normals
    take about five numbers by the polar method, or eight by rejection from an
    exponential law. NumPy's global stream spends two words on each.
    """
    legacy = np.random.Generator(np.random.get_bit_generator())  # type: ignore[attr-defined]
    for source, words in ((rng, 9), (legacy, 18)):
        before = source.bit_generator.state
        draw(2000)
        if repr(source.bit_generator.state) != repr(before):
            return used_more_than(words * 2000, before, source)
    return None


@grader("ex-area-under-brownian-path", part="draw")
def end_and_area(answer: Any, rng: np.random.Generator) -> None:
    """Check the joint law of the draws, and that no grid made them."""
    for t in (0.5, 3.0):
        what = f"your pairs for T = {t}"
        pairs = draws(lambda n: answer["draw"](t, n, rng), DRAWS, what, shape=2)
        require_mean(pairs, [0, 0], what)
        require_covariance(
            pairs,
            [[t, t**2 / 2], [t**2 / 2, t**3 / 3]],
            what,
            hint="Draw W_T, then the area from its conditional law given that value",
        )
        require_law(
            pairs[:, 1] - t * pairs[:, 0] / 2,
            stats.norm(scale=np.sqrt(t**3 / 12)),
            f"A - T W_T / 2 in {what}",
            hint="What the projection leaves is normal",
        )
    stepping = _takes_time_steps(lambda n: answer["draw"](1.0, n, rng), rng)
    require(
        not stepping,
        "your pairs use many more than two normals each; no time steps are needed",
    )
    # N trapezoid steps leave out 1/N² of the remainder's variance.
    calls = 100 if stepping is None else 5
    end, area = np.concatenate(
        [as_array(answer["draw"](1.0, DRAWS, rng), (DRAWS, 2)) for _ in range(calls)]
    ).T
    hint = "A sum over time steps is not exact."
    require_variance(area - end / 2, 1 / 12, "your A - T W_T / 2", hint=hint)


@grader("ex-euler-long-run", part="step")
def critical_step(answer: Any, rng: np.random.Generator) -> None:
    """Check the stability limit."""
    for kappa in (1.0, 4.0, 0.2):
        require_close(
            answer["step"](kappa),
            2 / kappa,
            f"your critical step for κ = {kappa}",
            hint="The factor 1 - κΔ may be negative, as long as its square is below 1",
        )


@grader("ex-euler-long-run", part="variance")
def long_run_variance(answer: Any, rng: np.random.Generator) -> None:
    """Check the fixed point of the variance."""
    for kappa, sigma, dt in ((1.0, 1.0, 0.5), (4.0, 0.3, 0.4), (0.2, 2.0, 0.1)):
        what = f"your variance for κ = {kappa}, σ = {sigma}, Δ = {dt}"
        variance = as_number(answer["variance"](kappa, sigma, dt), what)
        require(
            not np.isclose(variance, sigma**2 / (2 * kappa)),
            "that is the variance of the equation; the scheme's depends on the step",
        )
        require_close(
            variance,
            sigma**2 * dt / (1 - (1 - kappa * dt) ** 2),
            what,
            hint="Write the variance after a step in terms of the variance before it",
        )


def _linear_scheme(x0: float, maturity: float, steps: int) -> tuple[float, Floats]:
    """Return Euler's mean on dX = (2t - X) dt + (1 + t) dW, and each dW's weight."""
    dt = maturity / steps
    times, decay = dt * np.arange(steps), (1 - dt) ** np.arange(steps)[::-1]
    return x0 * (1 - dt) ** steps + float(decay @ (2 * times * dt)), decay * (1 + times)


@grader("ex-romberg-values", ready_made=("mclib.processes",))
def romberg_values(answer: Any, rng: np.random.Generator) -> None:
    """Check the exact law on a linear equation, and the mean of a square."""
    hint = (
        "Return 2 h(fine) - h(coarse), where the coarse run takes `steps` steps, and "
        "evaluate the coefficients at the start of each step, fine or coarse."
    )
    for x0, maturity, steps in ((3.0, 1.5, 2), (-1.0, 2.0, 3)):
        fine_mean, fine = _linear_scheme(x0, maturity, 2 * steps)
        coarse_mean, coarse = _linear_scheme(x0, maturity, steps)
        what = f"your values on dX = (2t - X) dt + (1 + t) dW with {steps} steps"
        terms = (
            lambda t, x: 2 * t - x,
            lambda t, x: 1 + t + 0 * x,
            x0,
            maturity,
            steps,
        )
        values = require_unbiased(
            lambda n: answer(lambda x: x, *terms, n, rng),
            2 * fine_mean - coarse_mean,
            DRAWS,
            what,
            hint=hint,
        )
        require_variance(
            values,
            np.sum((2 * fine - np.repeat(coarse, 2)) ** 2) * maturity / (2 * steps),
            what,
            hint="Drive the coarse run by the sums of the fine run's increments, "
            "which have the variance of a fine step.",
        )
    fine_square, coarse_square = (((1 + 1 / k) ** 2 + 0.25 / k) ** k for k in (2, 1))
    require_unbiased(
        lambda n: answer(
            np.square, lambda t, x: x, lambda t, x: x / 2, 1.0, 1.0, 1, n, rng
        ),
        2 * fine_square - coarse_square,
        DRAWS,
        "your values for h(x) = x² on dX = X dt + X/2 dW",
        hint="Apply h to each run, and only then combine the two.",
    )


@grader("ex-derivative-free-milstein")
def derivative_free_milstein(answer: Any, rng: np.random.Generator) -> None:
    """Measure the strong order of the step on three equations with known solutions."""
    equations: dict[str, tuple[Callable[[Floats], Floats], ...]] = {
        "dX = X dt + X dW": (lambda x: x, lambda x: x, lambda w: np.exp(0.5 + w)),
        "dX = X/2 dt + √(1 + X²) dW": (
            lambda x: x / 2,
            lambda x: np.sqrt(1 + x**2),
            lambda w: np.sinh(np.arcsinh(1) + w),
        ),
        "dX = -0.4 X dW": (
            lambda x: 0 * x,
            lambda x: -0.4 * x,
            lambda w: np.exp(-0.08 - 0.4 * w),
        ),
    }
    w = processes.brownian(processes.grid(1, 512), 2000, rng)
    for name, (b, sigma, solution) in equations.items():
        errors = []
        for steps in (32, 512):
            x = np.ones(len(w))
            for dw in np.diff(w[:, :: 512 // steps]).T:
                x = as_array(answer(b, sigma, x, 1 / steps, dw), len(w), "your states")
            errors.append(np.median(np.abs(x - solution(w[:, -1]))))
        order = np.log(errors[0] / errors[1]) / np.log(512 / 32)
        require(
            order > 0.25,
            f"on {name} your scheme does not converge: include the drift, and make "
            "the correction a multiple of dw**2 - dt, which has mean zero",
        )
        require(
            order > 0.8,
            f"on {name} your strong order is about {order:.1f}, like Euler's: the "
            "factor of dw**2 - dt must approach half of σ times its derivative",
        )


@grader("ex-romberg-twice", part="weights")
def romberg_weights(answer: Any, rng: np.random.Generator) -> None:
    """Check which terms of the expansion the weights cancel, to two decimals."""
    weights = as_array(answer["weights"], 3, "your weights")
    require(abs(weights.sum() - 1) < 0.011, "the weights must sum to 1, to keep μ")
    for power in (1, 2):
        require(
            abs(weights @ np.array([1.0, 2, 4]) ** -power) < 0.011,
            f"the term in 1/N^{power} survives; give the weights of N, 2N and 4N "
            "steps, in that order",
        )


@grader("ex-romberg-twice", part="inflation")
def romberg_inflation(answer: Any, rng: np.random.Generator) -> None:
    """Check the sum of the squared weights, to two digits or so."""
    require_close(
        answer["inflation"],
        101 / 9,
        "your multiple of v",
        rtol=1e-2,
        hint="Variances of independent terms add, each times its squared weight",
    )
