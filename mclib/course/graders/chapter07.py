"""Graders for chapter 7: the classical samplers."""

import itertools
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from mclib._types import Floats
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
)

_SIZE = 10_000
_LEVELS = np.linspace(0.05, 0.95, 19)  # symmetric, so that u and 1 - u both pass

_GEOMETRIC = ("rng.geometric", "scipy.stats.geom", "mclib.sampling.geometric")
_NORMAL = ("rng.normal", "rng.standard_normal", "mclib.sampling.normal")
_VECTOR = (
    "rng.multivariate_normal",
    "scipy.stats.multivariate_normal",
    "mclib.sampling.multivariate_normal",
)
_TRUNCATED = (
    "scipy.stats.truncnorm",
    "mclib.sampling.truncated_normal",
    "mclib.sampling.conditional_inversion",
    "mclib.sampling.conditional_rejection",
)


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
) -> tuple[Floats, float]:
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
    counted = np.random.Generator(bits)
    costs: list[float] = []

    def sample(n: int) -> Floats:
        before = int(bits.state["state"]["state"][3])
        if costs:
            # A fixed surplus of proposals, ample for thousands of draws, can run short
            # for a few. Then cut the few from a full sample.
            with suppress(ValueError, IndexError):
                if np.shape(few := sampler(n, counted)) == (n,):
                    return as_array(few, n, what)
            return as_array(sampler(size, counted), size, what)[:n]
        x = as_array(sampler(n, counted), n, what)
        costs.append((int(bits.state["state"]["state"][3]) - before) / n)
        require(costs[0], f"{what} must get their randomness from the rng passed in")
        return x

    return draws(sample, size, what), costs[0]


