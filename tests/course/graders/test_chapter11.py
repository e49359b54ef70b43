from functools import partial

import numpy as np
import pytest
from scipy import stats

from mclib import processes
from tests.course.graders.harness import accepts, rejects


def joint(t, size, rng):
    return rng.multivariate_normal([0, 0], [[t, t**2 / 2], [t**2 / 2, t**3 / 3]], size)


def in_turn(t, size, rng):
    w, z = rng.normal(0, np.sqrt(t), (2, size))
    return np.column_stack([w, t * (w / 2 + z / np.sqrt(12))])


def by_trapezoids(steps, t, size, rng):
    w = rng.normal(0, np.sqrt(t / steps), (size, steps)).cumsum(axis=1)
    return np.column_stack([w[:, -1], (w.sum(axis=1) - w[:, -1] / 2) * t / steps])


def test_area_under_brownian_path():
    label = "ex-area-under-brownian-path"
    right = {"mean": lambda w, t: w * t / 2, "variance": lambda t: t**3 / 12}
    right["draw"] = joint
    accepts(label, right)
    accepts(label, right | {"draw": in_turn})
    rejects(label, right | {"variance": lambda t: t**3 / 3}, "unconditional")
    rejects(label, right | {"mean": lambda w, t: w / 2}, "projection")

    def uncorrelated(t, size, rng):
        return rng.standard_normal((size, 2)) * np.sqrt([t, t**3 / 3])

    def uniform_remainder(t, size, rng):
        w = rng.normal(0, np.sqrt(t), size)
        return np.column_stack([w, t * w / 2 + t**1.5 * (rng.random(size) - 0.5)])

    rejects(label, right | {"draw": uncorrelated}, "conditional law")
    rejects(label, right | {"draw": uniform_remainder}, "is normal")
    for steps in (2, 4, 10, 100):
        rejects(label, right | {"draw": partial(by_trapezoids, steps)})

    def by_cosines(t, size, rng):
        u, v = rng.random((2, 2, size))
        w, z = np.sqrt(-2 * t * np.log1p(-u)) * np.cos(2 * np.pi * v)
        return np.column_stack([w, t * (w / 2 + z / np.sqrt(12))])

    def from_the_global_stream(t, size, rng):
        return by_trapezoids(10, t, size, np.random)

    accepts(label, right | {"draw": by_cosines})
    accepts(label, right | {"draw": lambda t, size, rng: in_turn(t, size, np.random)})
    rejects(label, right | {"draw": from_the_global_stream}, "time steps")

    def from_its_own_stream(t, size, rng):
        return by_trapezoids(10, t, size, np.random.default_rng())

    rejects(label, right | {"draw": from_its_own_stream}, "time steps")


def test_euler_long_run():
    label = "ex-euler-long-run"
    right = {
        "step": lambda k: 2 / k,
        "variance": lambda k, s, dt: s**2 / (k * (2 - k * dt)),
    }

    def series(k, s, dt):
        return s**2 * dt * np.sum((1 - k * dt) ** (2 * np.arange(1000)))

    accepts(label, right)
    accepts(label, right | {"variance": series})
    rejects(label, right | {"step": lambda k: 1 / k}, "may be negative")
    rejects(label, right | {"variance": lambda k, s, dt: s**2 / 2 / k}, "equation")


def scheme(correction):
    def step(b, sigma, x, dt, dw):
        return x + b(x) * dt + sigma(x) * dw + correction(sigma, x, dt, dw)

    return step


def shifted(s, x, dt, dw):
    return (s(x + s(x) * dt**0.5) - s(x)) / dt**0.5 * (dw**2 - dt) / 2


def differenced(s, x, dt, dw):
    return s(x) * (s(x + 1e-6) - s(x - 1e-6)) / 2e-6 * (dw**2 - dt) / 2


@pytest.mark.parametrize("correction", [shifted, differenced])
def test_derivative_free_milstein_accepts(correction):
    accepts("ex-derivative-free-milstein", scheme(correction))


@pytest.mark.parametrize(
    ("correction", "reason"),
    [
        (lambda s, x, dt, dw: 0, "like Euler's"),
        (lambda s, x, dt, dw: 2 * shifted(s, x, dt, dw), "like Euler's"),
        (lambda s, x, dt, dw: x * dw**2 / 2, "does not converge"),
    ],
)
def test_derivative_free_milstein_rejects(correction, reason):
    rejects("ex-derivative-free-milstein", scheme(correction), reason)


