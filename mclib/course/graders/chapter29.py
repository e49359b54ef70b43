"""Graders for chapter 29: proposals that learn."""

from functools import cache, partial
from typing import Any

import numpy as np
from scipy import integrate, optimize, special, stats

from mclib._engine import Estimate
from mclib._types import Floats
from mclib.course.grading import (
    as_array,
    as_number,
    describe,
    grader,
    require,
    require_close,
    require_estimate,
    require_mean,
    require_unbiased,
)

_LIBRARY = ("mclib.rare",)


@grader("ex-best-exponential", part="mean")
def best_mean(answer: Any, rng: np.random.Generator) -> None:
    """Require the conditional mean beyond a."""
    for a in (0.5, 3.0, 20.0):
        hint = "It is the mean of X given X > a: the threshold plus the overshoot."
        require_close(answer["mean"](a), a + 1, f"your v for a = {a}", hint=hint)


@grader("ex-best-exponential", part="variance")
def best_variance(answer: Any, rng: np.random.Generator) -> None:
    """Require the relative variance, found here by quadrature."""
    for a in (0.5, 3.0, 20.0):
        t = np.linspace(0, 40, 8001)
        second = integrate.simpson(
            np.exp(-2 * t) / stats.expon.pdf(a + t, 0, a + 1), x=t
        )
        what = f"your variance for a = {a}"
        found = as_number(answer["variance"](a), what)
        require(not np.isclose(found, second), f"{what} is E[Y²] / p²: subtract 1")
        hint = "Integrate f² / g beyond a, and divide by p² = exp(-2a)."
        require_close(found, second - 1, what, hint=hint)


@grader("ex-rungs-of-a-ladder", part="variance")
def ladder_variance(answer: Any, rng: np.random.Generator) -> None:
    """Require the exact relative variance of a product of proportions."""
    for rho, levels, m in ((0.3, 4, 20), (0.5, 30, 100), (0.1, 9, 15)):
        what = f"your variance for rho = {rho}, {levels} levels and m = {m}"
        found = as_number(answer["variance"](rho, levels, m), what)
        one = stats.binom(m, rho).moment(2) / (m * rho) ** 2
        require(
            not np.isclose(found, levels * (one - 1)),
            f"{what} is the approximation: multiply the second moments instead",
        )
        hint = "Find E[share²] / rho² for one level first."
        require_close(found, one**levels - 1, what, hint=hint)


@grader("ex-rungs-of-a-ladder", part="share")
def ladder_share(answer: Any, rng: np.random.Generator) -> None:
    """Require the root of the derivative of (1 - rho) / (rho log² rho)."""
    best = optimize.brentq(lambda rho: np.log(rho) + 2 * (1 - rho), 0.01, 0.9)
    hint = "More levels leave fewer particles for each, so L enters twice."
    require_close(answer["share"], best, "your share", atol=1e-3, hint=hint)


@grader("ex-weighted-rounds")
def weighted_rounds(answer: Any, rng: np.random.Generator) -> None:
    """Require the fixed-weight mean of the rounds, and its standard error."""
    for rounds, m in ((3, 8), (7, 5)):
        y = rng.exponential(size=(rounds, m)) * rng.uniform(1, 4, (rounds, 1))
        a = rng.uniform(1, 5, rounds)
        value, stderr = as_array(answer(y.copy(), a.copy()), 2, "your pair of results")
        hint = "Use the weights given, divided by their sum."
        exact = np.average(y.mean(axis=1), weights=a)
        require_close(value, exact, "your estimate", hint=hint)
        hint = (
            "Each round's variance, with divisor m - 1, counts by its squared weight."
        )
        exact = np.linalg.norm(a * stats.sem(y, axis=1)) / a.sum()
        require_close(stderr, exact, "your standard error", hint=hint)


def _worst_deficit(z: Floats, rho: float) -> Floats:
    """Return the largest rise of the summed shortages above their running minimum."""
    lags = np.subtract.outer(*[np.arange(z.shape[1])] * 2)
    x = z @ np.linalg.cholesky(rho ** np.abs(lags)).T
    total = np.cumsum(-10 - 12.5 * x, axis=1)
    lowest = np.minimum(np.minimum.accumulate(total, axis=1), 0)
    worst: Floats = np.max(total - lowest, axis=1)
    return worst


