"""Graders for chapter 7: the classical samplers."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, stats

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

_SIZE = 10_000
_LEVELS = np.linspace(0.05, 0.95, 19)  # symmetric, so that u and 1 - u both pass


class _Impatient(np.random.Generator):
    """A generator that ends a rejection loop in which nothing is ever accepted."""

    calls_left = 0
    complaint = ""

    def __getattribute__(self, name: str) -> Any:
        if not name.startswith("_") and hasattr(np.random.Generator, name):
            self.calls_left -= 1
            require(self.calls_left >= 0, self.complaint)
        return super().__getattribute__(name)


def _metered(
    sampler: Callable[..., Any], size: int, rng: np.random.Generator, what: str
) -> tuple[NDArray[np.float64], float]:
    """Return a sampler's draws and its uniforms per draw, which SFC64 counts."""
    bits = np.random.SFC64(rng.integers(2**63))
    trial = _Impatient(bits)
    trial.calls_left = 3000
    trial.complaint = (
        f"{what} never arrive: next to nothing is accepted. Is the acceptance "
        "probability right, and can it become 0 / 0 in floating point?"
    )
    with suppress(ValueError, IndexError):  # so small a sample only probes for a hang
        sampler(4, trial)
    before = int(bits.state["state"]["state"][3])
    draws = as_array(sampler(size, np.random.Generator(bits)), size, what)
    used = int(bits.state["state"]["state"][3]) - before
    require(used, f"{what} must get their randomness from the rng passed in")
    return draws, used / size


def _geometric_cost(sampler: Any, name: str, p: float, rng: Any) -> float:
    what = f"the draws of {name} for p = {p:g}"
    draws, cost = _metered(partial(sampler, p), _SIZE, rng, what)
    require(draws % 1 == 0, f"{what} should be whole numbers")
    require(draws.min() != 0, f"{what} start at 0; this law starts at 1")
    require_law(draws, stats.geom(p), what, hint="Success has probability p.")
    return cost


@grader("ex-geometric-sampling")
def geometric_sampling(answer: Any, rng: np.random.Generator) -> None:
    for p in (0.6, 0.1):
        cost = _geometric_cost(answer["by_trials"], "by_trials", p, rng)
        require(cost > 0.9 / p, "by_trials uses too few uniforms to be tossing coins")
    for p in (0.5, 0.02):
        hint = "Count the successful trial as well."
        require_close(answer["cost"](p), stats.geom.mean(p), f"cost({p})", hint=hint)
    inversion = answer["by_inversion"]
    for p in (0.6, 0.05):
        cost = _geometric_cost(inversion, "by_inversion", p, rng)
        require(cost < 1.2, f"by_inversion uses {cost:.1f} uniforms a draw, not one")
    draws = np.asarray(inversion(1e-17, _SIZE, rng), dtype=float)
    hint = "1 - p rounds to 1 there: look up np.log1p."
    sensible = np.isfinite(draws) & (draws >= 1)
    require(sensible, f"by_inversion breaks down for p = 1e-17. {hint}")
    require_law(draws * 1e-17, stats.expon(), "p times your draws for 1e-17", hint=hint)
    hint = "The first trial succeeds: round down and add 1, instead of rounding up."
    what = "a draw of by_inversion for p = 1"
    require_close(inversion(1.0, 10, rng), 1, what, hint=hint)


def _normal_cost(sampler: Any, name: str, rng: np.random.Generator) -> float:
    what = f"the draws of {name}"
    draws, cost = _metered(sampler, 2 * _SIZE, rng, what)
    require(draws.min() < 0, f"{what} are never negative: give them a random sign")
    require_law(draws, stats.norm(), what)
    return cost


def _laplace_bound(rate: float) -> float:
    x = np.linspace(0, 5, 5001)
    return float(np.max(stats.norm.pdf(x) / stats.laplace.pdf(x, scale=1 / rate)))


