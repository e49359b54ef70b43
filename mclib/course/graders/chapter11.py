"""Graders for chapter 11: Brownian motion and the Euler scheme."""

from typing import Any

import numpy as np
from scipy import stats

from mclib import processes
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    used_more_than,
)


@grader("ex-area-under-brownian-path")
def area_under_brownian_path(answer: Any, rng: np.random.Generator) -> None:
    """Check the conditional moments of the area, and the joint law of the draws."""
    for w, t in ((1.0, 1.0), (-0.7, 3.0), (2.0, 0.4)):
        require_close(
            answer["mean"](w, t),
            t * w / 2,
            f"your mean for w = {w}, T = {t}",
            hint="The projection has the coefficient Cov(A, W_T) / Var(W_T)",
        )
        what = f"your variance for T = {t}"
        variance = as_number(answer["variance"](t), what)
        require(
            not np.isclose(variance, t**3 / 3),
            "that is the unconditional variance: subtract that of the projection",
        )
        require_close(variance, t**3 / 12, what)
    for t in (0.5, 3.0):
        what = f"your pairs for T = {t}"
        before = rng.bit_generator.state
        pairs = as_array(answer["draw"](t, 20_000, rng), (20_000, 2), what)
        # The bias of a fine grid is too small for any test of the law to see.
        require(
            not used_more_than(3 * 20_000, before, rng),
            f"{what} use more than two normals each; no time steps are needed",
        )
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


@grader("ex-euler-long-run")
def euler_long_run(answer: Any, rng: np.random.Generator) -> None:
    """Check the stability limit and the fixed point of the variance."""
    for kappa, sigma, dt in ((1.0, 1.0, 0.5), (4.0, 0.3, 0.4), (0.2, 2.0, 0.1)):
        require_close(
            answer["step"](kappa),
            2 / kappa,
            f"your critical step for κ = {kappa}",
            hint="The factor 1 - κΔ may be negative, as long as its square is below 1",
        )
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


@grader("ex-derivative-free-milstein")
def derivative_free_milstein(answer: Any, rng: np.random.Generator) -> None:
    """Measure the strong order of the step on two equations with known solutions."""
    equations = {
        "dX = X dt + X dW": (lambda x: x, lambda x: x, lambda w: np.exp(0.5 + w)),
        "dX = X/2 dt + √(1 + X²) dW": (
            lambda x: x / 2,
            lambda x: np.sqrt(1 + x**2),
            lambda w: np.sinh(np.arcsinh(1) + w),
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


@grader("ex-romberg-twice")
def romberg_twice(answer: Any, rng: np.random.Generator) -> None:
    """Check which terms of the expansion the weights cancel, to two decimals."""
    weights = as_array(answer["weights"], 3, "your weights")
    require(abs(weights.sum() - 1) < 0.011, "the weights must sum to 1, to keep μ")
    for power in (1, 2):
        require(
            abs(weights @ np.array([1.0, 2, 4]) ** -power) < 0.011,
            f"the term in 1/N^{power} survives; give the weights of N, 2N and 4N "
            "steps, in that order",
        )
    require_close(
        answer["inflation"],
        weights @ weights,
        "your multiple of v",
        rtol=1e-2,
        hint="Variances of independent terms add, each times its squared weight",
    )
