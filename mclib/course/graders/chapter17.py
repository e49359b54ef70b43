"""Graders for chapter 17: Markov chain Monte Carlo."""

import itertools
import math
from typing import Any

import numpy as np
from scipy import stats

from mclib import mcmc
from mclib.course.grading import (
    as_array,
    as_number,
    draws,
    grader,
    require,
    require_close,
    require_covariance,
    require_estimate,
    require_law,
    require_mean,
    require_proportion,
)

SWITCHES = ((0.1, 0.3), (0.9, 0.4))
# A triangle with a tail, so that no two colours can share the sites out.
NETWORK = ((1, 2), (0, 2), (0, 1, 3), (2, 4), (3,))


@grader("ex-two-state-chain", part="share")
def switch_share(answer: Any, rng: np.random.Generator) -> None:
    for a, b in SWITCHES:
        hint = "The traffic from 0 to 1 must equal that from 1 to 0."
        what = f"your probability of state 1 for a = {a}, b = {b}"
        require_close(answer["share"](a, b), a / (a + b), what, hint=hint)


@grader("ex-two-state-chain", part="tau")
def switch_time(answer: Any, rng: np.random.Generator) -> None:
    for a, b in SWITCHES:
        hint = "The autocorrelations are powers of one number; count lags both ways."
        what = f"your time for a = {a}, b = {b}"
        require_close(answer["tau"](a, b), (2 - a - b) / (a + b), what, hint=hint)


@grader("ex-thrifty-sampler", part="sampler")
def mended_sampler(answer: Any, rng: np.random.Generator) -> None:
    """Require a walk that keeps its repeats."""
    for centre, step in ((0.0, 2.5), (4.0, 1.5)):
        _judge_walk(answer["sampler"], centre, step, rng)


def _judge_walk(
    sampler: Any, centre: float, step: float, rng: np.random.Generator
) -> None:
    n = 20_000
    result = sampler(lambda x: -((x - centre) ** 2) / 2, centre, step, n, rng)
    states = as_array(result, n, "your draws")
    moved = np.diff(states) != 0
    is_sorted = moved.any() and len(set(np.sign(np.diff(states))[moved])) == 1
    require(
        moved.mean() < 0.99,
        "your chain never repeats a state; a rejected move must record the current "
        "state again",
    )
    require(
        len(np.unique(states)) == moved.sum() + 1
        and np.ptp(states[:200]) > 1
        and not is_sorted,
        "your draws are not successive states of one walk, in their order",
    )
    hint = "Accept with probability min(1, π(y) / π(x)), and record the state kept."
    # Draws 25 steps apart are as good as independent at these step sizes.
    require_law(states[25::25], stats.norm(centre), "your draws", hint=hint)
    rates = moved[99:].reshape(-1, 100).mean(axis=1)
    require_mean(
        rates,
        2 / math.pi * math.atan(2 / step),
        f"your acceptance rates for step = {step}",
        hint="Propose x + step * Z, and record once for each proposal.",
    )


@grader("ex-thrifty-sampler", part="law")
def thrifty_law(answer: Any, rng: np.random.Generator) -> None:
    """Require the law of a chain that is watched only when it moves."""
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


