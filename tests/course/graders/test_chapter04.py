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


def strata(h, n, rng):
    y = layered(h, n, rng)
    return y.mean(), np.sqrt(y.var(axis=0).mean() / n)


BY_HAND = {
    "plain": lambda h, n, rng: summary(h(rng.random(n))),
    "importance": importance,
    "control": control,
    "antithetic": lambda *given: summary(mirrored(*given).mean(axis=0)),
    "strata": strata,
}


def test_pi_tables():
    def answer(**changes):
        return "ex-pi-tables", BY_HAND | changes

    def pairs(h, n, rng):
        points = (rng.random() for _ in range(n // 2))
        return mclib.summarise([(h(u) + h(1 - u)) / 2 for u in points])

    accepts(*answer())
    accepts(*answer(antithetic=pairs))
    rejects(*answer(antithetic=lambda h, n, rng: pairs(h, 2 * n, rng)), "100,000 times")
    rejects(*answer(antithetic=lambda *a: summary(mirrored(*a).ravel())), "pair means")
    rejects(*answer(strata=lambda *a: summary(layered(*a).ravel())), "within")
    rejects(*answer(importance=control), "h/g")
    rejects(
        *answer(strata=lambda h, n, rng: variance.stratified_box(h, 0, 1, n)), "build"
    )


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
    rejects("ex-two-strata", split(1, square=1), "Put your t back")


def test_worth_the_time():
    label = "ex-worth-the-time"
    accepts(label, lambda v0, t0, v1, t1: v0 * t0 / (v1 * t1))
    accepts(label, lambda v0, t0, v1, t1: (v0 / v1) / (t1 / t0))
    rejects(label, lambda v0, t0, v1, t1: v1 * t1 / (v0 * t0), "on top")
    rejects(label, lambda v0, t0, v1, t1: (v0 / v1) ** 0.5 * t0 / t1, "variance times")


def test_antithetic_square():
    label, right = (
        "ex-antithetic-square",
        {"single": 4 / 45, "pair": 1 / 180, "gain": 8},
    )
    accepts(label, right)
    accepts(label, right | {"single": 0.08889, "pair": 0.005556})
    rejects(label, right | {"gain": 16}, "two evaluations")
    rejects(label, right | {"single": 1 / 5}, "less the square")
    rejects(label, right | {"pair": 2 / 45}, "(U - 1/2)²")


def test_fitted_control():
    def fitted(y, c, mean_c, divisor=np.var):
        beta = np.cov(y, c)[0, 1] / divisor(c)
        return *summary(y - beta * (c - mean_c)), beta

    def by_regression(y, c, mean_c):
        line = stats.linregress(c - mean_c, y)
        return line.intercept, line.intercept_stderr, line.slope

    def plain_error(y, c, mean_c):
        value, _, beta = fitted(y, c, mean_c)
        return value, stats.sem(y), beta

    label = "ex-fitted-control"
    accepts(label, fitted)
    accepts(label, by_regression)
    rejects(label, lambda y, c, mean_c: fitted(y, c, c.mean()), "true mean")
    rejects(label, lambda *given: fitted(*given, divisor=np.std), "variance of the")
    rejects(label, plain_error, "corrected values")


def test_singular_integrand():
    def by_beta(a, size, rng):
        return np.exp(-rng.beta(1 - a, 1, size)) / (1 - a)

    def by_loop(a, size, rng):
        points = (rng.random() ** (1 / (1 - a)) for _ in range(size))
        return [x**-a * np.exp(-x) / ((1 - a) * x**-a) for x in points]

    def plain(a, size, rng):
        x = rng.random(size)
        return x**-a * np.exp(-x)

    def answer(weighted, critical=0.5):
        return "ex-singular-integrand", {"critical": critical, "weighted": weighted}

    accepts(*answer(by_beta))
    accepts(*answer(by_loop))
    rejects(*answer(plain), "share the singularity")
    rejects(*answer(lambda a, n, rng: (1 - a) * by_beta(a, n, rng)), "constant")
    rejects(*answer(by_beta, critical=1), "square")


def test_two_per_stratum():
    def finest(h, n, rng, ddof=1):
        k = n // 2
        y = h((np.arange(k) + rng.random((2, k))) / k)
        return y.mean(), np.sqrt(y.var(axis=0, ddof=ddof).sum() / 2) / k

    def by_loop(h, n, rng):
        total = squares = 0
        for j in range(n // 2):
            first, second = (h(2 * (j + rng.random()) / n) for _ in range(2))
            total, squares = total + first + second, squares + (first - second) ** 2
        return total / n, squares**0.5 / n

    def answer(function, order=1.5):
        return "ex-two-per-stratum", {"finest": function, "order": order}

    accepts(*answer(finest))
    accepts(*answer(by_loop))
    rejects(*answer(lambda *given: finest(*given, ddof=0)), "divisor 1")
    rejects(*answer(lambda h, n, rng: finest(h, 2 * n, rng)), "40,000 times")
    rejects(*answer(finest, order=3), "not that of the variance")
