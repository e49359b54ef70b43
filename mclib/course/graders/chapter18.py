"""Graders for chapter 18: processes and interpolation."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal, stats

from mclib.course.graders._samplers import sampler_of
from mclib.course.grading import (
    WrongAnswer,
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_law,
    require_mean,
    require_variance,
)

Floats = NDArray[np.float64]

_DRAWS = 20_000
_STORE_SPEED = np.log(2) / 3


@grader("ex-half-life", part="kappa")
def store_speed(answer: Any, _rng: np.random.Generator) -> None:
    hint = "After one half-life, exp(-κ t) is 1/2."
    require_close(answer["kappa"], _STORE_SPEED, "your κ", rtol=3e-3, hint=hint)


@grader("ex-half-life", part="sigma")
def store_scale(answer: Any, _rng: np.random.Generator) -> None:
    sigma, hint = 1.5 * np.sqrt(2 * _STORE_SPEED), "The stationary variance is σ²/2κ."
    require_close(answer["sigma"], sigma, "your σ", rtol=3e-3, hint=hint)


@grader("ex-half-life", part="chance")
def store_chance(answer: Any, _rng: np.random.Generator) -> None:
    chance = stats.norm(5.5, 1.5 * np.sqrt(1 - 1 / 16)).sf(6)
    hint = "The variance is the stationary one times 1 - exp(-2 κ t)."
    require_close(answer["chance"], chance, "your chance", rtol=3e-3, hint=hint)


@grader("ex-volatility-calendar")
def volatility_calendar(answer: Any, rng: np.random.Generator) -> None:
    """Check the lognormal law at horizons on, between and before the dates."""
    usual = np.array([[0.5, 0.75, 2.0], [0.2, 1.2, 0.4]])
    spike = np.array([[0.51372, 0.51382, 2.0], [0.2, 60, 0.4]])  # a grid steps over it
    cases = (2.0, 0.1, usual), (0.6, -0.3, usual), (0.25, 0.5, usual), (2.0, 0, spike)
    for t, b, (dates, vols) in cases:
        what = f"your prices for T = {t}"
        sampler = sampler_of(answer, rng, t, b, dates.copy(), vols.copy())
        prices = draws(sampler, _DRAWS, what)
        require(prices > 0, f"{what} should all be positive: step the logarithm")
        v = np.diff(np.minimum(dates, t), prepend=0) @ vols**2
        logs, what = np.log(prices), f"the logarithms of {what}"
        hint = "Add up σ² times the time spent at it, stopping at T; use no fixed grid"
        require_variance(logs, v, what, hint=hint)
        require_mean(logs, b * t - v / 2, what, hint="Subtract half of the variance")
        require_law(logs, stats.norm(b * t - v / 2, np.sqrt(v)), what)


@grader("ex-fit-a-spring", part="paths", ready_made=("mclib.processes",))
def spring_paths(answer: Any, rng: np.random.Generator) -> None:
    times = np.array([0.3, 0.5, 2.0, 2.1])
    for kappa, theta, sigma, x0 in ((0.6, 20.0, 2.0, 10.0), (3.0, -1.0, 0.5, 0.5)):
        what = f"your paths for κ = {kappa}"
        sampler = sampler_of(
            answer["paths"], rng, kappa, theta, sigma, x0, times.copy()
        )
        paths = draws(sampler, _DRAWS, what, shape=len(times))
        mean = theta + (x0 - theta) * np.exp(-kappa * times)
        hint = "Each step, the first from time 0, shrinks x - θ by exp(-κ Δ)."
        require_mean(paths, mean, what, hint=hint)
        lag, total = abs(times[:, None] - times), times[:, None] + times
        cov = sigma**2 / (2 * kappa) * (np.exp(-kappa * lag) - np.exp(-kappa * total))
        hint = "Step on from the last value, adding the variance σ²(1 - exp(-2κΔ))/2κ."
        require_covariance(paths, cov, what, hint=hint)
        first = stats.norm(mean[0], np.sqrt(cov[0, 0]))
        require_law(paths[:, 0], first, f"the first values of {what}")


@grader("ex-fit-a-spring", part="fit", ready_made=("mclib.processes",))
def fit_spring(answer: Any, rng: np.random.Generator) -> None:
    for slope, level, spread, dt in ((0.5, 20.0, 3.0, 2.5), (0.8, -7.0, 0.4, 0.1)):
        noise = spread * rng.standard_normal(5000)
        x = level + signal.lfilter([1], [1, -slope], noise)
        q, c = np.polyfit(x[:-1], x[1:], 1)
        kappa = -np.log(q) / dt
        sigma = np.sqrt(2 * kappa * np.var(x[1:] - q * x[:-1]) / (1 - q**2))
        found = as_array(answer["fit"](x.copy(), dt), 3, "your (κ, θ, σ)")
        for value, right, name, hint in (
            (found[0], kappa, "κ", "The slope is exp(-κ dt), not 1 - κ dt."),
            (found[1], c / (1 - q), "θ", "The intercept is θ times (1 - slope)."),
            (found[2], sigma, "σ", "The residual variance is σ²(1 - slope²)/2κ."),
        ):
            what = f"your {name} for dt = {dt}"
            require_close(value, right, what, rtol=0.01, hint=hint)


_BRIDGES = ((1, 3, 1, 1, 1), (-2, 0.5, 0.4, 3, 0.7))  # x, y, a, κ, σ


@grader("ex-ornstein-uhlenbeck-bridge", part="mean")
def midpoint_mean(answer: Any, _rng: np.random.Generator) -> None:
    for x, y, a, kappa, _ in _BRIDGES:
        what = f"your mean for x = {x}, y = {y}, a = {a}, κ = {kappa}"
        mean = as_number(answer["mean"](x, y, a, kappa), what)
        require(
            not np.isclose(mean, (x + y) / 2),
            "that is the Brownian midpoint; the spring pulls this one towards 0",
        )
        hint = "The two observations are correlated with each other too."
        require_close(mean, (x + y) / (2 * np.cosh(kappa * a)), what, hint=hint)


@grader("ex-ornstein-uhlenbeck-bridge", part="variance")
def midpoint_variance(answer: Any, _rng: np.random.Generator) -> None:
    for _, _, a, kappa, sigma in _BRIDGES:
        require_close(
            answer["variance"](a, kappa, sigma),
            sigma**2 * np.tanh(kappa * a) / (2 * kappa),
            f"your variance for a = {a}, κ = {kappa}, σ = {sigma}",
            hint="From the stationary variance, subtract what both ends explain.",
        )


_PAIRS = ((0.5, 2.0, -1.0, 0.8), (0.8, -1.0, 1.5, -0.5))  # u, the two ends, ρ


@grader("ex-correlation-in-the-mean", part="both")
def given_both(answer: Any, rng: np.random.Generator) -> None:
    for u, x, y, rho in _PAIRS:
        what = f"your draws given both ends, for u = {u}, ρ = {rho}"
        sampler = sampler_of(answer["both"], rng, u, np.array([x, y]), rho)
        pairs = draws(sampler, _DRAWS, what, shape=2)
        hint = "Each coordinate follows its own chord."
        require_mean(pairs, [u * x, u * y], what, hint=hint)
        cov = u * (1 - u) * np.array([[1, rho], [rho, 1]])
        require_covariance(pairs, cov, what, hint="The two wiggles are correlated.")
        require_law(pairs[:, 1], stats.norm(u * y, np.sqrt(cov[1, 1])), what)


@grader("ex-correlation-in-the-mean", part="first")
def given_first(answer: Any, rng: np.random.Generator) -> None:
    for u, x, _, rho in _PAIRS:
        corr = np.array([[1, rho], [rho, 1]])
        what = f"your draws given the first end, for u = {u}, ρ = {rho}"
        pairs = draws(
            sampler_of(answer["first"], rng, u, x, rho), _DRAWS, what, shape=2
        )
        hint = "Here x is news about the second motion."
        require_mean(pairs, u * x * corr[0], what, hint=hint)
        cov = u * corr - u**2 * np.outer(corr[0], corr[0])
        hint = "The second motion is not pinned: its end point is still random."
        require_covariance(pairs, cov, what, hint=hint)
        require_law(pairs[:, 1], stats.norm(rho * u * x, np.sqrt(cov[1, 1])), what)


def _rough(s: Floats, t: Floats) -> Floats:
    return 3 * np.exp(-np.abs(s - t) / 2)


def _smooth(s: Floats, t: Floats) -> Floats:
    return 2 * np.exp(-np.square(s - t) / 18)


def _readings() -> tuple[Floats, Floats, float]:
    """Return the times seen, the values read there, and the readings' error."""
    return np.array([1.0, 2.0, 6.0]), np.array([1.5, -0.5, 2.0]), 0.6