@grader("ex-barker-rule")
def barker_rule(answer: Any, rng: np.random.Generator) -> None:
    for k in (3, 6):
        weights, offers = rng.uniform(0.2, 5, k), rng.uniform(0.2, 1, (k, k))
        offers[0, 1] = offers[1, 2] = offers[2, 1] = 0
        offers /= offers.sum(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            result = answer(weights.copy(), offers.copy())
        kernel = as_array(result, (k, k), "your kernel")
        require(
            np.isclose(kernel.sum(axis=1), 1),
            "each row should sum to 1: rejected moves belong on the diagonal",
        )
        require(
            not np.allclose(kernel, mcmc.metropolis_kernel(weights, offers)),
            "that is the kernel of min(1, r), and Barker accepts with r / (1 + r)",
        )
        flow = weights[:, None] * offers
        right = offers * flow.T / np.maximum(flow + flow.T, 1e-300)
        right += np.diag(1 - right.sum(axis=1))
        hint = "A move must be proposed and then accepted, and r holds both Q's."
        require_close(kernel, right, "your kernel", hint=hint)


@grader("ex-multiplicative-walk", part="acceptance")
def multiplicative_acceptance(answer: Any, rng: np.random.Generator) -> None:
    """Require the Hastings ratio of a lognormal step."""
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


@grader("ex-multiplicative-walk", part="mean")
def careless_mean(answer: Any, rng: np.random.Generator) -> None:
    for k in (2.0, 5.5):
        hint = "For which target would the careless ratio be the right one?"
        require_close(answer["mean"](k), k - 1, f"your mean for k = {k}", hint=hint)


@grader("ex-batch-means")
def batch_means(answer: Any, rng: np.random.Generator) -> None:
    for n, batches in ((600, 20), (103, 7)):
        x = rng.standard_normal(n).cumsum()
        what = f"your error for {n} draws in {batches} batches"
        found = as_number(answer(x.copy(), batches), what)
        kept = x[n % batches :]
        right = stats.sem(kept.reshape(batches, -1).mean(axis=1))
        for wrong, fault in (
            (stats.sem(kept.reshape(-1, batches).mean(axis=0)), "be consecutive draws"),
            (right * math.sqrt(1 - 1 / batches), "have their variance with ddof=1"),
        ):
            require(not math.isclose(found, wrong), f"the batches should {fault}")
        hint = "Drop the leftovers from the start, and divide by sqrt(batches)."
        require_close(found, right, what, hint=hint)


@grader("ex-gibbs-ridge", part="sweep")
def ridge_sweep(answer: Any, rng: np.random.Generator) -> None:
    """Require one sweep's exact transition law."""
    for rho in (0.8, -0.5):

        def sweep(n: int, rho: float = rho) -> Any:
            result = answer["sweep"](np.full(n, -1.0), np.full(n, 2.0), rho, rng)
            one_number = [np.ndim(part) == 0 for part in result]
            require(not any(one_number), "all the draws are equal: draw one per chain")
            x, y = as_array(result, (2, n), "your new pair (x, y)")
            require(np.ptp(x) > 0, "all the draws are equal: draw one per chain")
            return np.column_stack([x, y])

        x, y = draws(sweep, 20_000, "your new pairs", shape=2).T
        require(
            np.ptp(y - rho * x) > 1e-9, "y's draws are all equal: draw one per chain"
        )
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


@grader("ex-gibbs-ridge", part="tau")
def ridge_time(answer: Any, rng: np.random.Generator) -> None:
    for rho in (0.3, -0.6, 0.99):
        require_close(
            answer["tau"](rho),
            (1 + rho**2) / (1 - rho**2),
            f"your time for rho = {rho}",
            hint="From one x to the next there are two updates; count lags both ways.",
        )


@grader("ex-hard-core", part="sweep")
def hard_core_sweep(answer: Any, rng: np.random.Generator) -> None:
    """Require the exact chance of every pattern after one sweep."""
    for first, lam in (((0, 0, 0, 0, 0), 0.6), ((1, 0, 0, 1, 0), 2.5)):

        def sweep(n: int, first: tuple[int, ...] = first, lam: float = lam) -> Any:
            neighbours = [list(around) for around in NETWORK]
            result = answer["sweep"](np.tile(first, (n, 1)), neighbours, lam, rng)
            s = as_array(result, (n, 5), "your new array")
            require(np.isin(s, (0, 1)), "every entry should be 0 or 1")
            for i, around in enumerate(neighbours):
                require(
                    s[:, i] * s[:, around].sum(axis=1) == 0,
                    "two neighbours are on together: look at the newest values",
                )
            return s @ 2 ** np.arange(5)

        codes = draws(sweep, 8000, "your chains' new patterns")
        for last in itertools.product((0, 1), repeat=5):
            require_proportion(
                int(np.sum(codes == np.dot(last, 2 ** np.arange(5)))),
                len(codes),
                _chance_of_sweep(first, last, lam),
                f"your share of sweeps from {first} to {last} for lam = {lam}",
                hint="A free site is on with probability lam / (1 + lam).",
            )


def _chance_of_sweep(
    first: tuple[int, ...], last: tuple[int, ...], lam: float
) -> float:
    chance = 1.0
    for i, around in enumerate(NETWORK):
        blocked = any(last[j] if j < i else first[j] for j in around)
        on = 0.0 if blocked else lam / (1 + lam)
        chance *= on if last[i] else 1 - on
    return chance


@grader("ex-hard-core", part="number")
def hard_core_number(answer: Any, rng: np.random.Generator) -> None:
    """Require the mean that summing over the grid one row at a time gives."""
    rows = np.array([row for row in range(256) if not row & (row >> 1)])
    fits, on = (rows[:, None] & rows) == 0, np.bitwise_count(rows).astype(float)
    patterns, total = np.ones(len(rows)), on  # of the grids that end in each row
    for _ in range(7):
        patterns = fits @ patterns
        total = fits @ total + on * patterns
    found = answer["number"]
    hint = "Is the grid unwrapped, and the warm-up discarded?"
    require_estimate(found, total.sum() / patterns.sum(), hint=hint)
    require(found.stderr < 0.02, "your standard error should be below 0.02: run longer")