@grader("ex-own-generator")
def own_generator(answer: Any, rng: np.random.Generator) -> None:
    """Compare with the closed form of the recurrence."""
    hint = (
        "Update the state first, so that the seed is not among the results, and "
        "divide by the modulus."
    )
    for a, b, modulus, seed in ((389, 7, 1024, 5), (16807, 0, 2**31 - 1, 42)):
        states = [
            (a**k * seed + b * (a**k - 1) // (a - 1)) % modulus for k in range(1, 21)
        ]
        what = f"uniforms{a, b, modulus, seed, 20}"
        require_close(
            answer(a, b, modulus, seed, 20),
            np.divide(states, modulus),
            what,
            rtol=1e-12,
            hint=hint,
        )


@grader(
    "ex-poisson-by-gaps",
    ready_made=("rng.poisson", "scipy.stats.poisson", "mclib.sampling.poisson"),
)
def poisson_by_gaps(answer: Any, rng: np.random.Generator) -> None:
    def counts(lam: float, n: int) -> list[Any]:
        return [answer(lam, rng) for _ in range(n)]

    hint = "The gaps have mean 1, and the call that comes too late is not counted."
    for lam in (0.7, 6.0):
        what = f"your draws for lam = {lam}"
        x = require_unbiased(partial(counts, lam), lam, 3000, what, hint=hint)
        require_law(x, stats.poisson(lam), what, hint=hint)
    hint = "exp(-900) underflows to 0: add the gaps, and do not multiply uniforms."
    require_law(
        counts(900.0, 100), stats.poisson(900), "your draws for lam = 900", hint=hint
    )


def _geometric_cost(
    sampler: Any, name: str, p: float, rng: np.random.Generator
) -> float:
    what = f"the draws of {name} for p = {p:g}"
    x, cost = _metered(partial(sampler, p), _SIZE, rng, what)
    require(x % 1 == 0, f"{what} should be whole numbers")
    require(x.min() != 0, f"{what} start at 0; this law starts at 1")
    require_law(x, stats.geom(p), what, hint="Success has probability p.")
    return cost


@grader("ex-geometric-sampling", part="by_trials", ready_made=_GEOMETRIC)
def by_trials(answer: Any, rng: np.random.Generator) -> None:
    likely, rare = (
        _geometric_cost(answer["by_trials"], "by_trials", p, rng) for p in (0.6, 0.1)
    )
    # A coin from rng.integers takes part of a word, so there the growth is the sign.
    require(
        rare > 9 or rare > 3 * likely,
        "by_trials uses too few uniforms to be tossing coins",
    )


@grader("ex-geometric-sampling", part="cost")
def cost_of_trials(answer: Any, rng: np.random.Generator) -> None:
    for p in (0.5, 0.02):
        hint = "Count the successful trial as well."
        require_close(answer["cost"](p), stats.geom.mean(p), f"cost({p})", hint=hint)


@grader("ex-geometric-sampling", part="by_inversion", ready_made=_GEOMETRIC)
def by_inversion(answer: Any, rng: np.random.Generator) -> None:
    inversion = answer["by_inversion"]
    for p in (0.6, 0.05):
        cost = _geometric_cost(inversion, "by_inversion", p, rng)
        require(cost < 1.2, f"by_inversion uses {cost:.1f} uniforms a draw, not one")
    x = np.asarray(inversion(1e-17, _SIZE, rng), dtype=float)
    hint = "1 - p rounds to 1 there: look up np.log1p."
    require(
        np.isfinite(x) & (x >= 1), f"by_inversion breaks down for p = 1e-17. {hint}"
    )
    require_law(x * 1e-17, stats.expon(), "p times your draws for 1e-17", hint=hint)
    hint = "The first trial succeeds: round down and add 1, instead of rounding up."
    require_close(
        inversion(1.0, 10, rng), 1, "a draw of by_inversion for p = 1", hint=hint
    )


_EXPONENTS = (1.5, 2.5, 4.0)


def _zipf_proposal(k: Any, s: float) -> Any:
    return stats.pareto.sf(k, s - 1) - stats.pareto.sf(k + 1, s - 1)


def _zipf_cdf(s: float, k: Any) -> Any:
    return 1 - special.zeta(s, np.floor(np.maximum(k, 0)) + 1) / special.zeta(s)


@grader("ex-zipf-by-rejection", part="proposal")
def zipf_proposal(answer: Any, rng: np.random.Generator) -> None:
    for k, s in itertools.product((1, 2, 10), _EXPONENTS):
        require_close(
            answer["proposal"](k, s),
            _zipf_proposal(k, s),
            f"proposal{k, s}",
            hint="Subtract P(K >= k + 1) from P(K >= k).",
        )


@grader("ex-zipf-by-rejection", part="bound")
def zipf_bound(answer: Any, rng: np.random.Generator) -> None:
    k = np.arange(1.0, 100)
    for s in _EXPONENTS:
        hint = "Take the largest ratio of k**-s to g(k), with no normalising constant."
        require_close(
            answer["bound"](s),
            np.max(k**-s / _zipf_proposal(k, s)),
            f"bound({s})",
            hint=hint,
        )


@grader(
    "ex-zipf-by-rejection", part="zipf", ready_made=("rng.zipf", "scipy.stats.zipf")
)
def zipf(answer: Any, rng: np.random.Generator) -> None:
    for s in _EXPONENTS:
        what = f"the draws of zipf for s = {s}"
        x, _ = _metered(partial(answer["zipf"], s), 3 * _SIZE, rng, what)
        require((x % 1 == 0) & (x >= 1), f"{what} should be whole numbers from 1 up")
        require_law(
            x,
            partial(_zipf_cdf, s),
            what,
            hint="Round the proposal down. Accept k with probability k**-s / (c g(k)).",
        )


def _normal_cost(
    sampler: Any,
    name: str,
    rng: np.random.Generator,
    size: int = 2 * _SIZE,
    hint: str = "",
) -> float:
    what = f"the draws of {name}"
    x, cost = _metered(sampler, size, rng, what)
    require(x.min() < 0, f"{what} are never negative: give them a random sign")
    require_law(x, stats.norm(), what, hint=hint)
    require_variance(x, 1, what, hint=hint)
    return cost


def _laplace_bound(rate: float) -> float:
    x = np.linspace(0, 5, 5001)
    return float(np.max(stats.norm.pdf(x) / stats.laplace.pdf(x, scale=1 / rate)))


@grader("ex-gaussian-by-rejection", part="standard", ready_made=_NORMAL)
def standard(answer: Any, rng: np.random.Generator) -> None:
    require(
        _normal_cost(answer["standard"], "standard", rng) < 10,
        "standard uses many uniforms a draw; a sum of them is only roughly normal",
    )


@grader("ex-gaussian-by-rejection", part="bound")
def laplace_bound(answer: Any, rng: np.random.Generator) -> None:
    hint = "Maximise the ratio of the densities; the Laplace one has a factor 1/2."
    for rate in (1.0, 0.5, 2.0):
        require_close(
            answer["bound"](rate),
            _laplace_bound(rate),
            f"bound({rate})",
            rtol=1e-4,
            hint=hint,
        )


@grader("ex-gaussian-by-rejection", part="best_rate")
def best_laplace_rate(answer: Any, rng: np.random.Generator) -> None:
    best = optimize.minimize_scalar(_laplace_bound, bounds=(0.1, 4)).x
    require_close(
        as_number(answer["best_rate"], "best_rate"),
        best,
        "best_rate",
        rtol=1e-3,
        hint="Minimise the logarithm of the bound.",
    )


@grader("ex-gaussian-by-rejection", part="from_laplace", ready_made=_NORMAL)
def from_laplace(answer: Any, rng: np.random.Generator) -> None:
    hint = (
        "The proposal's mean size is 1/rate. Accept with probability φ / (c g), "
        "keeping the constants of both densities."
    )
    # Rate 2 takes three proposals a draw, which a plain loop would feel.
    for rate, size in ((1.0, 2 * _SIZE), (2.0, _SIZE // 2)):
        name = f"from_laplace for rate {rate:g}"
        sampler = partial(answer["from_laplace"], rate)
        cost = _normal_cost(sampler, name, rng, size, hint)
        require(
            cost > 1.9 * _laplace_bound(rate),
            f"{name} uses too few uniforms to be proposing and rejecting",
        )


@grader("ex-gaussian-by-rejection", part="conditional_density")
def conditional_density(answer: Any, rng: np.random.Generator) -> None:
    for x in (0.3, 1.0, 2.5):
        require_close(
            answer["conditional_density"](x),
            stats.halfnorm.pdf(x),
            f"conditional_density({x})",
            hint="It must integrate to 1 over x > 0.",
        )


@grader("ex-gaussian-by-rejection", part="from_exponentials", ready_made=_NORMAL)
def from_exponentials(answer: Any, rng: np.random.Generator) -> None:
    cost = _normal_cost(answer["from_exponentials"], "from_exponentials", rng)
    require(
        cost > 1.9 * _laplace_bound(1),
        "from_exponentials uses too few uniforms to be rejecting pairs",
    )


def _require_gaussian(
    sampler: Callable[..., Any],
    mean: Floats,
    cov: Floats,
    name: str,
    hint: str,
    rng: np.random.Generator,
) -> None:
    what = f"the draws of {name}"
    x = draws(lambda n: sampler(n, rng), _SIZE, what, shape=len(mean))
    require_mean(x, mean, what)
    require_covariance(x, cov, what, hint=hint)
    total = stats.norm(mean.sum(), np.sqrt(cov.sum()))
    require_law(x.sum(axis=1), total, f"the sum of the coordinates from {name}")


@grader("ex-gaussian-vectors", part="pair", ready_made=_VECTOR)
def gaussian_pair(answer: Any, rng: np.random.Generator) -> None:
    means, sds = np.array([1.0, -2.0]), np.array([2.0, 0.5])
    hint = "The squares of the weights of Z1 and Z2 must add up to 1."
    for rho in (0.6, -0.9):
        sampler = partial(
            lambda *rest: answer["pair"](means.copy(), sds.copy(), *rest), rho
        )
        cov = np.outer(sds, sds) * [[1, rho], [rho, 1]]
        _require_gaussian(sampler, means, cov, f"pair for rho = {rho}", hint, rng)


@grader("ex-gaussian-vectors", part="vector", ready_made=_VECTOR)
def gaussian_vector(answer: Any, rng: np.random.Generator) -> None:
    def vectors(mean: Floats, cov: Floats, *rest: Any) -> Any:
        return answer["vector"](mean.copy(), cov.copy(), *rest)

    hint = "You need A with A @ A.T = cov; for draws in rows, form z @ A.T."
    for d in (3, 5):
        mean = np.arange(1.0, d + 1)
        # No pivot is 1, or a slip in a home-made Cholesky factor would not show.
        cov = np.minimum.outer(mean + 1, mean + 1) ** 2
        _require_gaussian(
            partial(vectors, mean, cov), mean, cov, f"vector for d = {d}", hint, rng
        )


def _require_brownian(paths: Any, step: float, what: str, hint: str) -> None:
    increments = np.diff(paths, axis=1, prepend=0)
    require_mean(increments, 0, f"the increments of {what}", hint=hint)
    expected = step * np.eye(increments.shape[1])
    require_covariance(increments, expected, f"the increments of {what}", hint=hint)
    require_law(increments.ravel(), stats.norm(0, step**0.5), f"the steps of {what}")


@grader("ex-brownian-midpoints", part="paths", ready_made=("mclib.processes.brownian",))
def brownian_paths(answer: Any, rng: np.random.Generator) -> None:
    hint = "Add up independent increments whose variance is the step."
    for step, steps in ((0.25, 4), (3.0, 2)):
        sampler = partial(lambda *given: answer["paths"](*given, rng), step, steps)
        _require_brownian(
            draws(sampler, _SIZE, "your paths", shape=steps), step, "paths", hint
        )


@grader("ex-brownian-midpoints", part="midpoint_law")
def midpoint_law(answer: Any, rng: np.random.Generator) -> None:
    for x, y, a in ((1.0, 4.0, 0.5), (-2.0, 1.0, 3.0)):
        what = f"midpoint_law({x}, {y}, {a})"
        mean, variance = as_array(answer["midpoint_law"](x, y, a), 2, what)
        require_close(mean, (x + y) / 2, f"the mean from {what}")
        hint = "Each of the two neighbours is a away, and both constrain the midpoint."
        require_close(variance, a / 2, f"the variance from {what}", hint=hint)


@grader("ex-brownian-midpoints", part="refine", ready_made=("mclib.processes.refine",))
def refine(answer: Any, rng: np.random.Generator) -> None:
    def refined(step: float, steps: int, n: int) -> Floats:
        coarse = rng.normal(0, step**0.5, (n, steps)).cumsum(axis=1)
        fine = as_array(
            answer["refine"](coarse.copy(), step, rng),
            (n, 2 * steps),
            "the result of refine",
        )
        require(
            np.isclose(fine[:, 1::2], coarse),
            "refine must keep the coarse values, in columns 1, 3, 5, ...",
        )
        return fine

    hint = "A midpoint is random, with a = step / 2; the first follows W(0) = 0."
    for step, steps in ((0.25, 3), (3.0, 2)):
        fine = draws(
            partial(refined, step, steps), _SIZE, "the refined paths", shape=2 * steps
        )
        _require_brownian(fine, step / 2, "the refined paths", hint)


def _tails() -> list[tuple[Any, float]]:
    return [(stats.norm(), 0.5), (stats.expon(), 1.0)]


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


@grader("ex-truncated-normal", part="by_rejection", ready_made=_TRUNCATED)
def by_rejection(answer: Any, rng: np.random.Generator) -> None:
    for law, m in _tails():
        what = f"the draws of by_rejection for m = {m:g}"
        x, cost = _metered(partial(answer["by_rejection"], law, m), 1500, rng, what)
        require(x > m, f"{what} must exceed m: redraw the others, do not move them")
        require_law(law.sf(x) / law.sf(m), stats.uniform(), f"the ranks of {what}")
        require(
            cost > 0.8 / law.sf(m), "by_rejection uses too few draws to be rejecting"
        )


@grader("ex-truncated-normal", part="attempts")
def attempts(answer: Any, rng: np.random.Generator) -> None:
    for law, m in _tails():
        require_close(
            answer["attempts"](law, m),
            1 / law.sf(m),
            f"attempts for m = {m:g}",
            hint="The number of attempts is geometric.",
        )


@grader("ex-truncated-normal", part="above", ready_made=_TRUNCATED)
def above(answer: Any, rng: np.random.Generator) -> None:
    for law, m in _tails():
        _require_quantiles(partial(answer["above"], law, m), law, m, np.inf, "above")


@grader("ex-truncated-normal", part="between", ready_made=_TRUNCATED)
def between(answer: Any, rng: np.random.Generator) -> None:
    for law, m in _tails():
        _require_quantiles(
            partial(answer["between"], law, m, m + 1.5), law, m, m + 1.5, "between"
        )


@grader("ex-truncated-normal", part="threshold")
def threshold(answer: Any, rng: np.random.Generator) -> None:
    hint = "Write X = μ + σZ, where σ is the standard deviation."
    for m, mu, sigma in ((9.0, 10.0, 2.0), (4.0, 1.0, 0.5)):
        expected = stats.norm.ppf(stats.norm.cdf(m, mu, sigma))
        require_close(
            answer["threshold"](m, mu, sigma),
            expected,
            f"threshold{m, mu, sigma}",
            rtol=1e-5,
            hint=hint,
        )


@grader("ex-truncated-normal", part="best_rate")
def best_tail_rate(answer: Any, rng: np.random.Generator) -> None:
    hint = "Find where the ratio of the densities peaks, then minimise the peak."
    for m in (2.0, 0.0, 6.0):
        require_close(
            answer["best_rate"](m),
            _best_tail_rate(m),
            f"best_rate({m})",
            rtol=1e-3,
            hint=hint,
        )


def _rejects_far_out(tail: Callable[..., Any], rng: np.random.Generator) -> bool:
    """Tell whether `tail` ever rejects a proposal at m = 40.

    It should reject one in 3,200, too few to show in the law. But if it keeps them
    all, then on one seed its draws at 40 and at 400 are the same proposals at two
    scales, and so rank alike.
    """
    for size in (5000, 15_000, 50_000):
        seed = rng.integers(2**63)
        near, far = (
            np.asarray(tail(m, size, np.random.default_rng(seed)))
            for m in (40.0, 400.0)
        )
        if not (np.diff(far[np.argsort(near)]) > -1e-9).all():
            return True
    return False


@grader("ex-truncated-normal", part="tail", ready_made=_TRUNCATED)
def tail(answer: Any, rng: np.random.Generator) -> None:
    for m in (0.5, 2.5, 40.0):
        what = f"the draws of tail for m = {m:g}"
        x, cost = _metered(partial(answer["tail"], m), _SIZE, rng, what)
        require(cost < 30, f"tail uses {cost:.0f} uniforms a draw for m = {m:g}")
        hint = (
            "Propose m plus an exponential of mean 1/θ. Accept x with probability "
            "exp(-(x - θ)² / 2)."
        )
        law = stats.truncnorm(m, np.inf)
        require_law(x, law, what, hint=hint)
        if m < 1:  # where a wrong acceptance probability shows most
            require_variance(x, law.var(), what, hint=hint)
        require(cost > 1.9, "tail uses too few uniforms to be proposing and rejecting")
    require(
        _rejects_far_out(answer["tail"], rng),
        "at m = 40 tail accepts every proposal. Both sides of its test underflow, and "
        "0 <= 0 is true: simplify the ratio of the densities on paper first",
    )


@grader("ex-truncated-normal", part="mended", ready_made=_TRUNCATED)
def mended(answer: Any, rng: np.random.Generator) -> None:
    for m, hint in [
        (2.0, "Solve P(Z > x) = u P(Z > m)."),
        (9.0, "The cdf rounds to 1 there: work with the tail probability."),
        (40.0, "The tail probability underflows there: work with its logarithm."),
    ]:
        what = f"the result of mended for m = {m:g}"
        x = np.sort(np.ravel(answer["mended"](m, _LEVELS.copy())))
        require(np.isfinite(x), f"{what} is not finite. {hint}")
        require_close(x, stats.truncnorm(m, np.inf).ppf(_LEVELS), what, hint=hint)
