"""Graders for chapter 17: Markov chain Monte Carlo."""

import math
from typing import Any

import numpy as np
from scipy import stats

from mclib import mcmc
from mclib.course.grading import (
    as_array,
    as_number,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
)


@grader("ex-thrifty-sampler")
def thrifty_sampler(answer: Any, rng: np.random.Generator) -> None:
    """Require a walk that keeps its repeats, and the law of one that does not."""
    for centre, step in ((0.0, 2.5), (4.0, 1.5)):
        _judge_walk(answer["sampler"], centre, step, rng)
    for k in (3, 6):
        pi = rng.dirichlet(np.full(k, 2.0))
        kernel = mcmc.metropolis_kernel(pi, (1 - np.eye(k)) / (k - 1))
        law = as_array(answer["law"](pi.copy(), kernel.copy()), k, "your law")
        require(abs(law.sum() - 1) < 1e-6, "your law should sum to 1: normalise it")
        require(
            not np.allclose(law, pi),
            "that is the target itself, but the thrifty sampler counts a long stay "
            "only once",
        )
        departures = pi * (1 - np.diag(kernel))
        hint = "How often does the full chain leave each state?"
        require_close(law, departures / departures.sum(), "your law", hint=hint)


def _judge_walk(
    sampler: Any, centre: float, step: float, rng: np.random.Generator
) -> None:
    n = 20_000
    result = sampler(lambda x: -((x - centre) ** 2) / 2, centre, step, n, rng)
    draws = as_array(result, n, "your draws")
    moved = np.diff(draws) != 0
    require(
        moved.mean() < 0.99,
        "your chain never repeats a state; a rejected move must record the current "
        "state again",
    )
    hint = "Accept with probability min(1, π(y) / π(x)), and record the state kept."
    # Draws 25 steps apart are as good as independent at these step sizes.
    require_law(draws[25::25], stats.norm(centre), "your draws", hint=hint)
    rates = moved[99:].reshape(-1, 100).mean(axis=1)
    require_mean(
        rates,
        2 / math.pi * math.atan(2 / step),
        f"your acceptance rates for step = {step}",
        hint="Propose x + step * Z, and record once for each proposal.",
    )


@grader("ex-multiplicative-walk")
def multiplicative_walk(answer: Any, rng: np.random.Generator) -> None:
    """Require the Hastings ratio of a lognormal step, and the cost of omitting it."""
    for law in (stats.gamma(3), stats.expon()):
        for x, y, s in ((1.0, 7.0, 0.8), (2.0, 0.3, 1.5), (6.0, 2.0, 0.5)):
            what = f"your probability for x = {x}, y = {y}"
            found = as_number(answer["acceptance"](law.logpdf, x, y, s), what)
            require(0 <= found <= 1, f"{what} is {found:.4g}, outside [0, 1]")
            plain = float(law.pdf(y) / law.pdf(x))
            right = min(1, plain * y / x)
            for ratio, fault in (
                (plain, "the proposal is not symmetric, so its ratio does not cancel"),
                (plain * x / y, "your ratio of proposals is upside down"),
            ):
                wrong = min(1, ratio)
                require(wrong == right or not math.isclose(found, wrong), fault)
            require_close(found, right, what)
    for k in (2.0, 5.5):
        hint = "For which target would the careless ratio be the right one?"
        require_close(answer["mean"](k), k - 1, f"your mean for k = {k}", hint=hint)


@grader("ex-gibbs-ridge")
def gibbs_ridge(answer: Any, rng: np.random.Generator) -> None:
    """Require one sweep's exact transition law, and its autocorrelation time."""
    n = 20_000
    for rho in (0.8, -0.5):
        result = answer["sweep"](np.full(n, -1.0), np.full(n, 2.0), rho, rng)
        x, y = as_array(result, (2, n), "your new pair (x, y)")
        require(x.std() > 0, "every chain got the same x: draw one normal per chain")
        what = f"your new x for rho = {rho}"
        require_mean(x, 2 * rho, what, hint="Given y, its mean is rho * y.")
        what = f"your new y for rho = {rho}"
        require_mean(y, 2 * rho**2, what, hint="Condition on the new x, not the old.")
        require_covariance(
            np.column_stack([x, y - rho * x]),
            (1 - rho**2) * np.eye(2),
            "the noise in your two updates",
            hint="Each needs a fresh normal, of standard deviation sqrt(1 - rho**2).",
        )
    for rho in (0.3, -0.6, 0.99):
        require_close(
            answer["tau"](rho),
            (1 + rho**2) / (1 - rho**2),
            f"your time for rho = {rho}",
            hint="From one x to the next there are two updates; count lags both ways.",
        )
