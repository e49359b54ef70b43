import math
from functools import partial

import numpy as np
from scipy import optimize, special

from mclib import processes
from tests.course.graders.harness import accepts, rejects


def maximum_answer(top):
    def draw(t, size, rng):
        w = rng.normal(0, np.sqrt(t), size)
        return np.column_stack([w, top(w, t, rng)])

    return {"draw": draw, "cdf": lambda m, t: special.erf(m / np.sqrt(2 * t))}


def in_two_steps(w, t, rng):
    path = processes.bridge([0, t / 2, t], 0, w, rng=rng)
    return processes.euler_maximum(lambda t, x: 1, [0, t / 2, t], path, rng)


def test_brownian_maximum():
    label = "ex-brownian-maximum"
    right = maximum_answer(lambda w, t, rng: processes.bridge_maximum(0, w, t, rng=rng))
    accepts(label, right)
    accepts(label, maximum_answer(in_two_steps))
    rejects(label, maximum_answer(lambda w, t, rng: abs(w)), "not the maximum")
    rejects(label, maximum_answer(lambda w, t, rng: np.maximum(w, 0)), "grid")
    unit = maximum_answer(lambda w, t, rng: processes.bridge_maximum(0, w, 1, rng=rng))
    rejects(label, unit, "under the root")
    rejects(label, right | {"cdf": lambda m, t: special.ndtr(m / t**0.5)}, "half end")


def survival(times, paths, floor, sigma):
    d = np.maximum(paths - floor, 0)
    return np.prod(-np.expm1(-2 * d[:, 1:] * d[:, :-1] / sigma**2 / np.diff(times)), 1)


def unguarded(times, paths, floor, sigma):
    d, v = paths - floor, sigma**2 * np.diff(times)
    return np.prod(1 - processes.crossing_probability(0, d[:, 1:], d[:, :-1], v), 1)


def test_moving_floor():
    label = "ex-moving-floor"
    accepts(label, survival)
    accepts(label, lambda t, p, f, s: unguarded(t, p, f, s) * (p[:, 0] > f[0]))
    rejects(label, unguarded, "under the floor")
    rejects(label, lambda t, p, f, s: (p > f).all(axis=1), "Multiply")
    rejects(label, lambda t, p, f, s: survival(t, p, f, s**0.5), "σ²Δ")


def test_bridge_two_barriers():
    def series(m):
        return 2 * sum(
            (-1) ** (k - 1) * np.exp(-2 * (k * m) ** 2) for k in range(1, 12)
        )

    def independent(m):
        return 1 - (1 - np.exp(-2 * m**2)) ** 2

    label = "ex-bridge-two-barriers"
    right = {"up_then_down": lambda m: np.exp(-8 * m**2), "either": series}
    accepts(label, right)
    accepts(label, right | {"either": special.kolmogorov})
    rejects(label, right | {"either": independent}, "not independent")
    rejects(label, right | {"either": lambda m: 2 * np.exp(-2 * m**2)}, "alternate")
    rejects(label, right | {"up_then_down": lambda m: np.exp(-4 * m**2)}, "reflections")


def triggered(level, before, after, vol, time, scale=np.log, cap=np.minimum):
    x, y = scale(before) - scale(level), scale(after) - scale(level)
    x, y = (x, y) if cap is None else (-cap(-x, 0), -cap(-y, 0))
    return np.exp(-2 * x * y / vol**2 / time)


def stop_level(p, before, after, vol, time, root=np.min):
    x, y = np.log([before, after])
    return np.exp(root(np.roots([1, -x - y, x * y + vol**2 * time * np.log(p) / 2])))


def test_stop_loss():
    def by_search(p, *terms):
        return optimize.brentq(lambda m: triggered(m, *terms) - p, 1, min(terms[:2]))

    label, right = "ex-stop-loss", {"chance": triggered, "level": stop_level}
    accepts(label, right)
    accepts(label, right | {"level": by_search})
    rejects(label, right | {"chance": partial(triggered, scale=float)}, "logarithms")
    rejects(label, right | {"chance": partial(triggered, cap=None)}, "seen below")
    rejects(label, right | {"level": partial(stop_level, root=np.max)}, "lower root")


def lookback(spot, rate, dividend, vol, maturity, size, rng, steps=2, bridges=1):
    v = vol**2 * maturity / steps
    moves = rng.normal(
        (rate - dividend) * maturity / steps - v / 2, v**0.5, (steps, size)
    )
    ends = moves.cumsum(axis=0)
    excursions = bridges * 2 * v * rng.exponential(size=moves.shape)
    lowest = np.min(ends - (moves + np.sqrt(moves**2 + excursions)) / 2, axis=0)
    return spot * (np.exp(ends[-1]) - np.exp(lowest)) / np.exp(rate * maturity)


def test_floating_lookback():
    def with_loops(spot, rate, dividend, vol, maturity, size, rng, own_end=True):
        v, payoffs = vol**2 * maturity, []
        for _ in range(size):
            y, other = rng.normal((rate - dividend) * maturity - v / 2, v**0.5, 2)
            z = y if own_end else other
            low = (z - math.sqrt(z * z - 2 * v * math.log(rng.random()))) / 2
            payoffs.append(
                spot * (math.exp(y) - math.exp(low)) / math.exp(rate * maturity)
            )
        return payoffs

    label = "ex-floating-lookback"
    accepts(label, lookback)
    accepts(label, with_loops)
    rejects(label, partial(with_loops, own_end=False), "own end point")
    rejects(label, partial(lookback, steps=50, bridges=0), "not of a grid")
    rejects(label, lambda s, r, q, *rest: lookback(s, r, 0, *rest), "r - q")


def knock_out(vol, spot, strike, barrier, rate, maturity, steps, size, rng, keep=None):
    dt, s, weight = maturity / steps, np.full(size, spot), 1
    for k in range(steps):
        v = (vol(k * dt, s) * s) ** 2 * dt
        old, s = s, rng.normal(s + rate * s * dt, v**0.5)
        chance = -np.expm1(-2 * (old - barrier).clip(0) * (s - barrier).clip(0) / v)
        weight = weight * (keep(chance, rng) if keep else chance)
    return weight * (s - strike).clip(0) / np.exp(rate * maturity)


def test_euler_knock_out():
    def with_loops(vol, spot, strike, barrier, rate, maturity, steps, size, rng):
        dt, values = maturity / steps, []
        for _ in range(size):
            s, weight = spot, math.exp(-rate * maturity)
            for k in range(steps):
                sd = vol(k * dt, s) * s * dt**0.5
                old, s = s, s + rate * s * dt + sd * rng.normal()
                if s <= barrier:
                    weight = 0
                    break
                weight *= 1 - math.exp(-2 * (old - barrier) * (s - barrier) / sd**2)
            values.append(weight * max(s - strike, 0))
        return values

    label = "ex-euler-knock-out"
    accepts(label, knock_out)
    accepts(label, with_loops)
    rejects(label, partial(knock_out, keep=lambda p, rng: p > 0), "Each bridge")
    tossed = partial(knock_out, keep=lambda p, rng: rng.random(len(p)) < p)
    rejects(label, tossed, "do not draw the minimum")
