import numpy as np
from scipy import special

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