@grader("ex-gaussian-by-rejection")
def gaussian_by_rejection(answer: Any, rng: np.random.Generator) -> None:
    require(
        _normal_cost(answer["standard"], "standard", rng) < 10,
        "standard uses many uniforms a draw; a sum of them is only roughly normal",
    )
    for rate in (1.0, 0.5, 2.0):
        hint = "Maximise the ratio of the densities; the Laplace one has a factor 1/2."
        found, what = answer["bound"](rate), f"bound({rate})"
        require_close(found, _laplace_bound(rate), what, rtol=1e-4, hint=hint)
    best = optimize.minimize_scalar(_laplace_bound, bounds=(0.1, 4)).x
    require_close(
        as_number(answer["best_rate"], "best_rate"), best, "best_rate", rtol=1e-3
    )
    for rate in (1.0, 2.0):
        name = f"from_laplace for rate {rate:g}"
        cost = _normal_cost(partial(answer["from_laplace"], rate), name, rng)
        require(
            cost > 1.9 * _laplace_bound(rate),
            f"{name} uses too few uniforms to be proposing and rejecting",
        )
    for x in (0.3, 1.0, 2.5):
        require_close(
            answer["conditional_density"](x),
            stats.halfnorm.pdf(x),
            f"conditional_density({x})",
            hint="It must integrate to 1 over x > 0.",
        )
    cost = _normal_cost(answer["from_exponentials"], "from_exponentials", rng)
    require(
        cost > 1.9 * _laplace_bound(1),
        "from_exponentials uses too few uniforms to be rejecting pairs",
    )


def _require_brownian(paths: Any, step: float, what: str, hint: str) -> None:
    increments = np.diff(paths, axis=1, prepend=0)
    require_mean(increments, 0, f"the increments of {what}", hint=hint)
    expected = step * np.eye(increments.shape[1])
    require_covariance(increments, expected, f"the increments of {what}", hint=hint)
    require_law(increments.ravel(), stats.norm(0, step**0.5), f"the steps of {what}")


@grader("ex-brownian-midpoints")
def brownian_midpoints(answer: Any, rng: np.random.Generator) -> None:
    for step, steps in ((0.25, 4), (3.0, 2)):
        paths = as_array(
            answer["paths"](step, steps, _SIZE, rng), (_SIZE, steps), "paths"
        )
        hint = "Add up independent increments whose variance is the step."
        _require_brownian(paths, step, "paths", hint)
    for x, y, a in ((1.0, 4.0, 0.5), (-2.0, 1.0, 3.0)):
        what = f"midpoint_law({x}, {y}, {a})"
        mean, variance = as_array(answer["midpoint_law"](x, y, a), 2, what)
        require_close(mean, (x + y) / 2, f"the mean from {what}")
        hint = "Each of the two neighbours is a away, and both constrain the midpoint."
        require_close(variance, a / 2, f"the variance from {what}", hint=hint)
    for step, steps in ((0.25, 3), (3.0, 2)):
        coarse = rng.normal(0, step**0.5, (_SIZE, steps)).cumsum(axis=1)
        refined = answer["refine"](coarse.copy(), step, rng)
        fine = as_array(refined, (_SIZE, 2 * steps), "the result of refine")
        require(
            np.isclose(fine[:, 1::2], coarse),
            "refine must keep the coarse values, in columns 1, 3, 5, ...",
        )
        hint = "A midpoint is random, with a = step / 2; the first follows W(0) = 0."
        _require_brownian(fine, step / 2, "the refined paths", hint)


def _require_gaussian(draws: Any, mean: Any, cov: Any, name: str, hint: str) -> None:
    what = f"the draws of {name}"
    x = as_array(draws, (_SIZE, len(mean)), what)
    require_mean(x, mean, what)
    require_covariance(x, cov, what, hint=hint)
    total = stats.norm(mean.sum(), np.sqrt(cov.sum()))
    require_law(x.sum(axis=1), total, f"the sum of the coordinates from {name}")


@grader("ex-gaussian-vectors")
def gaussian_vectors(answer: Any, rng: np.random.Generator) -> None:
    means, sds = np.array([1.0, -2.0]), np.array([2.0, 0.5])
    for rho in (0.6, -0.9):
        draws = answer["pair"](means.copy(), sds.copy(), rho, _SIZE, rng)
        cov = np.outer(sds, sds) * [[1, rho], [rho, 1]]
        hint = "The squares of the weights of Z1 and Z2 must add up to 1."
        _require_gaussian(draws, means, cov, f"pair for rho = {rho}", hint)
    for d in (3, 5):
        mean = np.arange(1.0, d + 1)
        # No pivot is 1, or a slip in a home-made Cholesky factor would not show.
        cov = np.minimum.outer(mean + 1, mean + 1) ** 2
        draws = answer["vector"](mean.copy(), cov.copy(), _SIZE, rng)
        hint = "You need A with A @ A.T = cov; for draws in rows, form z @ A.T."
        _require_gaussian(draws, mean, cov, f"vector for d = {d}", hint)


