"""Graders for chapter 5: a divergent integral and a ratio of means."""

import math
from typing import Any

import numpy as np
from scipy import integrate, stats

from mclib.course.grading import grader, require, require_close, require_estimate


@grader("ex-divergent-integral")
def divergent_integral(answer: Any, rng: np.random.Generator) -> None:
    """Check the integrand, the rate of divergence and the verdict."""
    points = rng.random((50, 2))
    x, y = points.T
    require_close(
        answer["integrand"](points.copy()),
        np.abs(np.sin(x * y) / (x - 0.5)),
        "your integrand",
        hint="Each row is a point (x, y); remember the absolute value.",
    )
    on_the_line = integrate.quad(lambda y: math.sin(y / 2), 0, 1)[0]
    require_close(
        answer["constant"],
        2 * on_the_line,
        "your constant",
        rtol=2e-3,
        hint="Integrate over y first; the line x = 1/2 has two sides.",
    )
    require(
        float(answer["value"]) == math.inf,
        "the integral is at least J(ε) for every ε; infinity is written np.inf",
    )


@grader("ex-expected-shortfall")
def expected_shortfall(answer: Any, rng: np.random.Generator) -> None:
    """Check the formula, the plain ratio's error bar, and the gain."""
    n, cases = 400_000, ((0.1, 3.4, 10.0), (0.05, 1.0, 2.5))
    exact = [stats.expon(scale=m).expect(lb=u, conditional=True) for _, m, u in cases]
    errors = [m / math.sqrt(n * p * math.exp(-u / m)) for p, m, u in cases]
    hint = "Divide E[X 1{X > u}] by P(X > u)."
    for case, value in zip(cases, exact, strict=True):
        require_close(answer["exact"](*case), value, "your formula", hint=hint)
    for case, value, error in zip(cases, exact, errors, strict=True):
        plain = answer["plain"](*case, n, rng)
        require_estimate(plain, value, "your plain estimate", hint=hint)
        require_close(
            plain.stderr,
            error,
            "your plain standard error",
            rtol=0.3,
            hint="It is that of the mean of A - θB, over the mean of B.",
        )
    for case, value, error in zip(cases, exact, errors, strict=True):
        reduced = answer["reduced"](*case, n, rng)
        hint = (
            "If you changed the sampling law, weight both means. In the error bar, "
            "count only the draws that enter the mean."
        )
        require_estimate(reduced, value, "your reduced estimate", hint=hint)
        require(reduced.stderr > 0, "reduced should simulate, and so have an error")
        gain = (error / reduced.stderr) ** 2
        require(gain >= 20, f"your gain is {gain:.1f}: put more draws above u")
    runs = [answer["reduced"](*cases[0], 20_000, rng) for _ in range(50)]
    real = math.hypot(*(run.value - exact[0] for run in runs))
    excess = real / math.hypot(*(run.stderr for run in runs))
    require(
        excess < 2,
        f"over repeated runs, reduced errs by {excess:.1f} times its standard error, "
        "so its gain is overstated: count only the draws that enter the mean",
    )