@grader("ex-persistent-drought", part="score")
def drought_score(answer: Any, rng: np.random.Generator) -> None:
    """Require the worst deficit under autoregressive flows."""
    for rho, years, hint in (
        (0.0, 30, "The deficit stops at 0, and the score is its largest value."),
        (0.6, 12, "The first X is the first Z; only later ones are scaled."),
        (0.2, 30, "The first X is the first Z; only later ones are scaled."),
    ):
        z = rng.normal(-0.5, 1, (40, years))
        what = f"your scores for rho = {rho}"
        found = as_array(answer["score"](z.copy(), rho), 40, what)
        require_close(found, _worst_deficit(z, rho), what, atol=1e-9, hint=hint)


@cache
def _chance_of_drought() -> float:
    """Follow the deficit and the last flow on a grid, to about 1%."""
    step, rho = 120 / 48.5, 0.2
    # A year's shortage is a whole number of steps, and 120 lies between two states.
    jumps, states = np.arange(-40, 33), np.arange(49)
    x = (-10 - step * jumps) / 12.5
    moves = stats.norm.pdf(x, rho * x[:, None], np.sqrt(1 - rho**2))
    moves /= moves.sum(axis=1, keepdims=True)
    after = np.clip(states[:, None] + jumps, 0, len(states))
    fails = np.zeros((len(states), len(x)))  # by the deficit and the last flow
    for _ in range(30):
        given_flow = np.vstack([fails, np.ones(len(x))])[after, np.arange(len(x))]
        fails = given_flow @ moves.T
    return float(np.average(given_flow[0], weights=stats.norm.pdf(x)))


@grader("ex-persistent-drought", part="chance")
def drought_chance(answer: Any, rng: np.random.Generator) -> None:
    """Require a sharp estimate of the chance of running dry."""
    found, exact = answer["chance"], _chance_of_drought()
    require(
        isinstance(found, Estimate),
        f"your chance should be the Estimate itself, not {describe(found)}",
    )
    require(
        found.stderr < 0.1 * found.value,
        "your standard error is over a tenth of your estimate: allow more evaluations",
    )
    hint = "Use rho = 0.2, thirty years and the threshold 120."
    require_estimate(found, exact, "your chance", slack=0.02 * exact, hint=hint)


def _total(x: Floats) -> Any:
    return np.sum(x, axis=1)


def _second_task(x: Floats) -> Any:
    return np.asarray(x)[:, 1]


@grader("ex-project-overrun", part="learn", ready_made=_LIBRARY)
def learnt_means(answer: Any, rng: np.random.Generator) -> None:
    """Require the conditional means, for scores where they are known."""
    each = 2 * special.gammaincc(4, 20) / special.gammaincc(3, 20)
    for name, score, means, threshold, best in (
        ("the sum of three tasks", _total, [2.0, 2.0, 2.0], 40.0, [each] * 3),
        ("the second task alone", _second_task, [3.0, 0.5], 6.0, [3.0, 6.5]),
    ):
        what = f"your means when the score is {name}"
        found = answer["learn"](score, np.array(means), threshold, rng)
        hint = (
            "Weight the elite, and stop only after an update at the threshold itself."
        )
        require_close(
            as_array(found, len(means), what), best, what, rtol=0.2, hint=hint
        )


@grader("ex-project-overrun", part="draws", ready_made=_LIBRARY)
def overrun_draws(answer: Any, rng: np.random.Generator) -> None:
    """Require weighted draws whose mean is the chance of an overrun."""
    for score, means, threshold, proposal, exact in (
        (_total, [2.0, 2.0, 2.0], 16.0, [5.0, 6.0, 7.0], special.gammaincc(3, 8)),
        (_second_task, [3.0, 0.5], 4.0, [4.0, 4.5], np.exp(-8)),
    ):
        draw = partial(
            answer["draws"], score, np.array(means), threshold, np.array(proposal)
        )
        require_unbiased(
            lambda n, draw=draw: draw(n, rng),  # type: ignore[misc]
            float(exact),
            20_000,
            f"your draws for the means {means}",
            hint="The weight is the true density over the proposal's, each with its "
            "factor 1 / mean, and it counts only on the event.",
        )


