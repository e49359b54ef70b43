import math

import numpy as np
import pytest

from mclib import Estimate, rare
from mclib.course.graders import chapter29
from tests.agreement import agrees
from tests.course.graders.harness import accepts, rejects


def second_moment(a):
    return (a + 1) ** 2 * math.exp(a / (a + 1)) / (2 * a + 1)


def test_best_exponential():
    label = "ex-best-exponential"
    right = {"mean": lambda a: a + 1, "variance": lambda a: second_moment(a) - 1}
    accepts(label, right)
    rejects(label, right | {"mean": lambda a: a}, "plus the overshoot")
    rejects(label, right | {"variance": second_moment}, "subtract 1")
    rejects(label, right | {"variance": lambda a: math.e * a / 2}, "Integrate")


def test_rungs_of_a_ladder():
    label = "ex-rungs-of-a-ladder"
    right = {"variance": lambda r, k, m: (1 + (1 - r) / r / m) ** k - 1, "share": 0.203}
    accepts(label, right)
    accepts(label, right | {"share": 0.2031879})
    rejects(label, right | {"share": 1 / math.e}, "enters twice")
    rough = {"variance": lambda r, k, m: k * (1 - r) / r / m}
    rejects(label, right | rough, "approximation")


def combine(y, a, ddof=1, power=2):
    value = variance = 0
    for row, weight in zip(y, a / sum(a)):
        value += weight * row.mean()
        variance += weight**power * row.var(ddof=ddof) / len(row)
    return value, math.sqrt(variance)


def test_weighted_rounds():
    label = "ex-weighted-rounds"
    accepts(label, combine)
    rejects(label, lambda y, a: combine(y, 1 / y.var(axis=1)), "weights given")
    rejects(label, lambda y, a: combine(y, a, ddof=0), "m - 1")
    rejects(label, lambda y, a: combine(y, a, power=1), "squared weight")


def drought(z, rho, spills=True, stationary=True):
    scores = []
    for row in z:
        x = deficit = worst = 0
        for t, noise in enumerate(row):
            first = t == 0 and stationary
            x = noise if first else rho * x + math.sqrt(1 - rho**2) * noise
            deficit += 75 - 85 - 12.5 * x
            deficit = max(deficit, 0) if spills else deficit
            worst = max(worst, deficit)
        scores.append(worst)
    return scores


def test_persistent_drought():
    label = "ex-persistent-drought"
    chance = rare.splitting(
        lambda z: chapter29._worst_deficit(z, 0.2), 30, 120, 500_000, rng=0
    )
    assert agrees(chance, chapter29._chance_of_drought())
    right = {"score": drought, "chance": chance}
    accepts(label, right)
    for wrong, reason in [
        ({"score": lambda z, rho: drought(z, rho, spills=False)}, "stops at 0"),
        ({"score": lambda z, rho: drought(z, rho, stationary=False)}, "first X"),
        ({"chance": chance.value}, "Estimate itself"),
        ({"chance": Estimate(8.5e-7, 4e-8, 10**6)}, "rho = 0.2"),
        ({"chance": Estimate(4e-5, 2e-5, 10**5)}, "over a tenth"),
    ]:
        rejects(label, right | wrong, reason)


def ratio(x, means, proposal):
    return np.exp(np.sum(np.log(proposal / means) + x / proposal - x / means, axis=-1))


def learn(score, means, threshold, rng, weigh=True, stages=50):
    proposal = means
    for _ in range(stages):
        x = proposal * rng.standard_exponential((20_000, len(means)))
        level = min(np.sort(score(x))[-1000], threshold)
        elite = x[score(x) >= level]
        w = ratio(elite, means, proposal) if weigh else np.ones(len(elite))
        proposal = w @ elite / w.sum()
        if level == threshold:
            break
    return proposal


def weighted(score, means, threshold, proposal, size, rng):
    x = np.column_stack([rng.exponential(mean, size) for mean in proposal])
    return [
        w if s > threshold else 0 for s, w in zip(score(x), ratio(x, means, proposal))
    ]


def test_project_overrun():
    label, right = "ex-project-overrun", {"learn": learn, "draws": weighted}

    def no_constants(score, means, threshold, proposal, size, rng):
        y = weighted(score, means, threshold, proposal, size, rng)
        return np.array(y) / np.prod(proposal / means)

    accepts(label, right)
    rejects(label, right | {"learn": lambda *a: learn(*a, weigh=False)}, "Weight the")
    rejects(label, right | {"learn": lambda *a: learn(*a, stages=1)}, "too small")
    rejects(label, right | {"draws": no_constants}, "1 / mean")


def grid(h, rounds=60):
    rows, columns = h.shape
    p, q = np.ones(rows), np.ones(columns)
    for _ in range(rounds):
        p = np.array([math.sqrt(sum(h[i] ** 2 / q)) for i in range(rows)])
        q = np.array([math.sqrt(sum(h[:, j] ** 2 / p)) for j in range(columns)])
    return p / p.sum(), q / q.sum()


def test_best_grid():
    label, right = "ex-best-grid", {"grid": grid, "diagonal": lambda d: 2**d / 2 - 1}

    def marginals(h):
        return abs(h).sum(axis=1) / abs(h).sum(), abs(h).sum(axis=0) / abs(h).sum()

    accepts(label, right)
    rejects(label, right | {"grid": marginals}, "above the least")
    rejects(label, right | {"grid": lambda h: grid(h, 1)}, "many times")
    rejects(label, right | {"diagonal": lambda d: 2**d - 1}, "two cubes")


def count(steps, m, rng, memory=0, retry=False, copy=True, origin=True):
    walks, total = [[0]] * m, 1.0
    for _ in range(steps):
        turns = rng.integers(4, size=len(walks)).tolist()
        longer = [[*walk, walk[-1] + 1j**turn] for walk, turn in zip(walks, turns)]
        alive = [walk for walk in longer if walk[-1] not in walk[-memory:-1]]
        if not origin:
            alive += [walk for walk in longer if walk[-1] == 0 and len(walk) > 3]
        if not alive:
            return count(steps, m, rng, memory, retry) if retry else 0
        total *= 4 * len(alive) / len(walks)
        walks = [alive[i] for i in rng.integers(len(alive), size=m)] if copy else alive
    return total


def test_self_avoiding_walks():
    label = "ex-self-avoiding-walks"
    accepts(label, count)
    accepts(label, lambda *a: chapter29._by_free_neighbours(*a).mean())
    rejects(label, lambda *a: count(*a, retry=True), "do not start again")
    rejects(label, lambda *a: count(*a, copy=False), "Copy the survivors")
    rejects(label, lambda *a: count(*a, origin=False), "starting point")
    rejects(label, lambda *a: count(*a, memory=5), "whole walk")
    rejects(label, lambda steps, m, rng: count(steps, m, rng) / 4**steps, "by 4")


@pytest.mark.parametrize(("steps", "walks"), [(1, 4), (3, 36), (4, 100)])
def test_the_walks_are_counted_rightly(steps, walks):
    assert chapter29._walks(steps) == walks