def _require_quantiles(transform: Any, law: Any, a: float, b: float, name: str) -> None:
    u = _LEVELS
    x = np.sort(as_array(transform(u.copy()), u.size, f"the result of {name}"))
    require((a <= x) & (x <= b), f"{name} gives values outside ({a:g}, {b:g})")
    require_close(
        (law.cdf(x) - law.cdf(a)) / (law.cdf(b) - law.cdf(a)),
        u,
        f"the conditional probability below the draws of {name}",
        hint="Spread u evenly over the values that F takes on the interval.",
    )


def _best_tail_rate(m: float) -> float:
    def log_bound(rate: float) -> float:
        x = max(rate, m)
        return float(-(x**2) / 2 + rate * (x - m) - np.log(rate))

    return float(optimize.minimize_scalar(log_bound, bounds=(0.01, m + 5)).x)


@grader("ex-truncated-normal")
def truncated_normal(answer: Any, rng: np.random.Generator) -> None:
    cases: list[tuple[Any, float]] = [(stats.norm(), 0.5), (stats.expon(), 1.0)]
    for law, m in cases:
        what = f"the draws of by_rejection for m = {m:g}"
        draws, cost = _metered(partial(answer["by_rejection"], law, m), 2000, rng, what)
        require(draws > m, f"{what} must exceed m: redraw the others, do not move them")
        require_law(law.sf(draws) / law.sf(m), stats.uniform(), f"the ranks of {what}")
        require(
            cost > 0.8 / law.sf(m), "by_rejection uses too few draws to be rejecting"
        )
    for law, m in cases:
        hint = "The number of attempts is geometric."
        what = f"attempts for m = {m:g}"
        require_close(answer["attempts"](law, m), 1 / law.sf(m), what, hint=hint)
    for law, m in cases:
        _require_quantiles(partial(answer["above"], law, m), law, m, np.inf, "above")
    for law, m in cases:
        between = partial(answer["between"], law, m, m + 1.5)
        _require_quantiles(between, law, m, m + 1.5, "between")
    for m, mu, sigma in ((9.0, 10.0, 2.0), (4.0, 1.0, 0.5)):
        expected = stats.norm.ppf(stats.norm.cdf(m, mu, sigma))
        what = f"threshold({m}, {mu}, {sigma})"
        require_close(answer["threshold"](m, mu, sigma), expected, what, rtol=1e-5)
    for m in (2.0, 0.0, 6.0):
        hint = "Find where the ratio of the densities peaks, then minimise the peak."
        found, what = answer["best_rate"](m), f"best_rate({m})"
        require_close(found, _best_tail_rate(m), what, rtol=1e-3, hint=hint)
    for m in (0.5, 2.5, 40.0):
        what = f"the draws of tail for m = {m:g}"
        draws, cost = _metered(partial(answer["tail"], m), _SIZE, rng, what)
        require(cost < 30, f"tail uses {cost:.0f} uniforms a draw for m = {m:g}")
        hint = "Accept x with probability exp(-(x - θ)² / 2)."
        require_law(draws, stats.truncnorm(m, np.inf), what, hint=hint)
        require(cost > 1.9, "tail uses too few uniforms to be proposing and rejecting")
    for m, hint in [
        (2.0, "Solve P(Z > x) = u P(Z > m)."),
        (9.0, "The cdf rounds to 1 there: work with the tail probability."),
        (40.0, "The tail probability underflows there: work with its logarithm."),
    ]:
        what = f"the result of mended for m = {m:g}"
        x = np.sort(np.ravel(answer["mended"](m, _LEVELS.copy())))
        require(np.isfinite(x), f"{what} is not finite. {hint}")
        exact = stats.truncnorm(m, np.inf).ppf(_LEVELS)
        require_close(x, exact, what, hint=hint)
