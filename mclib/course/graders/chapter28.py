"""Graders for chapter 28: resampling and particle filters."""

from typing import Any

import numpy as np
from scipy import stats

from mclib import mcmc
from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_estimate,
    require_law,
    require_mean,
    require_unbiased,
    require_variance,
)

_PLACES, _DENSITIES = np.array([1, 2, 4, 5]), np.array([0.1, 0.4, 0.2, 0.1])


@grader("ex-one-filter-step", part="mean")
def step_mean(answer: Any, rng: np.random.Generator) -> None:
    exact = np.average(_PLACES, weights=_DENSITIES)
    hint = "Rescale the densities to add up to 1 before you average."
    require_close(as_number(answer["mean"]), exact, "your filtered mean", hint=hint)


@grader("ex-one-filter-step", part="factor")
def step_factor(answer: Any, rng: np.random.Generator) -> None:
    hint = "It is the mean of the densities, not their sum."
    require_close(
        as_number(answer["factor"]), _DENSITIES.mean(), "your factor", hint=hint
    )


@grader("ex-one-filter-step", part="childless")
def step_childless(answer: Any, rng: np.random.Generator) -> None:
    exact = stats.binom.pmf(0, 4, _DENSITIES[0] / _DENSITIES.sum())
    hint = "All four children must pass it over, and its weight is not 0.1."
    found = as_number(answer["childless"])
    require_close(found, exact, "your chance", rtol=1e-3, hint=hint)


@grader("ex-usually-low", part="bias")
def low_bias(answer: Any, rng: np.random.Generator) -> None:
    for v in (0.3, 5.0):
        exact = -np.log(stats.lognorm(np.sqrt(v)).mean())
        hint = "Choose the mean of the logarithm so that the ratio has mean 1."
        require_close(answer["bias"](v), exact, f"bias({v})", hint=hint)


@grader("ex-usually-low", part="chance low")
def low_chance(answer: Any, rng: np.random.Generator) -> None:
    for v in (0.3, 5.0):
        exact = stats.norm.cdf(0, -v / 2, np.sqrt(v))
        hint = "v is a variance: standardise by its square root."
        require_close(answer["chance low"](v), exact, f"chance_low({v})", hint=hint)


@grader("ex-residual-resampling")
def residual_resampling(answer: Any, rng: np.random.Generator) -> None:
    even = np.array([0.25, 0.5, 0.0, 0.25])
    hint = "Return each particle's number of children, and not their parents."
    what = f"your counts for {even.tolist()}"
    require_close(answer(even.copy(), rng), 4 * even, what, hint=hint)
    for w in np.array([[0.13, 0.35, 0.08, 0.32, 0.12], [0.46, 0.02, 0.27, 0.21, 0.04]]):
        what, (fractions, earned) = f"your counts for {w.tolist()}", np.modf(5 * w)

        def sample(size: int, w: Floats = w) -> list[Any]:
            return [answer(w.copy(), rng) for _ in range(size)]

        counts = draws(sample, 1900, what, shape=5)
        require(counts.sum(axis=1) == 5, f"{what} must add up to 5")
        require(counts >= earned, f"{what} fall below the children already earned")
        hint = "Share out the missing children by the fractional parts, not by w."
        require_mean(counts, 5 * w, what, hint=hint)
        hint = "Each missing child chooses independently, so one parent may get two."
        variance = fractions * (1 - fractions / fractions.sum())
        require_variance(counts, variance, what, hint=hint)


def _count_likelihood(counts: Floats, s: float) -> float:
    """Filter on a grid."""
    grid, width = np.linspace(-7, 7, 701, retstep=True)
    kernel = stats.norm.pdf(grid, grid[:, None], s) * width
    belief = stats.norm.pdf(grid, 1, 0.5) * width
    for y in counts:
        belief = belief * (1 if np.isnan(y) else stats.poisson.pmf(y, np.exp(grid)))
        belief = belief @ kernel
    return float(belief.sum())


