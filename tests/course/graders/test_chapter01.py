from functools import cache

import numpy as np
from scipy import stats

import mclib
from tests.course.graders.harness import accepts, rejects


def around(values, half):
    return values.mean() - half, values.mean() + half


def test_own_interval():
    label = "ex-own-interval"
    accepts(label, lambda v, level: stats.norm.interval(level, v.mean(), stats.sem(v)))
    accepts(label, lambda v, level: mclib.summarise(v).ci(level))
    rejects(label, lambda v, level: around(v, 1.96 * v.std()), "√n")
    rejects(label, lambda v, level: around(v, 1.96 * stats.sem(v)), "level 0.99")
    rejects(label, lambda v, p: around(v, stats.norm.ppf(p) * stats.sem(v)), "tails")


def in_each_room(test):
    return lambda people, size, rng: test(rng.integers(365, size=(size, people)))


def test_shared_birthday():
    label = "ex-shared-birthday"
    accepts(label, in_each_room(lambda d: (np.diff(np.sort(d)) == 0).any(axis=1)))
    accepts(label, in_each_room(lambda d: [len(set(r)) < len(r) for r in d.tolist()]))
    rejects(label, in_each_room(lambda d: (np.diff(d) == 0).any(axis=1)), "neighbours")
    rejects(label, in_each_room(lambda d: (np.diff(np.sort(d)) == 0).sum(1)), "True")


@cache
def heads(k, flips):
    if flips < k:
        return 0
    return 2**-k + sum(heads(k, flips - j) / 2**j for j in range(1, k + 1))


@cache
def compositions(total, below):
    parts = range(1, min(below, total + 1))
    return sum(compositions(total - j, below) for j in parts) if total else 1


def test_either_run():
    label = "ex-either-run"
    accepts(label, lambda k, m: heads(k - 1, m - 1))
    accepts(label, lambda k, m: 1 - 2 * compositions(m, k) / 2**m)
    rejects(label, lambda k, m: 2 * heads(k, m), "twice")
    rejects(label, heads, "heads alone")
    rejects(label, lambda k, m: heads(k - 1, m), "too large")
