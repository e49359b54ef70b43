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
    accepts(label, lambda v, p: stats.t.interval(p, len(v) - 1, v.mean(), stats.sem(v)))
    rejects(label, lambda v, level: mclib.summarise(v).ci(level), "build")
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
    rejects(
        label,
        in_each_room(lambda d: np.sort((np.diff(np.sort(d)) == 0).any(axis=1))),
        "sorted",
    )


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


def by_throws(throws, rng, faces=6):
    return any(rng.integers(1, faces + 1) == faces for _ in range(throws))


def test_chevalier_bet():
    label = "ex-chevalier-bet"
    accepts(label, by_throws)
    accepts(label, lambda throws, rng: 6 in rng.integers(1, 7, throws))
    rejects(label, lambda throws, rng: by_throws(1, rng), "only after the last")
    rejects(label, lambda throws, rng: 6 in rng.integers(1, 6, throws), "(1, 7)")
    rejects(label, lambda throws, rng: by_throws(throws, rng) or None, "return")


def test_how_much_longer():
    label = "ex-how-much-longer"
    accepts(label, lambda n, stderr, target: n * stderr**2 / target**2)
    accepts(label, lambda n, s, target: np.ceil((s * np.sqrt(n) / target) ** 2))
    rejects(label, lambda n, stderr, target: n * stderr / target, "four times")
    rejects(label, lambda n, s, target: n * (s / target) ** 2 - n, "in all")


def night(purse, goal, p, rng):
    while purse not in (0, goal):
        purse += 1 if rng.random() < p else -1
    return purse > 0


def test_night_at_roulette():
    def chance(purse, goal, p, n, rng):
        return mclib.summarise([night(purse, goal, p, rng) for _ in range(n)])

    def repeated(purse, goal, p, n, rng):
        return mclib.estimate(
            mclib.repeat(lambda rng: night(purse, goal, p, rng)), n, rng=rng
        )

    def answer(**changes):
        return "ex-night-at-roulette", {"one_night": night, "chance": chance} | changes

    accepts(*answer())
    accepts(*answer(chance=repeated))
    rejects(*answer(one_night=lambda i, g, p, rng: night(i, g, 1 - p, rng)), "Gain")
    rejects(*answer(one_night=lambda i, g, p, rng: night(i, g + 1, p, rng)), "exactly")
    rejects(*answer(chance=lambda *given: chance(*given).value), "Estimate")
    rejects(*answer(chance=lambda *given: repeated(*given[:-1], None)), "same seed")


def count_changes(flips):
    return flips.count("HT") + flips.count("TH")


def test_faked_flips():
    def p_value(flips, n, rng, margin=0):
        strings = (
            "".join(row) for row in rng.choice(["H", "T"], (n, len(flips))).tolist()
        )
        return mclib.summarise(
            [count_changes(s) >= count_changes(flips) + margin for s in strings]
        )

    def binomial(flips, n, rng):
        return mclib.summarise(
            rng.binomial(len(flips) - 1, 0.5, n) >= count_changes(flips)
        )

    def answer(**changes):
        return "ex-faked-flips", {
            "changes": count_changes,
            "p_value": binomial,
        } | changes

    accepts(*answer())
    accepts(*answer(p_value=p_value))
    rejects(*answer(p_value=lambda *given: p_value(*given, margin=1)), "tie")
    rejects(*answer(changes=lambda s: count_changes(s[-1] + s)), "from the second")
