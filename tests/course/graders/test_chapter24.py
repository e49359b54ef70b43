"""The graders of chapter 24 accept right answers and explain wrong ones."""

from functools import partial

import numpy as np
from scipy import optimize, stats

from tests.course.graders.harness import accepts, rejects


def crossing(k, r, q, gap):
    return k * (1 - np.exp(-r * gap)) / (1 - np.exp(-q * gap))


def solved(k, r, q, gap):
    def advantage(s):
        return s - k - (s * np.exp(-q * gap) - k * np.exp(-r * gap))

    return k if advantage(k) > 0 else optimize.brentq(advantage, k, 100 * k)


def test_call_exercise_threshold():
    label = "ex-call-exercise-threshold"
    accepts(label, lambda k, r, q, gap: max(k, crossing(k, r, q, gap)))
    accepts(label, solved)
    rejects(label, crossing, "below the strike")
    rejects(label, lambda k, r, q, gap: k * max(1, r / q), "limit")


def looped(paths, dates, levels, strike, rate):
    rewards = []
    for path in paths:
        hits = [k for k, level in enumerate(levels) if path[k] <= level]
        rewards.append(
            sum(np.exp(-rate * dates[k]) * (strike - path[k]) for k in hits[:1])
        )
    return rewards


def by_argmax(paths, dates, levels, strike, rate):
    first = (paths <= levels).argmax(axis=1)
    return np.exp(-rate * dates[first]) * (strike - paths[np.arange(len(paths)), first])


def with_foresight(paths, dates, levels, strike, rate):
    return (np.exp(-rate * dates) * (strike - paths) * (paths <= levels)).max(axis=1)


def test_boundary_rule():
    label = "ex-boundary-rule"
    accepts(label, looped)
    accepts(
        label, lambda p, d, b, k, r: by_argmax(p, d, b, k, r) * (p <= b).any(axis=1)
    )
    rejects(label, by_argmax, "never reaches")
    rejects(label, with_foresight, "foresight")
    rejects(label, lambda p, d, b, k, r: looped(p, d, b, k, 0), "not discounted")


def value(count):
    return (1 + value(count - 1) ** 2) / 2 if count else 0


def increments(offers):
    left = range(offers.shape[1], 0, -1)
    return np.maximum(offers, [value(k - 1) for k in left]) - [value(k) for k in left]


def test_house_selling():
    label = "ex-house-selling"
    right = {"value": value, "martingale": lambda u: increments(u).cumsum(axis=1)}
    accepts(label, right)
    accepts(label, right | {"martingale": lambda u: increments(u) @ np.tri(len(u.T)).T})
    rejects(label, right | {"value": lambda count: count / (count + 1)}, "clairvoyant")
    rejects(label, right | {"martingale": increments}, "running sum")
    rejects(
        label, right | {"martingale": lambda u: (u - 0.5).cumsum(axis=1)}, "increment"
    )


def widened(quantile):
    return lambda a, s, b, t, level: (a - quantile(level) * s, b + quantile(level) * t)


def test_bracket_for_a_price():
    label = "ex-bracket-for-a-price"
    accepts(label, widened(lambda level: stats.norm.isf((1 - level) / 2)))
    accepts(
        label,
        lambda a, s, b, t, level: [
            stats.norm.interval(level, a, s)[0],
            stats.norm.interval(level, b, t)[1],
        ],
    )
    rejects(label, widened(stats.norm.ppf), "share that risk")
    rejects(label, widened(lambda level: 1.96), "level's quantile")


def fit(rewards, basis, everyone=False, foresight=False, carry=False):
    collected, rows = rewards[:, -1].copy(), []
    for k in range(rewards.shape[1] - 2, -1, -1):
        live = [i for i in range(len(rewards)) if rewards[i, k] > 0]
        x, y = (
            (basis[:, k], collected) if everyone else (basis[live, k], collected[live])
        )
        rows.insert(0, np.linalg.solve(x.T @ x, x.T @ y))
        for i in live:
            waiting = basis[i, k] @ rows[0]
            if rewards[i, k] > (collected[i] if foresight else waiting):
                collected[i] = rewards[i, k]
            elif carry:
                collected[i] = waiting
    return rows


def follow(coefficients, rewards, basis, least=0, last=1):
    collected = []
    for path, values in zip(rewards, basis):
        stops = [
            g for g, x, c in zip(path, values, coefficients) if g > max(x @ c, least)
        ]
        collected.append(stops[0] if stops else last * path[-1])
    return collected


def test_build_longstaff_schwartz():
    label, right = "ex-build-longstaff-schwartz", {"fit": fit, "follow": follow}
    accepts(label, right)
    for part, wrong, reason in [
        ("fit", partial(fit, everyone=True), "in the money"),
        ("fit", partial(fit, foresight=True), "own future"),
        ("fit", partial(fit, carry=True), "not the fitted value"),
        ("fit", lambda r, b: fit(r, b)[::-1], "earliest"),
        ("follow", partial(follow, least=-np.inf), "reward of 0"),
        ("follow", partial(follow, last=0), "last date"),
    ]:
        rejects(label, right | {part: wrong}, reason)


def dual(start, move, reward, guess, count, inner, size, rng, mistake=""):
    states, fee, net = np.array([start] * size), 0, []
    for k in range(1, count + 1):
        before, states = states, move(states, rng)
        origin = states if mistake == "origin" else before
        mean = sum(guess(k, move(origin, rng)) for _ in range(inner)) / inner
        fee = (0 if mistake == "forgets" else fee) + guess(k, states) - mean
        net.append(reward(k - (mistake == "date"), states) - fee)
    return np.max(net, axis=0)


def dual_path_by_path(start, move, reward, guess, count, inner, size, rng):
    results = []
    for _ in range(size):
        state, fee, best = np.array([start]), 0, -np.inf
        for k in range(1, count + 1):
            moved = move(np.tile(state, (inner + 1, 1)), rng)
            state, values = moved[:1], guess(k, moved)
            fee += values[0] - values[1:].mean()
            best = max(best, reward(k, state)[0] - fee)
        results.append(best)
    return results


def test_dual_from_a_guess():
    label = "ex-dual-from-a-guess"
    accepts(label, dual)
    accepts(label, dual_path_by_path)
    rejects(label, lambda *a: np.maximum(dual(*a), 0), "not from 0")
    rejects(label, partial(dual, mistake="origin"), "previous state")
    rejects(label, partial(dual, mistake="forgets"), "running sum")
    rejects(label, partial(dual, mistake="date"), "from 1 to count")