def _noisy_law(cov: Callable[..., Floats], new: Floats) -> tuple[Floats, Floats]:
    seen, values, noise = _readings()
    across = cov(new[:, None], seen)
    weights = across @ np.linalg.inv(cov(seen[:, None], seen) + noise**2 * np.eye(3))
    return weights @ values, cov(new[:, None], new) - weights @ across.T


_BUILD = ("mclib.processes", "mclib.sampling")


@grader("ex-noisy-readings", part="law", ready_made=_BUILD)
def noisy_law(answer: Any, _rng: np.random.Generator) -> None:
    for cov in (_rough, _smooth):
        new = np.array([0.0, 2.0, 3.5, 8.0])
        found = answer["law"](cov, *_readings(), new.copy())
        require(len(found) == 2, "return the pair (mean, covariance)")
        mean, covariance = _noisy_law(cov, new)
        hint = "Add the variance noise² to the diagonal of the readings' block only."
        require_close(found[0], mean, "your mean", hint=hint)
        hint = "It is the true process's covariance, less what the readings explain."
        require_close(found[1], covariance, "your covariance", atol=1e-8, hint=hint)


@grader("ex-noisy-readings", part="paths", ready_made=_BUILD)
def noisy_paths(answer: Any, rng: np.random.Generator) -> None:
    new, some = np.linspace(0, 8, 41), [0, 10, 11, 20, 40]
    sampler = sampler_of(answer["paths"], rng, _smooth, *_readings(), new.copy())
    hint = "Factorise the covariance by its eigenvectors, with no negative eigenvalue."
    try:
        trial = sampler(2)
    except np.linalg.LinAlgError:
        raise WrongAnswer(f"the covariance is too nearly singular. {hint}") from None
    require(trial is None or not np.isnan(trial).any(), f"your paths hold NaN. {hint}")
    paths = draws(sampler, _DRAWS, "your paths", shape=len(new))[:, some]
    mean, cov = _noisy_law(_smooth, new[some])
    require_mean(paths, mean, "your paths", hint="Add the conditional mean.")
    hint = "With normals in rows, multiply by the transpose of B, where B Bᵀ = V."
    require_covariance(paths, cov, "your paths", hint=hint)
    require_law(paths[:, 1], stats.norm(mean[1], np.sqrt(cov[1, 1])), "your paths")


@grader("ex-bend-a-free-path")
def bend(answer: Any, rng: np.random.Generator) -> None:
    def rough(s: Floats, t: Floats) -> Floats:
        require(
            np.broadcast(s, t).size < 10**7,
            "you evaluate cov on every pair of times: only the covariances with the "
            "observed times are needed",
        )
        return _rough(s, t)

    for length, places in ((9, [0, 3, 4]), (4000, [500, 2999])):
        times, where = np.sort(rng.uniform(0, 6, length)), np.array(places)
        times += np.linspace(0, 1, length)
        free, values = rng.standard_normal((5, length)), rng.normal(2, 1, len(where))
        found = answer(free.copy(), rough, times.copy(), where.copy(), values.copy())
        bent = as_array(found, free.shape, "your paths")
        require(
            np.allclose(bent[:, where], values, atol=1e-6),
            "your paths miss the observations: the correction is A times (observed "
            "less free), and A involves the inverse of the observations' block",
        )
        across = _rough(times[where, None], times)
        require_close(
            bent,
            free
            + (values - free[:, where]) @ np.linalg.solve(across[:, where], across),
            "your paths",
            atol=1e-6,
            hint="Spread each miss over the path with the weights of the conditional "
            "mean, and add no fresh noise.",
        )
