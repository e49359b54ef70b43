"""Graders for chapter 25: from data to a posterior."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from mclib._types import Floats
from mclib.course import datasets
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
    require_proportion,
)

COINS = ((2.0, 5.0, 7, 10), (0.5, 1.5, 1, 6))


@grader("ex-beta-posterior", part="mean")
def coin_mean(answer: Any, rng: np.random.Generator) -> None:
    for a, b, heads, tosses in COINS:
        require_close(
            answer["mean"](a, b, heads, tosses),
            (a + heads) / (a + b + tosses),
            f"your mean for {(a, b, heads, tosses)}",
            hint="The posterior is beta: heads add to a, and tails to b.",
        )


@grader("ex-beta-posterior", part="evidence")
def coin_evidence(answer: Any, rng: np.random.Generator) -> None:
    for a, b, heads, tosses in COINS:
        what = f"your evidence for {(a, b, heads, tosses)}"
        found = as_number(answer["evidence"](a, b, heads, tosses), what)
        right = float(stats.betabinom.pmf(heads, tosses, a, b))
        require(
            not math.isclose(found * math.comb(tosses, heads), right),
            "that is the chance of one sequence: count the orders too",
        )
        require_close(
            found, right, what, hint="Keep the prior's constant, 1 / B(a, b)."
        )


@grader("ex-fish-in-a-lake")
def fish_in_a_lake(answer: Any, rng: np.random.Generator) -> None:
    """Require the exact posterior, on a prior short enough for its ends to show."""

    def sample(case: tuple[int, ...], n: int) -> Any:
        return answer(*case, n, rng)

    for case in ((12, 9, 3, 20, 80), (3, 4, 2, 5, 8)):
        marked, caught, again, fewest, most = case
        what = f"your draws for {case}"
        lakes = draws(partial(sample, case), 4000, what)
        sizes = np.arange(fewest, most + 1)
        require(np.isin(lakes, sizes), f"{what} should be whole, from fewest to most")
        require(lakes.max() == most, f"{what} never reach most, which the prior allows")
        chances = np.asarray(stats.hypergeom.pmf(again, sizes, marked, caught))
        law = stats.rv_discrete(values=(sizes, chances / chances.sum()))
        hint = "Keep a lake only if its net has exactly `again` marked fish."
        require_mean(lakes, law.mean(), what, hint=hint)
        require_law(lakes, law, what, hint=hint)


@grader("ex-logit-scale", part="logpdf")
def logit_scale(answer: Any, rng: np.random.Generator) -> None:
    u = np.array([0.3, -2.5, -0.7, 1.1, 4.0])
    theta, law = special.expit(u), stats.beta(2.5, 4)
    found = as_array(answer["logpdf"](law.logpdf, u.copy()), 5, "your log densities")
    added = found - law.logpdf(theta)
    require(np.ptp(added) > 1e-9, "that is the faulty density: a factor is missing")
    right = np.log(theta * (1 - theta))
    require(
        np.ptp(added - right) < 1e-6,
        "your density is not that of u: add the logarithm of dθ/du",
    )


@grader("ex-logit-scale", part="mean")
def faulty_mean(answer: Any, rng: np.random.Generator) -> None:
    for a, b in ((3.0, 9.0), (4.5, 1.5)):
        hint = "The faulty chain samples another beta law: which?"
        what = f"your mean for a = {a}, b = {b}"
        require_close(answer["mean"](a, b), (a - 1) / (a + b - 2), what, hint=hint)


@grader("ex-change-of-prior")
def change_of_prior(answer: Any, rng: np.random.Generator) -> None:
    values = rng.gamma(12, 1 / 4, 300)
    old, new = stats.gamma(2).logpdf(values), stats.norm(2, 0.7).logpdf(values)
    w = special.softmax(new - old)
    for shift in (0, 3000, -3000):
        with np.errstate(all="ignore"):
            result = answer(values.copy(), old - shift, new + shift)
        require(
            not shift or np.isfinite(result).all(),
            "large constants break your weights: subtract the largest log weight first",
        )
        mean, size = as_array(result, 2, "your pair (mean, effective size)")
        hint = "The weights are her prior over yours, normalised."
        require_close(mean, w @ values, "your mean", hint=hint)
        hint = "It is the squared sum of the weights over the sum of their squares."
        require_close(size, 1 / (w @ w), "your effective size", hint=hint)


@grader("ex-longest-calm")
def longest_calm(answer: Any, rng: np.random.Generator) -> None:
    """Require the exact law for each of two kinds of row, given in one array."""
    kinds = np.array([[2, 1.5, 1, 0.7, 0.3, 0.2, 0.2], [0.2, 0.3, 0.4, 2, 0.5, 1, 3]])
    what = "your longest calms"

    def pairs(n: int) -> Floats:
        return as_array(answer(np.tile(kinds, (n, 1)), rng), 2 * n, what).reshape(n, 2)

    records = np.array(list(np.ndindex((2,) * 7)))  # 1 for a year without explosions
    longest = np.array(
        [max(map(len, "".join(map(str, r)).split("0"))) for r in records]
    )
    for calms, rates in zip(draws(pairs, 4000, what, shape=2).T, kinds):
        chances = np.where(records, np.exp(-rates), -np.expm1(-rates)).prod(axis=1)
        hint = "Use each row's own rates, and count a run that lasts to the end."
        for length in range(8):
            require_proportion(
                int(np.sum(calms == length)),
                len(calms),
                chances[longest == length].sum(),
                f"your share of longest calms of {length} years",
                hint=hint,
            )


@grader("ex-nile-change")
def nile_change(answer: Any, rng: np.random.Generator) -> None:
    """Require each conditional law, on a record short enough to leave k in doubt."""
    y, sigma = np.array([12.0, 9.5, 11.0, 8.0, 10.0, 6.5, 7.5]), 1.8

    def sweep(k: int, n: int) -> Floats:
        result = answer(np.full(n, k), y.copy(), sigma, rng)
        return as_array(result, (3, n), "your arrays (first, second, k)").T

    for k in (2, 5):
        first, second, new = draws(partial(sweep, k), 4000, "your sweeps", shape=3).T
        scores = np.column_stack(
            [
                (level - period.mean()) * math.sqrt(len(period)) / sigma
                for level, period in ((first, y[:k]), (second, y[k:]))
            ]
        )
        what = f"your standardised levels for k = {k}"
        require_mean(scores, [0, 0], what, hint="The first period is y[:k].")
        hint = "A level's standard deviation is sigma / sqrt(its period's length)."
        require_covariance(scores, np.eye(2), what, hint=hint)
        require(np.isin(new, range(1, 7)), "your new k should be from 1 to len(y) - 1")
        gains = (y - second[:, None]) ** 2 - (y - first[:, None]) ** 2
        chances = special.softmax(gains.cumsum(axis=1)[:, :-1] / (2 * sigma**2), axis=1)
        # Under the right law, a uniform point within the chosen k's step of the cdf.
        chosen = np.arange(len(new)), new.astype(int) - 1
        u = chances.cumsum(axis=1)[chosen] - rng.random(len(new)) * chances[chosen]
        hint = "Given the new levels, k has chances in proportion to the likelihood."
        what = "your new k, judged against its conditional law,"
        require_law(u, stats.uniform(), what, hint=hint)
        surprise = np.log(chances[chosen]) - special.xlogy(chances, chances).sum(axis=1)
        require_mean(surprise, 0, what, hint=hint)


@grader("ex-schools-exactly", ready_made=("mclib.mcmc",))
def schools_exactly(answer: Any, rng: np.random.Generator) -> None:
    """Require the three laws, on the real schools and on a few that differ clearly."""
    real = datasets.eight_schools()[1:]
    few = np.array([22.0, 9, 14]), np.array([2.0, 4, 3])

    def sample(y: Floats, sigma: Floats, n: int) -> Any:
        return answer(y.copy(), sigma.copy(), n, rng)

    # Each call rebuilds the reader's grid, so the many calls of `draws` are made once.
    first = draws(partial(sample, *real), 20_000, "your draws", shape=10)
    second = as_array(sample(*few, 20_000), (20_000, 5), "your draws")
    for (y, sigma), x in ((real, first), (few, second)):
        mu, tau, theta = x[:, :1], x[:, 1:2], x[:, 2:]
        require(tau > 0, "the second column should be tau itself, which is positive")
        log_taus, chances = _law_of_log_tau(y, sigma)
        hint = "On a grid in log tau, the prior gains the factor tau."
        require_mean(np.log(tau[:, 0]), chances @ log_taus, "your log tau", hint=hint)
        cdf = partial(np.interp, xp=log_taus, fp=chances.cumsum() - chances / 2)
        require_law(np.log(tau[:, 0]), cdf, "your log tau", hint=hint)

        weights = 1 / (sigma**2 + tau**2)
        precision = 1 / 25 + weights.sum(axis=1)
        of_mu = (mu[:, 0] - weights @ y / precision) * np.sqrt(precision)
        hint = "Given tau, y[j] measures mu with variance sigma[j]**2 + tau**2."
        require_law(of_mu, stats.norm(), "your standardised mu", hint=hint)
        trust = tau**2 * weights
        of_theta = (theta - trust * y - (1 - trust) * mu) / (sigma * np.sqrt(trust))
        hint = "Weight y[j] and mu by their precisions, with fresh noise for each j."
        scores, what = np.column_stack([of_mu, of_theta]), "your standardised effects"
        require_mean(scores, np.zeros(len(y) + 1), what, hint=hint)
        require_covariance(scores, np.eye(len(y) + 1), what, hint=hint)


def _law_of_log_tau(y: Floats, sigma: Floats) -> tuple[Floats, Floats]:
    """Return a grid and its chances: given tau, y is one normal vector."""
    log_taus = np.linspace(-12, 8, 1001)
    taus = np.exp(log_taus)
    cov = 25 + np.eye(len(y)) * (sigma**2 + taus[:, None, None] ** 2)
    misfit = np.linalg.inv(cov) @ y @ y + np.linalg.slogdet(cov)[1]
    return log_taus, special.softmax(log_taus - np.log(25 + taus**2) - misfit / 2)
