"""The graders of chapter 24 accept right answers and explain wrong ones."""

import numpy as np
from scipy import optimize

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
