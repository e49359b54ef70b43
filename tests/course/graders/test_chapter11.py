from functools import partial

import numpy as np
import pytest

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
    for steps in (2, 4, 100):
        rejects(label, right | {"draw": partial(by_trapezoids, steps)})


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
