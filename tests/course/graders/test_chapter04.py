import numpy as np
from scipy import optimize, stats

import mclib
from mclib import variance
from tests.course.graders.harness import accepts, rejects


def summary(values):
    return values.mean(), stats.sem(values)


def importance(h, n, rng):
    x = 2 - np.sqrt(4 - 3 * rng.random(n))
    return summary(3 * h(x) / (4 - 2 * x))


def control(h, n, rng):
    u = rng.random(n)
    return summary(h(u) + 2 * u - 1)


def mirrored(h, n, rng):
    u = rng.random(n // 2)
    return np.array([h(u), h(1 - u)])


def layered(h, n, rng):
    return h((np.arange(10) + rng.random((n // 10, 10))) / 10)


BY_HAND = {
    "plain": lambda h, n, rng: summary(h(rng.random(n))),
    "importance": importance,
    "control": control,
    "antithetic": lambda *given: summary(mirrored(*given).mean(axis=0)),
    "strata": lambda h, n, rng: variance.stratified_box(h, 0, 1, n, rng=rng),
}


def test_pi_tables():
    def answer(**changes):
        return "ex-pi-tables", BY_HAND | changes

    def pairs(h, n, rng):
        return mclib.integrate(h, 0, 1, n, method="antithetic", rng=rng)

    accepts(*answer())
    accepts(*answer(antithetic=pairs))
    rejects(*answer(antithetic=lambda h, n, rng: pairs(h, 2 * n, rng)), "100,000 times")
    rejects(*answer(antithetic=lambda *a: summary(mirrored(*a).ravel())), "pair means")
    rejects(*answer(strata=lambda *a: summary(layered(*a).ravel())), "within")
    rejects(*answer(importance=control), "h/g")


def searched(v1, s1, v2, s2):
    found = optimize.minimize_scalar(
        lambda t: (v1 * s1) ** 2 / t + (v2 * s2) ** 2 / (1 - t), bounds=(0, 1)
    )
    return found.x, found.fun


def split(power, square=2):
    def answer(v1, s1, v2, s2):
        a, b = v1 * s1**power, v2 * s2**power
        return a / (a + b), (a + b) ** square

    return answer


def test_two_strata():
    accepts("ex-two-strata", split(1))
    accepts("ex-two-strata", searched)
    rejects("ex-two-strata", split(2), "share")
    rejects("ex-two-strata", split(1, square=1), "variance")