def test_romberg_twice():
    label = "ex-romberg-twice"
    accepts(label, {"weights": [1 / 3, -2, 8 / 3], "inflation": 101 / 9})
    accepts(label, {"weights": (0.33, -2, 2.67), "inflation": 11.2})
    rejects(label, {"weights": [0, -1, 2], "inflation": 5}, "1/N^2")
    rejects(label, {"weights": [8 / 3, -2, 1 / 3], "inflation": 101 / 9}, "order")
    rejects(label, {"weights": [1 / 3, -2, 8 / 3], "inflation": 5}, "squared weight")


def above(level, s, u, t, x, y, sigma, power=1):
    mean = np.interp(u, [s, t], [x, y])
    return stats.norm.sf(level, mean, sigma**power / (1 / (u - s) + 1 / (t - u)) ** 0.5)


def test_missing_reading():
    def by_bayes(level, s, u, t, x, y, sigma):
        v = level + np.arange(-20_000, 20_000) / 2000 + 1 / 4000
        weight = np.exp(
            -((v - x) ** 2 / (u - s) + (y - v) ** 2 / (t - u)) / 2 / sigma**2
        )
        return weight[v > level].sum() / weight.sum()

    label = "ex-missing-reading"
    accepts(label, above)
    accepts(label, by_bayes)
    rejects(label, partial(above, power=2), "σ²")
    rejects(label, lambda m, s, u, t, x, y, v: above(m, s, u, t, y, x, v), "nearer")


def euler_put(vol, spot, strike, rate, maturity, steps, size, rng, late=0, power=0.5):
    dt, s = maturity / steps, np.full(size, spot)
    for k in range(steps):
        s = s * rng.normal(1 + rate * dt, vol((k + late) * dt, s) * dt**power)
    return np.exp(-rate * maturity) * (strike - s).clip(0)


def test_euler_put():
    def with_loops(vol, spot, strike, rate, maturity, steps, size, rng):
        dt, payoffs = maturity / steps, []
        for _ in range(size):
            s = spot
            for k in range(steps):
                s += rate * s * dt + vol(k * dt, s) * s * dt**0.5 * rng.normal()
            payoffs.append(max(strike - s, 0) / np.exp(rate * maturity))
        return payoffs

    def by_library(vol, spot, strike, rate, maturity, steps, size, rng):
        equation = (lambda t, s: rate * s), (lambda t, s: vol(t, s) * s), spot
        s = processes.euler(*equation, processes.grid(maturity, steps), size, rng)
        return np.exp(-rate * maturity) * (strike - s[:, -1]).clip(0)

    label = "ex-euler-put"
    accepts(label, euler_put)
    accepts(label, with_loops)
    rejects(label, partial(euler_put, late=1), "start of each step")
    rejects(label, partial(euler_put, power=1), "variance Δ")
    rejects(label, lambda *a: euler_put(*a) * np.exp(a[3] * a[4]), "discount")
    rejects(label, by_library, "processes")


def romberg(h, b, sigma, x0, maturity, steps, size, rng, shared=True, inside=False):
    def run(dw):
        x, dt = np.full(size, x0), maturity / len(dw)
        for k, increment in enumerate(dw):
            x = x + b(k * dt, x) * dt + sigma(k * dt, x) * increment
        return x

    dw, other = rng.normal(0, (maturity / steps / 2) ** 0.5, (2, 2 * steps, size))
    fine, coarse = (
        run(dw),
        run((dw if shared else other).reshape(steps, 2, size).sum(1)),
    )
    return h(2 * fine - coarse) if inside else 2 * h(fine) - h(coarse)


def test_romberg_values():
    def with_loops(h, b, sigma, x0, maturity, steps, size, rng, half=0.5):
        dt, values = maturity / steps, []
        for _ in range(size):
            x = y = x0
            for t in [k * dt for k in range(steps)]:
                u, v = rng.normal(0, (dt / 2) ** 0.5), rng.normal(0, (dt / 2) ** 0.5)
                x += b(t, x) * dt / 2 + sigma(t, x) * u
                x += b(t + half * dt, x) * dt / 2 + sigma(t + half * dt, x) * v
                y += b(t, y) * dt + sigma(t, y) * (u + v)
            values.append(2 * h(x) - h(y))
        return values

    label = "ex-romberg-values"
    accepts(label, romberg)
    accepts(label, with_loops)
    rejects(label, partial(romberg, shared=False), "sums of the fine")
    rejects(label, partial(romberg, inside=True), "only then combine")
    rejects(label, partial(with_loops, half=0), "start of each step")
