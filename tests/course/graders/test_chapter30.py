import math

import numpy as np
from scipy import stats

import mclib
from mclib import processes
from tests.course.graders.harness import accepts, rejects


def test_largest_draw():
    label = "ex-largest-draw"

    def by_search(p, level):
        n = 1
        while p**n > 1 - level:
            n += 1
        return n

    accepts(label, by_search)
    accepts(label, lambda p, level: np.ceil(np.log1p(-level) / np.log(p)))
    rejects(label, lambda p, level: int(math.log(1 - level, p)), "round up")
    rejects(label, lambda p, level: math.ceil(math.log(1 - p, level)), "p**n")


def test_two_loans():
    label, right = "ex-two-loans", {"one": (0, 80), "two": [100, 103.2]}
    accepts(label, right)
    rejects(label, right | {"one": (0, 100)}, "part of the atom")
    rejects(label, right | {"two": (0, 160)}, "least x")
    rejects(label, right | {"two": 100}, "pair")


def falling_bound(k, c, horizon, rng, thin=True, overshoot=False):
    t, times = 0.0, []
    while True:
        bound = k / (c + t)
        t += rng.exponential(1 / bound)
        if t > horizon:
            return [*times, t] if overshoot else times
        if not thin or rng.random() * bound < k / (c + t):
            times.append(t)


def test_aftershocks_with_one_bound_are_refused_before_they_fill_the_memory():
    def one_bound(k, c, horizon, rng):
        assert k / c * horizon < 1e7
        t = np.sort(rng.uniform(0, horizon, rng.poisson(k / c * horizon)))
        return t[rng.random(len(t)) < c / (c + t)]

    rejects("ex-aftershocks", one_bound, "lower the bound")


def test_aftershocks():
    label = "ex-aftershocks"

    def fixed_count(k, c, horizon, rng):
        total = k * math.log1p(horizon / c)
        count = int(total + rng.random())
        return c * np.expm1(np.sort(rng.uniform(0, total, count)) / k)

    def evenly(k, c, horizon, rng):
        return np.sort(
            rng.uniform(0, horizon, rng.poisson(k * math.log1p(horizon / c)))
        )

    def borrowed(k, c, horizon, rng):
        clock = processes.poisson_arrivals(k, math.log1p(horizon / c), rng=rng)
        return c * np.expm1(clock)

    accepts(label, falling_bound)
    rejects(label, lambda *a: falling_bound(*a, thin=False), "integral of the rate")
    rejects(label, lambda *a: falling_bound(*a, overshoot=True), "outside the range")
    rejects(label, fixed_count, "count is Poisson")
    rejects(label, evenly, "most crowded")
    rejects(label, borrowed, "mclib.processes")


def reserve(x, p, level, offset=0):
    chances = stats.binom.cdf(range(len(x)), len(x), p)
    for k, value in enumerate(sorted(x)):
        if chances[max(k + offset, 0)] >= level:
            return value
    return math.inf


def test_safe_reserve():
    label = "ex-safe-reserve"
    accepts(label, reserve)
    rejects(label, lambda *a: reserve(*a, offset=-1), "too high")
    rejects(label, lambda x, p, level: reserve(x, p, 0.5), "too low")
    rejects(label, lambda x, p, level: np.quantile(x, p), "between two")
    rejects(label, lambda x, p, level: min(reserve(x, p, level), max(x)), "np.inf")


def retained(rate, cap, size, rng):
    def claims(size, rng):
        return np.minimum(1 + rng.pareto(1.5, size), cap)

    return processes.compound_poisson(rate, claims, [1], size, rng)[:, 0]


def test_reinsurance():
    label = "ex-reinsurance"
    shortfall = mclib.expected_shortfall(
        lambda size, rng: retained(5, 10, size, rng), 0.99, 10**6, rng=0
    )
    right = {"draws": retained, "shortfall": shortfall}

    def with_loops(rate, cap, size, rng):
        counts = rng.poisson(rate, size)
        return [
            sum(min(rng.random() ** (-2 / 3), cap) for _ in range(k)) for k in counts
        ]

    def one_claim(rate, cap, size, rng):
        return rng.poisson(rate, size) * np.minimum(1 + rng.pareto(1.5, size), cap)

    def capped_total(rate, cap, size, rng):
        return np.minimum(retained(rate, np.inf, size, rng), cap)

    accepts(label, right)
    accepts(label, right | {"draws": with_loops})
    rejects(label, right | {"draws": one_claim}, "every claim separately")
    rejects(label, right | {"draws": capped_total}, "Cap each claim")
    rejects(
        label, right | {"shortfall": shortfall.details["quantile"]}, "not the quant"
    )
    rejects(label, right | {"shortfall": shortfall.value}, "Estimate itself")


def forecasts(x, window, p, peep=0, method="inverted_cdf"):
    v = [sum(x[:window] ** 2) / window]
    for loss in x:
        v.append(0.94 * v[-1] + 0.06 * loss**2)
    z = [x[t] / math.sqrt(v[t]) for t in range(len(x))]
    return [
        math.sqrt(v[t + peep]) * np.quantile(z[t - window : t], p, method=method)
        for t in range(window, len(x))
    ]


def test_filtered_history():
    label = "ex-filtered-history"
    accepts(label, forecasts)
    rejects(label, lambda *a: forecasts(*a, peep=1), "only the past")
    rejects(label, lambda *a: forecasts(*a, method="linear"), "order statistic")

    def at_index_int_np(x, window, p):
        return forecasts(x, window, (int(window * p) + 0.5) / window)

    rejects(label, at_index_int_np, "counting from 1")


def risk(x, w, p, normalise=False, tail_only=False):
    w = w / w.mean() if normalise else w
    q = min(t for t in x if np.mean(w * (x > t)) <= 1 - p)
    y = w * np.maximum(x - q, 0) / (1 - p)
    return q, q + y.mean(), stats.sem(y[y > 0] if tail_only else y)


def tilted(theta, size, rng, power=2, psi=True):
    rate, scale = 10 / (1 - theta) ** power, 1 / (1 - theta)
    x = processes.compound_poisson(rate, stats.gamma(2, 0, scale), [1], size, rng)[:, 0]
    return x, np.exp(psi * (rate - 10) - theta * x)


def test_far_shortfall():
    label, right = "ex-far-shortfall", {"risk": risk, "tilted": tilted}
    accepts(label, right)
    for wrong, reason in [
        ({"risk": lambda *a: risk(*a, normalise=True)}, "risk"),
        ({"risk": lambda *a: risk(*a, tail_only=True)}, "zeros included"),
        ({"tilted": lambda *a: tilted(*a, power=0)}, "both the rate"),
        ({"tilted": lambda *a: tilted(*a, psi=False)}, "The weight is"),
    ]:
        rejects(label, right | wrong, reason)