@grader("ex-filter-counts", ready_made=("mclib.smc",))
def filter_counts(answer: Any, rng: np.random.Generator) -> None:
    """Short series isolate each step; a long one needs the resampling."""
    cases = [
        ([3], "Weigh the first count before any move, by the mean of the full pmf."),
        ([6, 0, 1], "Resample by the weights, then move with standard deviation s."),
        ([5, np.nan, np.nan, 0], "A missing year has its move, and no weight."),
    ]
    for listed, hint in cases:
        counts = np.array(listed, dtype=float)
        exact, what = _count_likelihood(counts, 0.4), f"exp of your result for {listed}"

        def sample(size: int, counts: Floats = counts) -> Floats:
            logs = [answer(counts.copy(), 0.4, 12, rng) for _ in range(size)]
            found = as_array(logs, size, "your log-likelihood")
            require(found < 0, "return the logarithm of the likelihood")
            return np.exp(found)

        require_unbiased(sample, exact, 400, what, hint=hint)
    counts = np.resize([9.0, 7, 8, 3, 1, 0, 0, 0, 1, 4], 60)
    logs = as_array([answer(counts.copy(), 0.6, 200, rng) for _ in range(5)], 5)
    require(
        abs(np.median(logs) - np.log(_count_likelihood(counts, 0.6))) < 4,
        "on sixty counts your log-likelihood is far off: do you resample at each step?",
    )


@grader("ex-guided-step")
def guided_step(answer: Any, rng: np.random.Generator) -> None:
    for y, q, r in [(2.0, 3.0, 0.5), (-1.0, 0.4, 2.0)]:
        x = rng.normal(1, 2, 6000)
        result = answer(x.copy(), y, q, r, rng)
        new, log_w = as_array(result, (2, len(x)), "your pair (states, log weights)")
        precision = 1 / q + 1 / r
        law = stats.norm((x / q + y / r) / precision, precision**-0.5)
        exact = stats.norm.logpdf(new, x, q**0.5) + stats.norm.logpdf(y, new, r**0.5)
        what = f"your new states for q = {q} and r = {r}, standardised"
        hint = "Move from x toward y by the share q / (q + r); q and r are variances."
        z = (new - law.mean()) / law.std()
        require_mean(z, 0, what, hint=hint)
        require_variance(z, 1, what, hint=hint)
        require_law(z, stats.norm(), what, hint=hint)
        hint = "The weight is the density of y given the old state."
        require_close(log_w, exact - law.logpdf(new), "your log weights", hint=hint)


@grader("ex-pseudo-marginal")
def pseudo_marginal(answer: Any, rng: np.random.Generator) -> None:
    """The target is N(2, 1), seen through noise that is larger on one side."""
    asked: list[float] = []

    def log_estimate(theta: float, rng: np.random.Generator) -> float:
        asked.append(float(theta))
        sd = 1.0 if theta > 2 else 0.3
        return -((theta - 2) ** 2) / 2 + sd * rng.normal() - sd**2 / 2

    n = 30_000
    chain = as_array(answer(log_estimate, 2.5, 1.7, n, rng), n, "your chain")
    require(
        len(asked) == n + 1,
        f"{n:,} steps asked for {len(asked):,} estimates. Make one at first and one "
        "for each proposal, and keep the current one until a proposal is accepted",
    )
    before, proposals = np.append(2.5, chain[:-1]), np.array(asked[1:])
    require(
        (chain == before) | (chain == proposals),
        "record the state after each step: the proposal, or else the old state again",
    )
    hint = "Add a normal step with standard deviation `step` to the current state."
    require_law(proposals - before, stats.norm(0, 1.7), "your steps", hint=hint)
    hint = "Accept with chance z' / z, and then keep z' along with the new state."
    for values, exact, what in [(chain, 2, "mean"), ((chain - 2) ** 2, 1, "variance")]:
        found = mcmc.chain_mean(values.reshape(10, -1))
        require(
            found.stderr < 0.1, f"your chain hardly settles or hardly moves. {hint}"
        )
        require_estimate(found, exact, f"your chain's {what}", hint=hint)