def _least_second_moment(h: Floats) -> float:
    def given_rows(logits: Floats) -> float:  # the best columns have a closed form
        return float(np.sum(np.sqrt((1 / special.softmax(logits)) @ h**2)) ** 2)

    return float(optimize.minimize(given_rows, np.zeros(len(h))).fun)


@grader("ex-best-grid", part="grid")
def best_grid(answer: Any, rng: np.random.Generator) -> None:
    """Require probabilities whose second moment is the least possible."""
    lopsided = np.array([[1, 0, 0, 0.1], [0, 0.05, 0, 0], [0.02, 0, 0.3, 0]])
    for h in (lopsided, lopsided.T, rng.uniform(-1, 1, (6, 4)) ** 5):
        pair = answer["grid"](h.copy())
        require(isinstance(pair, tuple | list) and len(pair) == 2, "return p and q")
        p, q = (as_array(*each) for each in zip(pair, h.shape, ("your p", "your q")))
        for chances in (p, q):
            require(chances > 0, "every row and column needs a positive probability")
            require(abs(chances.sum() - 1) < 1e-6, "p and q should each sum to 1")
        excess = np.sum(h**2 / np.outer(p, q)) / _least_second_moment(h) - 1
        require(
            excess < 1e-3,
            f"your second moment is {excess:.1%} above the least. The best p depends "
            "on q, so improve them in turn, many times",
        )


@grader("ex-best-grid", part="diagonal")
def diagonal(answer: Any, rng: np.random.Generator) -> None:
    """Require the relative variance of the indicator of two of 2**d cubes."""
    for d in (2, 3, 10):
        hit = 2 * 0.5**d
        hint = "At the best t, what share of the draws lands in the two cubes?"
        what = f"your variance for d = {d}"
        require_close(answer["diagonal"](d), (1 - hit) / hit, what, hint=hint)


def _walks(steps: int, path: tuple[complex, ...] = (0,)) -> int:
    """Count the self-avoiding continuations of a path, one by one."""
    if steps == 0:
        return 1
    ends = (path[-1] + step for step in (1, -1, 1j, -1j))
    return sum(_walks(steps - 1, (*path, end)) for end in ends if end not in path)


def _by_free_neighbours(steps: int, size: int, rng: np.random.Generator) -> Floats:
    """Return Rosenbluth's weights, whose mean is the number of self-avoiding walks."""
    paths, weights = np.zeros((size, steps + 1), complex), np.ones(size)
    for k in range(steps):
        ends = paths[:, k, None] + np.array([1, -1, 1j, -1j])
        free = np.all(ends[:, :, None] != paths[:, None, : k + 1], axis=2)
        weights *= free.sum(axis=1)
        pick = np.argmax(free * rng.random((size, 4)), axis=1)
        paths[:, k + 1] = ends[np.arange(size), pick]
    return weights


@grader("ex-self-avoiding-walks")
def self_avoiding_walks(answer: Any, rng: np.random.Generator) -> None:
    """Require unbiased counts from two particles, and steady ones of long walks."""

    def runs(steps: int, m: int, times: int) -> Floats:
        return np.array([as_number(answer(steps, m, rng)) for _ in range(times)])

    rule = (
        "Each step multiplies the count by 4 times the share that survive, and the "
        "starting point counts as visited."
    )
    for steps, m, times, hint in (
        (5, 500, 80, rule),
        (5, 2, 2500, "If every walk dies, return 0 and do not start again."),
    ):
        counts, exact = runs(steps, m, times), _walks(steps)
        if not np.allclose(counts, exact):
            what = f"your counts for {steps} steps and m = {m}"
            require_mean(counts, exact, what, hint=hint)

    relative = runs(30, 100, 40) / _by_free_neighbours(30, 4000, rng).mean()
    require(
        np.mean(np.abs(relative - 1) < 0.7) >= 0.5,
        "your counts for 30 steps are mostly far off. Copy the survivors after every "
        "step, and test each new point against the whole walk",
    )
    slack = np.clip(relative.mean(), 0.9, 1.1)  # the reference is simulated too
    hint = "Test each new point against the whole walk, and give each copy its own."
    require_mean(
        relative, slack, "your counts for 30 steps, over the truth,", hint=hint
    )
